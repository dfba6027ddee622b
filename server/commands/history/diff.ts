import { type ColumnPair, pairColumns } from '../../bundle/column-pairs.js';
import type { Block, Column, Pack } from '../../bundle/model.js';
import { allBlocks, BASE_PACK, hidesRows, type Snapshot, visibleColumns } from '../../bundle/snapshot.js';
import { type Outcome, type Statement, tableOutcome } from '../../change/statement.js';
import { Transaction } from '../../change/transaction.js';
import type { BlockSql } from '../../edition/block-files.js';
import { linkFunctions } from '../../functions/link.js';
import type { InfoCell } from '../../query/info/table.js';
import { converted, rowLossTest } from '../../snapshot-sql/conversion.js';
import { type BlockPaths, valueName } from '../../snapshot-sql/scan-sql.js';
import { pipelineSql } from '../../snapshot-sql/table-sql.js';

const COLUMNS = { kind: 'VARCHAR', change: 'VARCHAR', name: 'VARCHAR', detail: 'VARCHAR', rows: 'BIGINT' };

/** What differs from one version to another. A changed row counts as one removed and one added. */
export async function diff(from: number, to: number, statement: Statement): Promise<Outcome> {
  const { edition } = statement.session.bundle;
  const [old, now] = [(await edition.at(from)).snapshot, (await edition.at(to)).snapshot];
  const transaction = await Transaction.start(statement, old);
  await transaction.admitStoredSql(now);
  const pairs = pairColumns(visibleColumns(old), visibleColumns(now));
  const { added, removed } = await countRows(transaction, old, now, pairs);
  return tableOutcome(statement, COLUMNS, [
    ...columnChanges(visibleColumns(old), visibleColumns(now), pairs),
    ...blockChanges(now, old, 'added'),
    ...blockChanges(old, now, 'removed'),
    ['rows', 'added', null, null, added],
    ['rows', 'removed', null, null, removed],
  ]);
}

function columnChanges(old: Column[], now: Column[], pairs: ColumnPair[]): InfoCell[][] {
  const paired = new Set(pairs.flat());
  const alone = (columns: Column[], change: string): InfoCell[][] =>
    columns
      .filter((column) => !paired.has(column))
      .map(({ name, type }) => ['column', change, name, type, null]);
  const changed = (member: 'name' | 'type', change: string): InfoCell[][] =>
    pairs
      .filter(([a, b]) => a[member] !== b[member])
      .map(([a, b]) => ['column', change, b.name, `${a[member]} to ${b[member]}`, null]);
  return [
    ...alone(now, 'added'),
    ...alone(old, 'removed'),
    ...changed('name', 'renamed'),
    ...changed('type', 'retyped'),
  ];
}

function blocksOnlyIn(snapshot: Snapshot, other: Snapshot): Block[] {
  const shared = new Set(allBlocks(other).map(({ id }) => id));
  return allBlocks(snapshot).filter(({ id }) => !shared.has(id));
}

function blockChanges(snapshot: Snapshot, other: Snapshot, change: string): InfoCell[][] {
  return blocksOnlyIn(snapshot, other).map(({ path, origins, rows }) => {
    return ['block', change, origins.map(({ source }) => source).join(', '), path, rows];
  });
}

/** Compares the rows as multisets, on the columns that both versions have. */
async function countRows(
  transaction: Transaction,
  old: Snapshot,
  now: Snapshot,
  pairs: ColumnPair[],
): Promise<{ added: bigint; removed: bigint }> {
  // Where no step hides rows or looks across them, a block that both versions hold gives both the same rows, and can
  // be skipped.
  const isPlain = (snapshot: Snapshot): boolean =>
    !hidesRows(snapshot) && !snapshot.steps.some((step) => step.wide);
  const skipsShared =
    isPlain(old) &&
    isPlain(now) &&
    pairs.every(([a, b]) => a.id === b.id && a.spellings.length === b.spellings.length);

  function sideSql(snapshot: Snapshot, other: Snapshot, which: 0 | 1, paths: BlockPaths): string {
    const own = new Set(blocksOnlyIn(snapshot, other));
    const blocks = (pack: Pack): Block[] =>
      pack.blocks.filter((block) => !skipsShared || pack.id !== BASE_PACK || own.has(block));
    const { prefix, last } = pipelineSql(snapshot, { paths, blocks });
    const conversions = pairs.map((pair) => ({
      sql: valueName(pair[which].id),
      from: pair[which].type,
      to: pair[1].type,
    }));
    const values = conversions.map(({ sql, from, to }, i) => `${converted(sql, from, to)} AS c${i}`);
    // A row equals none of the other side if no column is shared, or if the new type would round one of its values.
    const isApart = pairs.length > 0 ? rowLossTest(conversions) : String(which === 0);
    return `(${prefix}SELECT ${[`${which * 2 - 1} AS sign`, `${isApart} AS apart`, ...values].join(', ')} FROM ${last})`;
  }

  /** Each version calls its own plug-in functions. */
  async function side(snapshot: Snapshot, other: Snapshot, which: 0 | 1): Promise<BlockSql> {
    const { bundle, sandbox } = transaction;
    const { sql, blocks } = bundle.files.build((paths) => sideSql(snapshot, other, which, paths));
    return { sql: await linkFunctions(sql, { bundle, snapshot }, sandbox), blocks };
  }

  const sides = [await side(old, now, 0), await side(now, old, 1)];
  const [counts] = await transaction.rows<{ added: bigint; removed: bigint }>((paths) => {
    const keys = ['apart', ...pairs.map((_, i) => `c${i}`)];
    for (const block of sides.flatMap(({ blocks }) => blocks)) paths(block);
    const both = sides.map(({ sql }) => sql).join(' UNION ALL ');
    return `SELECT coalesce(sum(n) FILTER (n > 0), 0) AS added, coalesce(-sum(n) FILTER (n < 0), 0) AS removed
      FROM (SELECT sum(sign) AS n FROM (${both}) GROUP BY ${keys.join(', ')})`;
  }, 'Comparing rows');
  return counts ?? { added: 0n, removed: 0n };
}
