// Finds the tables and columns that a check's names stand for. A check sees what a reader of that table
// would: no dropped column is ever part of it.
import { FlightcaseError, suggestion } from '../../../connectors/error.js';
import type { Column, Pack, View } from '../../bundle/model.js';
import type { CheckedTable } from '../../bundle/operations/checks.js';
import { BASE_PACK, columnsOf, hasColumns, type Snapshot, visibleColumns } from '../../bundle/snapshot.js';
import { knownAs } from '../../change/bindings.js';
import type { Transaction } from '../../change/transaction.js';
import type { ScanField } from '../../checks/probe.js';
import type { ScannedTable } from '../../checks/scan.js';
import type { TypedName } from '../../checks/schema.js';
import { scanSql } from '../../snapshot-sql/scan-sql.js';
import { type TableOptions, tableSql, viewSql, WITHOUT_BLOCKS } from '../../snapshot-sql/table-sql.js';
import { named } from '../../sql/name.js';
import { formatType } from '../../sql/type.js';

export interface OpenTable extends ScannedTable {
  /** Like `field`, but gives undefined for a name that is no column's. */
  find(name: string): ScanField | undefined;
  /** The column of the bundle that a field shows, which is what a binding remembers. */
  columnId(field: ScanField): number | undefined;
}

interface TableRows {
  name: string;
  relation: string;
  columns: readonly TypedName[];
  /** The bundle's columns that it can show. */
  stored: readonly Column[];
  /** Its columns take their names from a query, so only some follow a rename. */
  hasOwnNames?: boolean;
  sql(options: TableOptions): string;
}

/** What a name in a suite means now. `aliases` are other names for the table `bundle`. */
export function identify(snapshot: Snapshot, name: string, aliases: readonly string[]): CheckedTable {
  const table: CheckedTable = { name, bindings: [] };
  if (named([{ name: 'bundle' }], name)) return table;
  const view = named(snapshot.views, name);
  const pack = named(snapshot.packs, name);
  if (view || pack) return view ? { ...table, view: view.id } : { ...table, pack: pack?.id };
  if (
    named(
      aliases.map((alias) => ({ name: alias })),
      name,
    )
  )
    return table;
  const known = ['bundle', ...[...snapshot.views, ...snapshot.packs].map((other) => other.name)];
  throw new FlightcaseError(
    'invalid',
    `There is no view or pack ${name}. A target is one of ${known.join(', ')}.`,
  );
}

/** Opens tables of one snapshot. With `hasRows` false they are empty, which is enough to try SQL on. */
export class Tables {
  readonly #views = new Map<View, Promise<TableRows>>();

  constructor(
    private readonly transaction: Transaction,
    private readonly hasRows: boolean,
  ) {}

  async open(table: CheckedTable): Promise<OpenTable> {
    const source = await this.#source(table);
    const columns = source.columns.map(({ name, type }, i) => ({
      name,
      type,
      sql: `${source.relation}_${i}`,
    }));
    const find = (name: string): ScanField | undefined => {
      const own = source.hasOwnNames ? named(columns, name) : undefined;
      const stored = own ? undefined : this.#storedColumn(source, table, name);
      return own ?? (stored && named(columns, stored.name));
    };
    return {
      name: source.name,
      relation: source.relation,
      columns,
      // `guarded` keeps a check's SQL off the rows that a filter hides, where it could fail and quote them.
      sql: (paths) => source.sql(this.hasRows ? { paths, guarded: true } : WITHOUT_BLOCKS),
      find,
      field(name) {
        const field = find(name);
        if (field) return field;
        const hint = suggestion(
          name,
          columns.map((column) => column.name),
        );
        throw new FlightcaseError('invalid', `There is no column ${name} in ${source.name}.${hint}`);
      },
      columnId: ({ name }) => named(source.stored, name)?.id,
    };
  }

  #storedColumn({ stored }: TableRows, { bindings, pack }: CheckedTable, name: string): Column | undefined {
    const id = named(bindings, name)?.column;
    const bound = this.transaction.snapshot.columns.find((column) => column.id === id);
    // A column that took the name of a dropped one takes its checks too.
    if (bound) return stored.includes(bound) ? bound : named(stored, bound.name);
    // The name is bound to no column: the check is older than the data, or NORMALIZE has merged its column into
    // another. Only the table's own pack is searched by former names, since a joined column may have arrived under a
    // dropped one's.
    const own = stored.filter((column) => pack !== undefined || column.pack === BASE_PACK);
    return named(stored, name) ?? knownAs(own, name);
  }

  async #source({ name, view, pack }: CheckedTable): Promise<TableRows> {
    const { snapshot } = this.transaction;
    if (view === undefined && pack === undefined) {
      const columns = visibleColumns(snapshot);
      const sql = (options: TableOptions): string => tableSql(snapshot, options);
      return { name: 'bundle', relation: '__fc_bundle', columns, stored: columns, sql };
    }
    const kept = <T extends View | Pack>(items: readonly T[], id: number | undefined): T | undefined =>
      id === undefined ? undefined : (items.find((item) => item.id === id) ?? named(items, name));
    const foundView = kept(snapshot.views, view);
    const foundPack = kept(snapshot.packs, pack);
    if (foundPack) return packSource(snapshot, foundPack);
    if (!foundView)
      throw new FlightcaseError(
        'invalid',
        `There is no ${view === undefined ? 'pack' : 'view'} ${name} any more.`,
      );
    const source = this.#views.get(foundView) ?? this.#viewSource(foundView);
    this.#views.set(foundView, source);
    return source;
  }

  async #viewSource(view: View): Promise<TableRows> {
    const { snapshot } = this.transaction;
    const hasData = hasColumns(snapshot, BASE_PACK);
    const sql = (options: TableOptions): string =>
      hasData ? viewSql(snapshot, view, options) : tableSql(snapshot, options);
    const described = hasData ? await this.transaction.describe(sql(WITHOUT_BLOCKS)) : [];
    return {
      name: view.name,
      relation: `__fc_view${view.id}`,
      columns: described.map(({ name, type }) => ({ name, type: formatType(type) })),
      stored: visibleColumns(snapshot),
      hasOwnNames: !view.star,
      sql,
    };
  }
}

/** A pack's own rows, before any filter or join. */
function packSource(snapshot: Snapshot, pack: Pack): TableRows {
  const columns = columnsOf(snapshot, pack.id).filter(({ dropped }) => !dropped);
  return {
    name: pack.name,
    relation: `__fc_pack${pack.id}`,
    columns,
    stored: columns,
    sql: ({ paths, blocks }) =>
      scanSql(blocks?.(pack) ?? pack.blocks, columns, { paths, bindings: [] }, false),
  };
}
