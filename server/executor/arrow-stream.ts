import { randomUUID } from 'node:crypto';
import { StreamFailure } from '../../connectors/runtimes/ffi/stream-writer.js';
import { EngineError } from '../engine/errors.js';
import type { Pointer } from '../engine/library.js';
import { identifier } from '../sql/quote.js';
import { whileCalledBack } from './abrupt-exit.js';
import type { Database } from './database.js';
import { writeParquet } from './parquet.js';

export interface StreamOptions {
  /** New names for the columns, in order. */
  names?: readonly string[];
  signal?: AbortSignal;
}

/**
 * Writes an ArrowArrayStream to a Parquet file. The engine's threads pull its arrays one at a time, and
 * encode them side by side, in order. The caller releases the stream afterwards.
 */
export async function writeArrowStream(
  database: Database,
  stream: Pointer,
  path: string,
  { names, signal }: StreamOptions = {},
): Promise<void> {
  const view = `arrow_${randomUUID()}`;
  await database.withConnection(
    (connection) => database.pool.run('viewArrowStream', [connection, view, stream]),
    signal,
  );
  try {
    // The scan cannot leave a column out, nor filter: it would expect the stream to have done so.
    const renamed = names ? ` AS batches(${names.map(identifier).join(', ')})` : '';
    const rows = `FROM ${identifier(view)}${renamed}`;
    await whileCalledBack(() => writeParquet(database, rows, path, { signal, runsOnce: true }));
  } catch (error) {
    if (!(error instanceof EngineError) || error.fault.streamFailure === undefined) throw error;
    throw new StreamFailure(error.fault.streamFailure, error);
  } finally {
    await database.tidy(`DROP VIEW ${identifier(view)}`);
  }
}
