// Plans the calls of changes() in a reader's query. Each of the two versions is mounted just as AT (VERSION => n) mounts
// it, behind the same barrier, and the SQL that compares them sees only that. So it can show nothing that those two cannot.
import type { Pack, View } from '../../bundle/model.js';
import { baseBlocks, visibleColumns } from '../../bundle/snapshot.js';
import type { Edition } from '../../edition/edition.js';
import { linkFunctions } from '../../functions/link.js';
import type { SandboxContext } from '../../functions/sandbox.js';
import type { Node } from '../../language/syntax-tree.js';
import { PRIVATE_PREFIX } from '../../search/functions/definitions.js';
import { NO_DATA, tableSql, WITHOUT_BLOCKS } from '../../snapshot-sql/table-sql.js';
import { named, sameName } from '../../sql/name.js';
import { formatType } from '../../sql/type.js';
import { type Argument, replaceCall } from '../arguments.js';
import type { Placed, Relation } from '../mounts.js';
import { requireHistory } from '../policy.js';
import { defaultSchemaOf, editionOf, relationOf, type Scope } from '../resolve.js';
import { changesCall, changesUsage, comparedTable } from './changes-call.js';
import { type ComparedColumn, changesSql, type Side } from './changes-sql.js';
import { unchangedBlocks } from './unchanged-blocks.js';
import { editionOfTag, plainValue, UNBOUND, type VersionPlanning } from './versions.js';

export interface ChangesPlanning extends VersionPlanning {
  scope: Scope;
  context: SandboxContext;
  place(relation: Relation): Promise<Placed>;
  /** What the plan must free is added to these. */
  releases: (() => void)[];
}

/** The table at one version. It has no relation where that version has no such table, or no data. */
interface Compared {
  columns: readonly ComparedColumn[];
  relation?: Relation;
}

/** The two versions, of which version 0 is undefined. */
type Editions = [from: Edition | undefined, to: Edition | undefined];

const NOTHING: Compared = { columns: [] };

let views = 0;

/** Adds the edits that put each call's rows in its place. */
export async function planChanges(nodes: readonly Node[], planning: ChangesPlanning): Promise<void> {
  const { text, edits, context } = planning;
  requireHistory(planning.policy);
  const calls = nodes.map((node) => changesCall(node, text));
  // The tree can hold one place several times.
  for (const { call, table, from, to } of new Map(calls.map((one) => [one.call.first, one])).values()) {
    const { current, name } = located(table, planning.scope);
    const editions: Editions = [
      await versionOf(from, current, planning),
      await versionOf(to, current, planning),
    ];
    for (const edition of editions)
      if (edition) await context.sandbox.admitStoredSql(edition.snapshot, context);
    const [old, now] = sameName(name, 'bundle')
      ? comparedBundles(editions)
      : await comparedViews(comparedTable(table).written, name, editions, current, context);
    const columns = [now.columns, old.columns].find((some) => some.length > 0) ?? [NO_DATA];
    const side = async ({ columns, relation }: Compared): Promise<Side> => {
      if (!relation || editions[0] === editions[1]) return { columns };
      const placed = await planning.place(relation);
      planning.releases.push(placed.release);
      return { columns, view: placed.name };
    };
    edits.push(...replaceCall(call, `(${changesSql(await side(old), await side(now), columns)})`, text));
  }
}

/** One word is a view of the default schema if there is such a view, and else a schema if there is such a schema. */
function located(table: Node, scope: Scope): { current: Edition; name: string } {
  const name = table.table_name ?? '';
  const [home, other] = [defaultSchemaOf(scope) ?? '', name].map((schema) =>
    scope.editions.find(({ bundle }) => sameName(bundle.schema, schema)),
  );
  if (other && comparedTable(table).mayBeSchema && !named(home?.snapshot.views ?? [], name))
    return { current: other, name: 'bundle' };
  return { current: editionOf(table, scope), name };
}

async function versionOf(
  argument: Argument,
  current: Edition,
  planning: VersionPlanning,
): Promise<Edition | undefined> {
  const value = await plainValue(argument, planning);
  if (value === null) throw changesUsage();
  if (value === UNBOUND) return current;
  if (typeof value === 'string') return editionOfTag(current, value);
  return value === 0 ? undefined : current.at(value);
}

function comparedBundles([from, to]: Editions): [Compared, Compared] {
  const hasColumns = (edition?: Edition): edition is Edition =>
    edition !== undefined && visibleColumns(edition.snapshot).length > 0;
  const unchanged =
    hasColumns(from) && hasColumns(to) ? unchangedBlocks(from.snapshot, to.snapshot) : new Set<number>();
  const compared = (edition?: Edition): Compared =>
    hasColumns(edition)
      ? { columns: visibleColumns(edition.snapshot), relation: bundleWithout(unchanged, edition) }
      : NOTHING;
  return [compared(from), compared(to)];
}

/** The table `bundle` without some blocks, or undefined if that leaves none. */
function bundleWithout(blocks: ReadonlySet<number>, edition: Edition): Relation | undefined {
  const { snapshot, bundle } = edition;
  if (blocks.size === 0) return relationOf('bundle', 'bundle', edition);
  if (baseBlocks(snapshot).every(({ id }) => blocks.has(id))) return undefined;
  return {
    edition,
    schema: bundle.schema,
    name: `bundle${PRIVATE_PREFIX}${++views}`,
    isTransient: true,
    sql: (options) =>
      tableSql(snapshot, {
        ...options,
        blocks: (pack: Pack) => (options.blocks?.(pack) ?? pack.blocks).filter(({ id }) => !blocks.has(id)),
      }),
  };
}

/** A view is followed through RENAME VIEW by its id. Where a version has no such view, it has no rows. */
async function comparedViews(
  written: string,
  name: string,
  editions: Editions,
  current: Edition,
  context: SandboxContext,
): Promise<[Compared, Compared]> {
  const [meant] = [editions[1], editions[0], current].flatMap(
    (edition) => named(edition?.snapshot.views ?? [], name) ?? [],
  );
  const found = editions.map((edition): View | undefined => {
    const all = edition?.snapshot.views ?? [];
    return named(all, name) ?? all.find(({ id }) => id === meant?.id);
  });
  // This throws the error that a query of such a table would get.
  if (!meant) relationOf(written, name, current);

  async function compared(edition?: Edition, view?: View): Promise<Compared> {
    if (!edition || !view || visibleColumns(edition.snapshot).length === 0) return NOTHING;
    const relation = relationOf(written, view.name, edition);
    const sql = await linkFunctions(relation.sql(WITHOUT_BLOCKS), edition, context.sandbox);
    const { columns } = await context.database.describe(sql, { signal: context.signal });
    return {
      relation,
      columns: columns.map((column) => ({ name: column.name, type: formatType(column.type) })),
    };
  }

  const [old, now] = [await compared(editions[0], found[0]), await compared(editions[1], found[1])];
  const areStars = found.every((view) => view?.star);
  return [withIds(old, areStars ? NOTHING : now), withIds(now, areStars ? NOTHING : old)];
}

/**
 * A view's star follows the renames of the bundle's columns, so a column that the `other` version has no name for is
 * known by the id of the bundle's. The names that a view gives by itself never change.
 */
function withIds({ relation, columns }: Compared, other: Compared): Compared {
  const own = relation ? visibleColumns(relation.edition.snapshot) : [];
  const idOf = (name: string): number | undefined =>
    named(other.columns, name) ? undefined : named(own, name)?.id;
  return { relation, columns: columns.map((column) => ({ ...column, id: idOf(column.name) })) };
}
