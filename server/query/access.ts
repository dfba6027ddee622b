// Chooses what one query reads of a table: hot tables where there are some, and of the other blocks only those,
// and only the rows, that can meet its conditions.
import type { Block } from '../bundle/model.js';
import { BASE_PACK, baseBlocks, isRowByRow, visibleColumns } from '../bundle/snapshot.js';
import type { Edition } from '../edition/edition.js';
import type { ParseContext } from '../language/syntax-tree.js';
import { mayMeet } from '../snapshot-sql/ranges.js';
import type { Run, TableOptions } from '../snapshot-sql/table-sql.js';
import type { Comparison } from '../sql/comparison.js';
import { named } from '../sql/name.js';
import { type ColumnComparison, chooseLookUp, lookUp } from './indexes/btree/look-up.js';
import type { LeaseContext } from './query-leases.js';

/** A way to read a table. What it names stays ready until `release`. */
export interface Access {
  /** Two with the same key give the same SQL. */
  key: string;
  options: Pick<TableOptions, 'runs' | 'rows'>;
  release(): void;
}

/** An edition's base blocks, in runs of which some are in hot tables. */
export interface HeldRuns {
  runs: readonly Run[];
  release(): void;
}

/** Without `isRun`, the query is only described. */
export type RunSource = (edition: Edition, isRun: boolean) => HeldRuns;

export const FROM_BLOCKS: RunSource = ({ snapshot }) => ({
  runs: [{ blocks: baseBlocks(snapshot) }],
  release() {},
});

export const WHOLE: Access = { key: '', options: {}, release() {} };

export async function chooseAccess(
  edition: Edition,
  comparisons: readonly Comparison[],
  { runs: all, release }: HeldRuns,
  context: ParseContext & LeaseContext & { isRun: boolean },
): Promise<Access> {
  const cold = all.flatMap(({ table, blocks }) => (table ? [] : blocks));
  const compared = cold.length > 0 ? ofStoredColumns(edition, comparisons) : [];
  const tests = compared.map(({ column, comparison }) => mayMeet(column, comparison));
  let kept = cold.filter((block) => tests.every((test) => test(block)));
  let rows: TableOptions['rows'];
  const chosen = chooseLookUp(edition.snapshot, compared);
  if (kept.length > 0 && chosen) {
    try {
      rows = context.isRun ? await lookUp(edition, kept, chosen, context) : undefined;
    } catch (error) {
      release();
      throw error;
    }
    // What is only described has the same columns without any block, and so fetches none that its run will not need.
    kept = context.isRun ? kept.filter(({ id }) => rows?.get(id)?.length !== 0) : [];
  }
  if (kept.length === cold.length && !rows && all.every(({ table }) => !table)) return { ...WHOLE, release };
  const runs = kept.length === cold.length ? all : only(all, new Set(kept));
  const key = runs.map(({ table, blocks }) => table ?? blocks.map(({ id }) => [id, rows?.get(id)]));
  return { key: JSON.stringify(key), options: { runs, rows }, release };
}

function ofStoredColumns({ snapshot }: Edition, comparisons: readonly Comparison[]): ColumnComparison[] {
  if (comparisons.length === 0 || !isRowByRow(snapshot)) return [];
  const columns = visibleColumns(snapshot);
  return comparisons.flatMap((comparison) => {
    const column = named(columns, comparison.column);
    return column?.pack === BASE_PACK ? [{ column, comparison }] : [];
  });
}

function only(runs: readonly Run[], kept: ReadonlySet<Block>): Run[] {
  return runs
    .map((run) => (run.table ? run : { blocks: run.blocks.filter((block) => kept.has(block)) }))
    .filter(({ blocks }) => blocks.length > 0);
}
