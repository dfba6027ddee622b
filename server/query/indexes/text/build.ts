// Builds a text index's segments. The engine hands a function of ours one run of texts at a time, writes the packed postings
// that come back to a file, and sorts those files into one. So memory does not grow with the block. A table in
// their place would fill all of the engine's memory before it spilled.
import type { Block, Column } from '../../../bundle/model.js';
import type { Segment } from '../../../bundle/operations/indexes.js';
import { Scratch } from '../../../edition/scratch.js';
import { INVERT, UNPACK } from '../../../search/functions/definitions.js';
import { EVERY_TOKEN } from '../../../search/invert.js';
import { requireKnown, type Tokenizer } from '../../../search/tokenizers.js';
import { type BlockPaths, parquetFiles, ROW, scanSql, valueName } from '../../../snapshot-sql/scan-sql.js';
import { literal } from '../../../sql/quote.js';
import type { SegmentWriter } from '../segment-writer.js';
import { copyRows, memoryOf, PACKED_OPTIONS, writePostings } from './write.js';

/**
 * A run is about this much text, in whole steps of rows. Inverting it takes many times that in memory, so a low
 * memory limit makes runs smaller.
 */
const RUN_BYTES = { most: 4 * 1024 ** 2, least: 256 * 1024, ofLimit: 1 / 128 };
const STEP_ROWS = 128;
/** What a row takes besides its text, and how many n-grams of one size are as much work as a word. */
const ROW_BYTES = 16;
const GRAMS_A_WORD = 6;
/** While our function inverts one run, the engine stores the one before. */
const RUNS_AT_ONCE = 2;

export async function buildTextSegment(
  writer: SegmentWriter,
  tokenizer: Tokenizer,
  block: Block,
  columns: readonly Column[],
): Promise<Segment> {
  requireKnown(tokenizer);
  await writer.sandbox.addFunctions([INVERT, UNPACK]);
  const scratch = new Scratch(writer.bundle.files.scratch);
  try {
    const copy = await copyRows(writer, block);
    // A run is quicker read from the copy too.
    const source = copy ? { ...block, path: copy.path } : block;
    const runs: string[] = [];
    for (const column of columns)
      runs.push(...(await invertColumn(writer, scratch, tokenizer, source, column)));
    const postings = await writePostings(writer, scratch, runs);
    const totals = await writer.rows<{ field: number; tokens: bigint }>(
      () => `SELECT field, CAST(sum(list_sum(counts)) AS BIGINT) AS tokens
        FROM ${parquetFiles([writer.bundle.files.localPath(postings.path)])}
        WHERE term = ${literal(EVERY_TOKEN)} GROUP BY field`,
      'Indexing',
    );
    return {
      block: block.id,
      path: postings.path,
      ...(copy && { rowsPath: copy.path }),
      bytes: postings.bytes + (copy?.bytes ?? 0),
      columns: columns.map(({ id, type }) => {
        return { column: id, type, tokens: Number(totals.find(({ field }) => field === id)?.tokens ?? 0) };
      }),
    };
  } finally {
    await scratch.remove();
  }
}

/** Gives a file of packed pieces for each run. */
async function invertColumn(
  writer: SegmentWriter,
  scratch: Scratch,
  tokenizer: Tokenizer,
  block: Block,
  column: Column,
): Promise<string[]> {
  const value = column.type === 'VARCHAR' ? valueName(column.id) : `unnest(${valueName(column.id)})`;
  const texts = (paths: BlockPaths): string =>
    `(SELECT ${ROW} AS row, ${value} AS text FROM (${scanSql([block], [column], { paths, bindings: [] }, true)})) WHERE text <> ''`;
  const { grams } = tokenizer;
  const weight = grams && !grams.prefixOnly ? GRAMS_A_WORD * (grams.max - grams.min + 1) : 1;
  const runs = await writer.rows<{ first: bigint; last: bigint }>(
    (paths) => `WITH steps AS (
        SELECT min(row) AS first, max(row) AS last, sum(${weight} * strlen(text) + ${ROW_BYTES}) AS bytes
        FROM ${texts(paths)} GROUP BY row // ${STEP_ROWS})
      SELECT min(first) AS first, max(last) AS last
      FROM (SELECT *, sum(bytes) OVER (ORDER BY first) // ${runBytes(writer)} AS run FROM steps) GROUP BY run ORDER BY run`,
    'Indexing',
  );
  const pieces = `${INVERT}(${literal(JSON.stringify(tokenizer))}, list(CAST(row AS INTEGER)), list(text))`;
  const waiting = [...runs];
  const files: string[] = [];
  async function writeRuns(): Promise<void> {
    for (let run = waiting.shift(); run; run = waiting.shift()) {
      const { first, last } = run;
      writer.progress('Indexing', 1 - (waiting.length + 1) / runs.length);
      const file = scratch.newPath('.parquet');
      files.push(file);
      const copy = (paths: BlockPaths): string => `COPY (SELECT ${column.id} AS field, piece.*
        FROM (SELECT unnest(${pieces}) AS piece FROM ${texts(paths)} AND row BETWEEN ${first} AND ${last}))
        TO ${literal(file)} (FORMAT parquet, ${PACKED_OPTIONS})`;
      await writer.bundle.files.using(
        copy,
        (sql) => writer.sandbox.database.rows(sql, { signal: writer.signal }),
        writer.signal,
      );
    }
  }
  // No run may still be writing when the scratch folder is removed, so a failure waits for the others.
  const results = await Promise.allSettled(
    Array.from({ length: RUNS_AT_ONCE }, () => writeRuns().finally(() => waiting.splice(0))),
  );
  for (const result of results) if (result.status === 'rejected') throw result.reason;
  return files;
}

function runBytes(writer: SegmentWriter): number {
  return Math.round(
    Math.max(RUN_BYTES.least, Math.min(RUN_BYTES.most, memoryOf(writer) * RUN_BYTES.ofLimit)),
  );
}
