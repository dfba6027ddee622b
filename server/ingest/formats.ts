// The table of file formats. To add one, write its reader in formats/ and its writer in output/, and add a row.
import type { Writer } from '../output/writer.js';
import type { Intake } from './intake.js';
import type { Allowance } from './packing/allowance.js';

/** All that Flightcase knows of one format. Its reader and its writers are loaded when they are first used. */
export interface FileFormat {
  /** Its name in the option `format`. */
  name: string;
  /** Other names that the option takes. */
  aliases?: readonly string[];
  /** In lower case, without the dot. All are read; EXPORT DATA writes the first. */
  extensions: readonly [string, ...string[]];
  /** Only types that are sure to mean it: servers call anything text/plain, and Windows calls CSV a workbook. */
  contentType: RegExp;
  /** Its first ten bytes in hexadecimal, if they tell it from every other format. */
  signature?: RegExp;
  /** Decides which signs show that a file is not what it is called, as when an error in JSON is saved as CSV. */
  family: 'delimited' | 'json' | 'binary';
  /** Gives the path of a new Parquet file, or undefined when there is not even a column to write. */
  read(path: string, intake: Intake, allowance: Allowance): Promise<string | undefined>;
  /** How EXPORT DATA writes a file. With `engine`, the engine writes it as Parquet and no row passes through us. */
  writer?: 'engine' | (() => Promise<Writer>);
  /** How `flightcase sql --format` prints rows, if it offers this format. */
  printer?(): Promise<Writer>;
}

const csvWriter = async (): Promise<Writer> => (await import('../output/csv.js')).csv;
const jsonWriter = async (): Promise<Writer> => (await import('../output/json.js')).jsonArray;
const linesWriter = async (): Promise<Writer> => (await import('../output/json.js')).jsonLines;

export const CSV: FileFormat = {
  name: 'csv',
  extensions: ['csv', 'psv'],
  contentType: /\/(x-)?(csv|comma-separated-values)$/,
  family: 'delimited',
  read: async (path, intake) => (await import('./formats/csv.js')).readCsv(path, intake, ','),
  writer: csvWriter,
  printer: csvWriter,
};

const TSV: FileFormat = {
  name: 'tsv',
  extensions: ['tsv', 'tab'],
  contentType: /\/(tsv|tab-separated-values)$/,
  family: 'delimited',
  read: async (path, intake) => (await import('./formats/csv.js')).readCsv(path, intake, '\t'),
  writer: async () => (await import('../output/csv.js')).tsv,
};

export const JSON_DOCUMENT: FileFormat = {
  name: 'json',
  extensions: ['json', 'geojson'],
  contentType: /[/+]json$/,
  family: 'json',
  read: async (path, intake) => (await import('./formats/json.js')).readJson(path, intake, false),
  writer: jsonWriter,
  printer: jsonWriter,
};

const JSON_LINES: FileFormat = {
  name: 'jsonl',
  aliases: ['ndjson'],
  extensions: ['jsonl', 'ndjson'],
  contentType: /\/(x-)?(ndjson|jsonl|json-?lines)$/,
  family: 'json',
  read: async (path, intake) => (await import('./formats/json.js')).readJson(path, intake, true),
  writer: linesWriter,
  printer: linesWriter,
};

const PARQUET: FileFormat = {
  name: 'parquet',
  extensions: ['parquet', 'parq', 'pq'],
  contentType: /parquet$/,
  signature: /^504152(31|45)(..)*?[01][0-8]/,
  family: 'binary',
  read: async (path, intake) => (await import('./formats/parquet.js')).readParquet(path, intake),
  writer: 'engine',
};

const ARROW: FileFormat = {
  name: 'arrow',
  aliases: ['feather', 'ipc', 'arrows'],
  extensions: ['arrow', 'arrows', 'feather', 'ipc'],
  contentType: /apache\.arrow/,
  signature: /^(4152524f57310000|ffffffff)/,
  family: 'binary',
  read: async (...all) => (await import('./formats/arrow.js')).readArrow(...all),
  writer: async () => (await import('../output/writer.js')).arrowFile,
  printer: async () => (await import('../output/writer.js')).arrowStream,
};

/** It has no signature of its own: a workbook starts as any ZIP archive does. */
export const XLSX: FileFormat = {
  name: 'xlsx',
  aliases: ['excel'],
  extensions: ['xlsx', 'xlsm'],
  contentType: /spreadsheetml\.sheet$/,
  family: 'binary',
  read: async (...all) => (await import('./formats/xlsx.js')).readXlsx(...all),
  writer: async () => (await import('../output/xlsx.js')).xlsx,
};

export const FILE_FORMATS: readonly FileFormat[] = [
  CSV,
  TSV,
  JSON_DOCUMENT,
  JSON_LINES,
  PARQUET,
  ARROW,
  XLSX,
];

/** The formats that EXPORT DATA writes, by the extension that chooses each, with its dot. */
export const EXPORTED_FORMATS: ReadonlyMap<string, FileFormat> = new Map(
  FILE_FORMATS.filter(({ writer }) => writer).map((format) => [`.${format.extensions[0]}`, format]),
);

/** The format with this name or alias, in lower case. */
export function formatNamed(name: string | undefined): FileFormat | undefined {
  return FILE_FORMATS.find(
    (format) => format.name === name || format.aliases?.some((alias) => alias === name),
  );
}
