// What every kind of index needs to write the files of a segment, and to stage them for the commit.
import { stat } from 'node:fs/promises';
import type { Row } from '../../arrow/values.js';
import type { Segment } from '../../bundle/operations/indexes.js';
import type { BundleHandle } from '../../edition/edition.js';
import type { Sandbox } from '../../functions/sandbox.js';
import type { BlockPaths } from '../../snapshot-sql/scan-sql.js';
import { literal } from '../../sql/quote.js';

/** The part of a transaction that building a segment uses. */
export interface SegmentWriter {
  bundle: BundleHandle;
  sandbox: Sandbox;
  signal?: AbortSignal;
  /** Runs SQL that may read blocks, and gives its few rows. `label` names it in a progress bar. */
  rows<T = Row>(make: (paths: BlockPaths) => string, label?: string): Promise<T[]>;
  progress(label: string, fraction: number): void;
}

export type StagedFile = Pick<Segment, 'path' | 'bytes'>;

/** Writes a query's rows to a new Parquet file in `scratch`, and gives its path. `options` are those of COPY. */
export async function write(
  writer: SegmentWriter,
  query: (paths: BlockPaths) => string,
  options: string,
  scratch = writer.bundle.files.scratch,
): Promise<string> {
  const file = scratch.newPath('.parquet');
  await writer.rows(
    (paths) => `COPY (${query(paths)}) TO ${literal(file)} (FORMAT parquet, ${options})`,
    'Writing the index',
  );
  return file;
}

/** Hands a written file to the bundle, which stores it at the next commit. */
export async function stage(writer: SegmentWriter, file: string): Promise<StagedFile> {
  const { size } = await stat(file);
  return {
    bytes: size,
    path: await writer.bundle.files.stage(file, (hash) => `indexes/${hash}.parquet`, writer.signal),
  };
}
