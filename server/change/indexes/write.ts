// Writes the files of a segment, and stages them for the commit.
import { stat } from 'node:fs/promises';
import { totalmem } from 'node:os';
import type { Block } from '../../bundle/model.js';
import type { Segment } from '../../bundle/operations/indexes.js';
import type { Scratch } from '../../edition/scratch.js';
import { onOneThread } from '../../executor/parquet.js';
import { UNPACK } from '../../search/functions/definitions.js';
import { type BlockPaths, parquetFiles } from '../../snapshot-sql/scan-sql.js';
import { literal } from '../../sql/quote.js';
import type { Transaction } from '../transaction.js';

type Written = Pick<Segment, 'path' | 'bytes'>;

/** A query pays for each row that it reads of a row group, and a little for each group that it passes over. */
const SMALLEST_GROUP = 2048;
const GROUPS_OF_POSTINGS = 128;
/** A row group is written from memory. This is what a full piece then takes, and a group's share of the memory. */
const WRITTEN_PIECE_BYTES = 32 * 1024;
const GROUP_SHARE = 1 / 4;
/** A block with fewer rows is quickly read whole, and a copy with more columns would be mostly footer. */
const COPIED_FROM_ROWS = 20_000;
const COPIED_TO_COLUMNS = 64;
/** What a piece takes in a sort besides its postings, and the share of the memory that one sort is given. */
const PIECE_BYTES = 100;
const SORT_SHARE = 1 / 16;

/** For the files of packed pieces. Their groups are small, so that a range of terms is read without much else. */
export const PACKED_OPTIONS = `ROW_GROUP_SIZE ${SMALLEST_GROUP}, DICTIONARY_SIZE_LIMIT 0, COMPRESSION uncompressed`;
const NO_PIECES = `(SELECT 0 AS field, '' AS term, CAST('' AS BLOB) AS packed LIMIT 0)`;

export function memoryOf({ bundle }: Transaction): number {
  return bundle.configuration.quantity('memory_limit') || totalmem();
}

/** Sorts the files of the runs into the postings of a segment. */
export async function writePostings(
  transaction: Transaction,
  scratch: Scratch,
  runs: readonly string[],
): Promise<Written> {
  const packed = runs.length > 0 ? parquetFiles(runs) : NO_PIECES;
  const ranges = await transaction.rows<{ first: string; last: string; pieces: bigint }>(
    () => `WITH terms AS (
        SELECT term, count(*) AS pieces, sum(${PIECE_BYTES} + octet_length(packed)) AS bytes FROM ${packed} GROUP BY term)
      SELECT min(term) AS first, max(term) AS last, CAST(sum(pieces) AS BIGINT) AS pieces
      FROM (SELECT *, sum(bytes) OVER (ORDER BY term) // ${Math.ceil(memoryOf(transaction) * SORT_SHARE)} AS part FROM terms)
      GROUP BY part ORDER BY part`,
    'Indexing',
  );
  const pieces = ranges.reduce((sum, range) => sum + Number(range.pieces), 0);
  const wanted = Math.min(
    pieces / GROUPS_OF_POSTINGS,
    (memoryOf(transaction) * GROUP_SHARE) / WRITTEN_PIECE_BYTES,
  );
  const group = SMALLEST_GROUP * Math.max(1, Math.round(wanted / SMALLEST_GROUP));

  // One sort would take all of the engine's memory before it spilled, so each takes a range of terms.
  const parts: string[] = [];
  for (const { first, last } of ranges) {
    const range = `FROM ${packed} WHERE term BETWEEN ${literal(first)} AND ${literal(last)} ORDER BY term, field, row`;
    parts.push(await write(transaction, () => range, PACKED_OPTIONS, scratch));
  }
  const sorted = onOneThread(parts.length > 0 ? parquetFiles(parts) : NO_PIECES);
  const unpacked = `SELECT field, term, piece.* FROM (SELECT field, term, ${UNPACK}(packed) AS piece FROM (${sorted}))`;
  return stage(
    transaction,
    await write(transaction, () => unpacked, `ROW_GROUP_SIZE ${group}, PARQUET_VERSION v2`),
  );
}

/** To give ten rows from a block's large row groups, the engine would unpack nearly all of it. */
export async function copyRows(transaction: Transaction, block: Block): Promise<Written | undefined> {
  if (block.rows < COPIED_FROM_ROWS || block.columns.length > COPIED_TO_COLUMNS || block.inPlace)
    return undefined;
  const options = `ROW_GROUP_SIZE ${SMALLEST_GROUP}, COMPRESSION zstd, COMPRESSION_LEVEL 1`;
  return stage(
    transaction,
    await write(transaction, (paths) => onOneThread(parquetFiles([paths(block)])), options),
  );
}

export async function write(
  transaction: Transaction,
  query: (paths: BlockPaths) => string,
  options: string,
  scratch = transaction.bundle.scratch,
): Promise<string> {
  const file = scratch.newPath('.parquet');
  await transaction.rows(
    (paths) => `COPY (${query(paths)}) TO ${literal(file)} (FORMAT parquet, ${options})`,
    'Writing the index',
  );
  return file;
}

export async function stage(transaction: Transaction, file: string): Promise<Written> {
  const { size } = await stat(file);
  return {
    bytes: size,
    path: await transaction.bundle.files.stage(file, (hash) => `indexes/${hash}.parquet`, transaction.signal),
  };
}
