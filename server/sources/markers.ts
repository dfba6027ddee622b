// A column with nothing but NA and its like is text in a file on its own. Only the other files of its pack can
// show that these mark missing numbers, dates or booleans.
import { rm } from 'node:fs/promises';
import type { Transaction } from '../change/transaction.js';
import { writeParquet } from '../executor/parquet.js';
import { MISSING } from '../ingest/typing/cells.js';
import { listed, shown } from '../ingest/wording.js';
import { parquetFiles } from '../snapshot-sql/scan-sql.js';
import { identifier } from '../sql/quote.js';
import type { ReadTable } from './read-file.js';

/** A column with more distinct values than this is real text. */
const MOST_MARKERS = 20;

/** The values of a text column if all of them are markers, and otherwise none. */
export async function markersIn(
  transaction: Transaction,
  { table }: ReadTable,
  name: string,
): Promise<string[]> {
  const found = await transaction.rows<{ text: string }>(
    () => `SELECT DISTINCT trim(${identifier(name)}) AS text FROM ${parquetFiles([table.file])}
      WHERE trim(${identifier(name)}) <> '' LIMIT ${MOST_MARKERS + 1}`,
  );
  const values = found.map(({ text }) => text).sort();
  return values.length <= MOST_MARKERS && values.every((text) => MISSING.test(text)) ? values : [];
}

/**
 * Makes a text column NULL if it holds only markers. The block can then not be made again from its file alone, so it
 * is stored, and never stays in place.
 */
export async function clearMarkers(transaction: Transaction, read: ReadTable, name: string): Promise<void> {
  const markers = await markersIn(transaction, read, name);
  if (markers.length === 0) return;
  const { file } = read.table;
  const cleared = transaction.bundle.scratch.newPath('.parquet');
  const query = `SELECT * REPLACE (NULL::VARCHAR AS ${identifier(name)}) FROM ${parquetFiles([file])}`;
  await writeParquet(await transaction.bundle.reader(), query, cleared, { signal: transaction.signal });
  await rm(file);
  read.table.file = cleared;
  read.inPlace = undefined;
  read.notices = [...read.notices, `Column ${shown(name)}: read ${listed(markers.map(shown))} as NULL.`];
}
