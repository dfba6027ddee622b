// Parquet is what a block is made of, so a file is taken as it is wherever it can be.

import { constants } from 'node:fs';
import { chmod, copyFile, link } from 'node:fs/promises';
import { FlightcaseError } from '../../../connectors/error.js';
import { faultOf } from '../../engine/errors.js';
import { exactPath, literal } from '../../sql/quote.js';
import { type Intake, peek } from '../intake.js';
import { uniqueNames } from '../typing/names.js';
import { writeTable } from '../typing/table.js';
import { shown } from '../wording.js';

const MAX_DECIMAL_DIGITS = 38;

interface SchemaNode {
  name: string;
  children: bigint | null;
  precision: bigint | null;
  logical: string | null;
}

/** What follows FROM for a file's rows, with its columns called f0, f1 and so on. */
export function parquetRows(path: string, width: number): string {
  const names = Array.from({ length: width }, (_, i) => `f${i}`);
  return `read_parquet(${literal(exactPath(path))}, hive_partitioning = false) AS file(${names.join(', ')})`;
}

/** The names as they are written: the engine would make those that repeat or are empty unique in its own way. */
export async function parquetNames(path: string, intake: Intake): Promise<string[]> {
  return topNames(await schemaOf(path, intake));
}

function schemaOf(path: string, intake: Intake): Promise<SchemaNode[]> {
  return intake.rows(`SELECT name, num_children AS children, precision, logical_type AS logical
    FROM parquet_schema(${literal(exactPath(path))})`);
}

function topNames(nodes: readonly SchemaNode[]): string[] {
  const names: string[] = [];
  let nested = 0;
  for (const { name, children } of nodes.slice(1)) {
    if (nested === 0) names.push(name);
    nested = Math.max(0, nested - 1) + Number(children ?? 0);
  }
  return names;
}

function checkExactness(nodes: readonly SchemaNode[], intake: Intake): void {
  for (const { name, precision, logical } of nodes) {
    if (precision !== null && precision > MAX_DECIMAL_DIGITS) {
      const cause = `column ${shown(name)} is a decimal of ${precision} digits, and at most ${MAX_DECIMAL_DIGITS} can be kept.`;
      throw intake.refusal(`${cause} Write it as text, or as a narrower decimal.`, undefined, 'unsupported');
    }
    if (/^TimestampType.*isAdjustedToUTC=1.*NANOS=Nano/.test(logical ?? '')) {
      intake.note(
        `Column ${shown(name)}: read to the microsecond, since no type keeps both nanoseconds and a time zone.`,
      );
    }
  }
}

/** The error for a file on which the engine failed. */
async function unreadable(path: string, reason: string, intake: Intake): Promise<Error> {
  const chunks = await intake
    .rows<{ name: string; codec: string; type: string; encodings: string }>(
      `SELECT DISTINCT path_in_schema AS name, compression AS codec, type, encodings
      FROM parquet_metadata(${literal(exactPath(path))}) ORDER BY ALL`,
    )
    .catch(() => []);
  for (const { name, codec, type, encodings } of chunks) {
    const isSplit = encodings.includes('BYTE_STREAM_SPLIT') && type !== 'FLOAT' && type !== 'DOUBLE';
    const what = isSplit
      ? `the encoding BYTE_STREAM_SPLIT for ${type}`
      : /^LZ[4O]$/.test(codec) && `the old codec ${codec}`;
    if (!what) continue;
    const cure = isSplit
      ? 'Write the file again without that encoding.'
      : 'Write the file again with SNAPPY or ZSTD.';
    return intake.refusal(
      `column ${shown(name)} uses ${what}, which is not supported. ${cure}`,
      undefined,
      'unsupported',
    );
  }
  const said = reason.replaceAll(path, intake.name).split('\n')[0];
  return intake.refusal(`it is damaged Parquet (${said}). Get a sound copy.`);
}

/** Reads every page without writing any, since a block that cannot be read would spoil its whole bundle. */
async function examine(path: string, intake: Intake): Promise<string[]> {
  const { database, signal, onProgress } = intake.context;
  try {
    const nodes = await schemaOf(path, intake);
    const names = topNames(nodes);
    intake.checkWidth(names.length);
    checkExactness(nodes, intake);
    const scan = `SELECT first(COLUMNS(*)) IS NULL FROM ${parquetRows(path, names.length)}`;
    await database.rows(scan, { signal, onProgress });
    return names;
  } catch (error) {
    const isOurs =
      error instanceof FlightcaseError &&
      ['cancelled', 'timeout', 'limit', 'unsupported'].includes(error.code);
    if (isOurs || !(error instanceof Error)) throw error;
    throw await unreadable(path, faultOf(error)?.reason ?? error.message, intake);
  }
}

/** Applies the options to Parquet whose columns have these names. Gives `path` itself if nothing changes. */
export async function adjusted(path: string, names: readonly string[], intake: Intake): Promise<string> {
  const { columns, column_names, all_text } = intake.options;
  if (!columns && !column_names && !all_text && uniqueNames(names).every((name, i) => name === names[i]))
    return path;
  return writeTable(
    {
      from: parquetRows(path, names.length),
      columns: names.map((name, i) => ({ name, text: `CAST(f${i} AS VARCHAR)`, value: `f${i}` })),
      sample: [],
      place: { noun: 'row', number: 'row_number() OVER ()' },
      delimiter: ',',
    },
    intake,
  );
}

export async function adoptParquet(path: string, intake: Intake): Promise<string> {
  const own = intake.temporary('parquet');
  await link(path, own).catch(() => copyFile(path, own));
  const names = await parquetNames(own, intake);
  intake.checkWidth(names.length);
  return adjusted(own, names, intake);
}

export async function readParquet(path: string, intake: Intake): Promise<string> {
  const [start, end] = [await peek(path, 4), await peek(path, -4)].map((bytes) => bytes.toString('latin1'));
  if (start === 'PARE')
    throw intake.refusal('it is encrypted Parquet. Get a plain copy.', undefined, 'unsupported');
  if (start !== 'PAR1')
    throw intake.refusal('it does not start as Parquet does. If it is something else, set format.');
  if (end !== 'PAR1')
    throw intake.refusal('it lacks the end of a Parquet file, so it is truncated. Get a whole copy.');
  // The copy is what is examined, since the user's file may change.
  const copy = intake.temporary('parquet');
  await copyFile(path, copy, constants.COPYFILE_FICLONE);
  await chmod(copy, 0o644);
  return adjusted(copy, await examine(copy, intake), intake);
}
