// Writes the two files of a text index's segment: its postings, and a copy of the block for reading few rows.

import { totalmem } from 'node:os';
import type { Block } from '../../../bundle/model.js';
import type { Scratch } from '../../../edition/scratch.js';
import { onOneThread } from '../../../executor/parquet.js';
import { UNPACK } from '../../../search/functions/definitions.js';
import { parquetFiles } from '../../../snapshot-sql/scan-sql.js';
import { literal } from '../../../sql/quote.js';
import { type SegmentWriter, type StagedFile, stage, write } from '../segment-writer.js';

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

export function memoryOf({ bundle }: SegmentWriter): number {
  return bundle.configuration.quantity('memory_limit') || totalmem();
}

/** Sorts the files of the runs into the postings of a segment. */
export async function writePostings(
  writer: SegmentWriter,
  scratch: Scratch,
  runs: readonly string[],
): Promise<StagedFile> {
  const packed = runs.length > 0 ? parquetFiles(runs) : NO_PIECES;
  const ranges = await writer.rows<{ first: string; last: string; pieces: bigint }>(
    () => `WITH terms AS (
        SELECT term, count(*) AS pieces, sum(${PIECE_BYTES} + octet_length(packed)) AS bytes FROM ${packed} GROUP BY term)
      SELECT min(term) AS first, max(term) AS last, CAST(sum(pieces) AS BIGINT) AS pieces
      FROM (SELECT *, sum(bytes) OVER (ORDER BY term) // ${Math.ceil(memoryOf(writer) * SORT_SHARE)} AS part FROM terms)
      GROUP BY part ORDER BY part`,
    'Indexing',
  );
  const pieces = ranges.reduce((sum, range) => sum + Number(range.pieces), 0);
  const wanted = Math.min(
    pieces / GROUPS_OF_POSTINGS,
    (memoryOf(writer) * GROUP_SHARE) / WRITTEN_PIECE_BYTES,
  );
  const group = SMALLEST_GROUP * Math.max(1, Math.round(wanted / SMALLEST_GROUP));

  // One sort would take all of the engine's memory before it spilled, so each takes a range of terms.
  const parts: string[] = [];
  for (const { first, last } of ranges) {
    const range = `FROM ${packed} WHERE term BETWEEN ${literal(first)} AND ${literal(last)} ORDER BY term, field, row`;
    parts.push(await write(writer, () => range, PACKED_OPTIONS, scratch));
  }
  const sorted = onOneThread(parts.length > 0 ? parquetFiles(parts) : NO_PIECES);
  const unpacked = `SELECT field, term, piece.* FROM (SELECT field, term, ${UNPACK}(packed) AS piece FROM (${sorted}))`;
  return stage(writer, await write(writer, () => unpacked, `ROW_GROUP_SIZE ${group}, PARQUET_VERSION v2`));
}

/**
 * Copies a large block into small row groups. To give a search's ten rows from the block itself, the engine would
 * unpack nearly all of it.
 */
export async function copyRows(writer: SegmentWriter, block: Block): Promise<StagedFile | undefined> {
  if (block.rows < COPIED_FROM_ROWS || block.columns.length > COPIED_TO_COLUMNS || block.inPlace)
    return undefined;
  const options = `ROW_GROUP_SIZE ${SMALLEST_GROUP}, COMPRESSION zstd, COMPRESSION_LEVEL 1`;
  return stage(writer, await write(writer, (paths) => onOneThread(parquetFiles([paths(block)])), options));
}
