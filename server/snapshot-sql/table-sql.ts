// Turns a snapshot into SQL: the base pack's scan, then one common table expression for each step.
// Stored SQL is placed here with only its dialect translated, so it must have passed the gate.
import { FlightcaseError } from '../../connectors/error.js';
import type { Binding, Block, Column, Pack, Step, View } from '../bundle/model.js';
import {
  BASE_PACK,
  byId,
  hasColumns,
  hidesRows,
  liveColumns,
  liveSteps,
  type Snapshot,
  visibleColumns,
} from '../bundle/snapshot.js';
import { userTerm } from '../sql/dialect/translate.js';
import { named, sameName } from '../sql/name.js';
import { identifier } from '../sql/quote.js';
import { withoutArrays } from './conversion.js';
import { columnItems, type ScanOptions, scanSql, unionAll, valueName } from './scan-sql.js';

/** Some consecutive blocks of the base pack. */
export interface Run {
  blocks: readonly Block[];
  /** A table of the engine that holds what readers see of them, with each column under its `valueName`. */
  table?: string;
}

export interface TableOptions extends Pick<ScanOptions, 'paths' | 'audit' | 'rows'> {
  /**
   * Reads only these runs of the base pack, and puts each through the steps by itself. More than one needs a
   * snapshot that `isRowByRow`.
   */
  runs?: readonly Run[];
  /** The blocks to read of each pack, if not all. */
  blocks?(pack: Pack): readonly Block[];
  /** Leaves out the steps from this id on. */
  before?: number;
  /** Gives each row its address in the base pack. */
  addressed?: boolean;
  /** Keeps the reader's own SQL from being evaluated on rows that the steps hide. */
  guarded?: boolean;
}

/** For SQL that is only to be described: it has the table's types, and reads no block. */
export const WITHOUT_BLOCKS: TableOptions = { paths: () => '', blocks: () => [] };

/** The one column of a bundle that has no data yet, since SQL has no table without columns. */
export const NO_DATA = { name: 'no_data', type: 'VARCHAR' };

/** A view's SQL is copied into each view that reads it, so a few dozen views could expand to billions of copies. */
const MAX_VIEW_COPIES = 2000;

function aliases(bindings: readonly Binding[], joined = false): string[] {
  return bindings.flatMap(({ name, column, type, ...binding }) =>
    column !== undefined && Boolean(binding.joined) === joined
      ? [`${valueName(column, type)} AS ${identifier(name)}`]
      : [],
  );
}

/** What a step's or a rule's SQL sees: the rows of `input` as `bundle`, and under the names that it knows. */
export function scopeOf(
  owner: Pick<Step, 'bindings' | 'wide'>,
  input: string,
): { prefix: string; from: string } {
  const names = aliases(owner.bindings);
  return {
    prefix: owner.wide
      ? `WITH bundle AS NOT MATERIALIZED (SELECT ${names.join(', ') || '1'} FROM ${input}) `
      : '',
    from: `(SELECT ${['*', ...names].join(', ')} FROM ${input}) AS bundle`,
  };
}

/** `table.*` without the names that its scope added. */
function carried(table: string, bindings: readonly Binding[], joined = false): string {
  const added = bindings.filter((b) => b.column !== undefined && Boolean(b.joined) === joined);
  return `${table}.*${added.length > 0 ? ` EXCLUDE (${added.map((b) => identifier(b.name)).join(', ')})` : ''}`;
}

/** The steps as `WITH …`, and the name of the last one, whose columns go by their `valueName`. */
export function pipelineSql(snapshot: Snapshot, options: TableOptions): { prefix: string; last: string } {
  const live = liveColumns(snapshot);
  const scan: ScanOptions = {
    ...options,
    bindings: [...snapshot.steps, ...snapshot.rules].flatMap((o) => o.bindings),
  };

  function packSql(id: number): string {
    const pack = byId(snapshot.packs, id);
    const columns = live.filter((column) => column.pack === id);
    return scanSql(
      options.blocks?.(pack) ?? pack.blocks,
      columns,
      scan,
      id === BASE_PACK && Boolean(options.addressed),
    );
  }

  function made(value: string, id: number): string[] {
    const column = byId(snapshot.columns, id);
    return columnItems(value, column.madeAs ?? column.type, column, scan);
  }

  function stepSql(step: Step, input: string): string {
    const { prefix, from } = scopeOf(step, input);
    const kept = carried('bundle', step.bindings);
    switch (step.kind) {
      case 'filter':
        return `${prefix}SELECT ${kept} FROM ${from} WHERE ${userTerm(step.sql)}`;
      case 'column': {
        if (options.audit?.column !== step.column)
          return `${prefix}SELECT ${[kept, ...made(userTerm(step.sql), step.column)].join(', ')} FROM ${from}`;
        // An audit wraps the value in TRY, which cannot hold a window, subquery or volatile call. So the value is
        // computed first.
        const rows = `${prefix}SELECT ${kept}, ${userTerm(step.sql)} AS __fc_made FROM ${from}`;
        return `SELECT * EXCLUDE (__fc_made), ${made('__fc_made', step.column).join(', ')} FROM (${rows})`;
      }
      case 'query': {
        const names = step.columns.map((id) => valueName(id));
        const items = step.columns.flatMap((id) => made(`result.${valueName(id)}`, id));
        const scope = scopeOf({ ...step, wide: true }, input);
        return `${scope.prefix}SELECT ${items.join(', ')} FROM ${userTerm(step.sql)} AS result(${names.join(', ')})`;
      }
      case 'join': {
        if (!hasColumns(snapshot, step.pack)) return `SELECT * FROM ${input}`;
        const alias = identifier(step.alias);
        const pack = `(SELECT ${['*', ...aliases(step.bindings, true)].join(', ')} FROM (${packSql(step.pack)})) AS ${alias}`;
        const join = `${step.how.toUpperCase()} JOIN ${pack} ON ${userTerm(step.sql)}`;
        return `${prefix}SELECT ${kept}, ${carried(alias, step.bindings, true)} FROM ${from} ${join}`;
      }
    }
  }

  const steps = hasColumns(snapshot, BASE_PACK) ? liveSteps(snapshot) : [];
  const queries = [packSql(BASE_PACK)];
  for (const step of steps.filter(({ id }) => id < (options.before ?? snapshot.nextId))) {
    queries.push(stepSql(step, `__fc_step${queries.length - 1}`));
  }
  const named = queries.map((query, i) => `__fc_step${i} AS NOT MATERIALIZED (${query})`);
  return { prefix: `WITH ${named.join(', ')} `, last: `__fc_step${queries.length - 1}` };
}

/** A query for what a step makes, in the types that its own SQL gives. It is for describing, and reads no block. */
export function madeSql(snapshot: Snapshot, step: Step): string {
  const { prefix, last } = pipelineSql(snapshot, { ...WITHOUT_BLOCKS, before: step.id });
  const isQuery = step.kind === 'query';
  const scope = scopeOf(isQuery ? { ...step, wide: true } : step, last);
  const select = isQuery
    ? `SELECT * FROM ${userTerm(step.sql)}`
    : `SELECT ${userTerm(step.sql)} FROM ${scope.from}`;
  return `${prefix}SELECT * FROM (${scope.prefix}${select})`;
}

/**
 * The engine never moves a reader's condition below a volatile expression. Without one it may test the
 * condition first, and its error, such as that of a failed cast, would quote a row that is filtered out.
 */
function guard(column: Column): string {
  const asList = withoutArrays(column.type);
  return `CAST(CASE WHEN current_connection_id() IS NOT NULL THEN CAST(${valueName(column.id)} AS ${asList}) END AS ${column.type})`;
}

/** The select items that show columns of the last step under their names. */
export function readerItems(snapshot: Snapshot, columns: readonly Column[], options: TableOptions): string[] {
  const guarded = options.guarded && hidesRows(snapshot);
  return columns.map(
    (column) => `${guarded ? guard(column) : valueName(column.id)} AS ${identifier(column.name)}`,
  );
}

/** A query for some of the visible columns, under the given names. */
export function selectSql(snapshot: Snapshot, columns: readonly Column[], options: TableOptions): string {
  if (columns.length === 0) return `SELECT CAST(NULL AS ${NO_DATA.type}) AS ${NO_DATA.name} LIMIT 0`;
  function read(some: TableOptions): string {
    const { prefix, last } = pipelineSql(snapshot, some);
    return `${prefix}SELECT ${readerItems(snapshot, columns, some).join(', ')} FROM ${last}`;
  }
  function readRun({ blocks, table }: Run): string {
    if (!table) return read({ ...options, blocks: (pack) => (pack.id === BASE_PACK ? blocks : pack.blocks) });
    // It holds no hidden row, so it needs no guard.
    return `SELECT ${readerItems(snapshot, columns, { ...options, guarded: false }).join(', ')} FROM ${table}`;
  }
  const { runs } = options;
  return runs ? unionAll((runs.length > 0 ? runs : [{ blocks: [] }]).map(readRun)) : read(options);
}

/** The table `bundle`. */
export function tableSql(snapshot: Snapshot, options: TableOptions): string {
  return selectSql(snapshot, visibleColumns(snapshot), options);
}

/**
 * A view sees the visible columns: those that it names under the names that it knows, and the rest under
 * their own, or under those by which the views that read it (`outer`) know them.
 */
export function viewSql(
  snapshot: Snapshot,
  view: View,
  options: TableOptions,
  outer: readonly Binding[] = [],
  written = { count: 0 },
): string {
  if (++written.count > MAX_VIEW_COPIES) {
    const what = `reads other views more than ${MAX_VIEW_COPIES.toLocaleString('en-US')} times`;
    throw new FlightcaseError('limit', `A view ${what}, through the views that it reads. Make it of fewer.`);
  }
  const own = view.bindings.filter((binding) => binding.column !== undefined);
  const isFree = (binding: Binding): boolean =>
    !named(own, binding.name) && !own.some(({ column }) => column === binding.column);
  const bound = [...own, ...outer.filter(isFree)];
  const renames: string[] = [];
  const columns = visibleColumns(snapshot).flatMap((column): Column[] => {
    const known = bound.filter((binding) => binding.column === column.id);
    const [first] = known;
    if (!first) return named(bound, column.name) ? [] : [column];
    const wanted = outer.find((binding) => binding.column === column.id)?.name ?? column.name;
    if (!sameName(first.name, wanted)) renames.push(`${identifier(first.name)} AS ${identifier(wanted)}`);
    return known.map(({ name }) => (sameName(name, column.name) ? column : { ...column, name }));
  });
  // A view reads only older views, so that no log can make this recursion endless.
  const older = snapshot.views.filter((other) => other.id < view.id);
  const tables = view.uses.map(
    ({ name, view: id }) =>
      `${identifier(name)} AS NOT MATERIALIZED (${viewSql(snapshot, byId(older, id), options, bound, written)})`,
  );
  tables.push(`bundle AS NOT MATERIALIZED (${selectSql(snapshot, columns, options)})`);
  const rename = view.star && renames.length > 0 ? ` RENAME (${renames.join(', ')})` : '';
  return `WITH ${tables.join(', ')} SELECT *${rename} FROM ${userTerm(view.sql)}`;
}
