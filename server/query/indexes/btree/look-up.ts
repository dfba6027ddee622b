// A btree index has for each block a segment with its column's values in order, and the number of each one's row.
// The engine finds a value there by the ranges of its small row groups, and then reads only those rows of the block.
import { FlightcaseError } from '../../../../connectors/error.js';
import type { Block, Column } from '../../../bundle/model.js';
import type { Index } from '../../../bundle/operations/indexes.js';
import type { Snapshot } from '../../../bundle/snapshot.js';
import type { Edition } from '../../../edition/edition.js';
import type { ParseContext } from '../../../language/syntax-tree.js';
import { parquetFiles } from '../../../snapshot-sql/scan-sql.js';
import { type Comparison, comparisonSql } from '../../../sql/comparison.js';
import type { Parameter } from '../../../sql/parameter.js';
import type { LeaseContext } from '../../query-leases.js';
import { coverageOf } from '../coverage.js';
import { holdSegments } from '../segment-files.js';

export interface ColumnComparison {
  column: Column;
  comparison: Comparison;
}

/** More rows than this lie in so many row groups that the block is as quickly read whole. */
const MOST_ROWS = 200;

export function btreeOn({ indexes }: Snapshot, { id }: Column): Index | undefined {
  return indexes.find(({ kind, columns }) => kind === 'btree' && columns[0] === id);
}

/** An index, and the comparisons with its column. */
export interface LookUp {
  index: Index;
  column: Column;
  comparisons: Comparison[];
}

/** The index that serves these comparisons best, if any serves them. */
export function chooseLookUp(snapshot: Snapshot, compared: readonly ColumnComparison[]): LookUp | undefined {
  const equalities = compared.filter(({ comparison }) => comparison.test === '=');
  for (const { column } of [...equalities, ...compared]) {
    const index = btreeOn(snapshot, column);
    const comparisons = compared.flatMap((other) => (other.column === column ? other.comparison : []));
    if (index) return { index, column, comparisons };
  }
  return undefined;
}

/** For each of these blocks that the index covers, the rows that can meet the comparisons. Undefined if they are many. */
export async function lookUp(
  edition: Edition,
  blocks: readonly Block[],
  { index, column, comparisons }: LookUp,
  context: ParseContext & LeaseContext,
): Promise<Map<number, number[]> | undefined> {
  const { snapshot, bundle } = edition;
  const { database, signal } = context;
  const wanted = new Set(blocks);
  const segments = coverageOf(snapshot, index).flatMap(({ block, segment }) =>
    segment && wanted.has(block) ? [segment] : [],
  );
  if (segments.length === 0) return undefined;

  const paths = segments.map(({ path }) => path);
  const parameters: Parameter[] = [];
  const value = `CAST(value AS ${column.type})`;
  const tests = comparisons.map((comparison) => comparisonSql(value, comparison, parameters));
  const sql = `SELECT CAST(file_index AS INTEGER) AS segment, row
    FROM ${parquetFiles(paths.map((path) => bundle.files.localPath(path)))} WHERE ${tests.join(' AND ')} LIMIT ${MOST_ROWS + 1}`;
  const release = await holdSegments(edition, index, paths, context);
  try {
    const hits = await database.rows<{ segment: number; row: bigint }>(sql, { parameters, signal });
    if (hits.length > MOST_ROWS) return undefined;
    const hitsIn = (i: number): number[] =>
      hits.flatMap(({ segment, row }) => (segment === i ? Number(row) : []));
    return new Map(segments.map(({ block }, i) => [block, hitsIn(i)]));
  } catch (error) {
    // The comparison is at fault, and this message could quote a hidden row. The query itself will tell.
    if (error instanceof FlightcaseError && error.code === 'invalid') return undefined;
    throw error;
  } finally {
    release();
  }
}
