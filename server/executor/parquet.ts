// The engine counts a row group in rows, however wide, and holds one whole for each of its threads, without spilling.
// So a write that runs out of memory starts over on one thread, with smaller groups.
import { faultOf } from '../engine/errors.js';
import { enclosed, literal } from '../sql/quote.js';
import type { StatementOptions } from './cursor.js';
import type { Database } from './database.js';

const SMALLER_GROUPS = [16_384, 2048];

export interface ParquetOptions extends Pick<StatementOptions, 'signal' | 'onProgress'> {
  /** The query consumes a stream and cannot be retried. If memory is scarce, it uses small row groups from the start. */
  runsOnce?: boolean;
}

/** Writes a query's rows to a Parquet file, in order, and tells how many they are. */
export async function writeParquet(
  database: Database,
  query: string,
  path: string,
  { runsOnce = false, ...options }: ParquetOptions = {},
): Promise<number> {
  const target = `TO ${literal(path)} (FORMAT parquet, USE_TMP_FILE false`;
  const tries = [
    `COPY ${enclosed(query)} ${target})`,
    ...SMALLER_GROUPS.map(
      (rows) => `COPY (${onOneThread(enclosed(query))}) ${target}, ROW_GROUP_SIZE ${rows})`,
    ),
  ];
  let failure: unknown;
  for (const copy of runsOnce ? [tries[database.isShortOfMemory ? 1 : 0] as string] : tries) {
    try {
      const [result] = await database.rows<{ Count: bigint }>(copy, options);
      return Number(result?.Count);
    } catch (error) {
      if (faultOf(error)?.kind !== 'memory') throw error;
      failure = error;
    }
  }
  throw failure;
}

/**
 * The rows of a table, in a form that the engine cannot share out. It then writes each row group as it fills, where
 * several threads would hold dozens to keep their order.
 */
export function onOneThread(table: string): string {
  return `SELECT whole.* FROM ${table} AS whole POSITIONAL JOIN range(0)`;
}
