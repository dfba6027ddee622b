// The one way in for users' files. See docs/files.md for what they may look like.
import { createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { type ErrorCode, systemCode } from '../../connectors/error.js';
import type { IngestContext, IngestedTable, InputFile } from './contract.js';
import { detect, type Labels } from './detect.js';
import { formatOfName, PACKING_EXTENSION, unpackedName } from './file-names.js';
import { type FileFormat, formatNamed, XLSX } from './formats.js';
import { Intake, peek } from './intake.js';
import { checkOptions } from './options.js';
import { Allowance } from './packing/allowance.js';
import { unpack } from './packing/unpack.js';
import type { Zip } from './packing/zip.js';
import { sampled } from './sample.js';
import { listed, shown } from './wording.js';

const SYSTEM_FAILURES: Readonly<Record<string, [ErrorCode, string]>> = {
  ENOENT: ['not_found', 'there is no such file.'],
  EISDIR: ['invalid', 'it is a folder. Name a file, or a pattern such as folder/*.csv.'],
  EACCES: ['denied', 'this user has no permission to read it.'],
  ENOSPC: ['unavailable', 'the disk for temporary files is full.'],
};

const HEAD_BYTES = 4096;
const MAX_PACKINGS = 4;
/** What file managers add to an archive. */
const LITTER = /(^|\/)(__MACOSX\/|\.[^/]*$|~\$[^/]*$|Thumbs\.db$|desktop\.ini$)/i;
const DOCUMENT = /(^|\/)(readme|licen[cs]e|notice|copying)[^/]*$/i;

interface LabelledFile extends Labels {
  path: string;
  /** How many archives the file is inside. */
  depth: number;
}

/**
 * Reads a user's file into Parquet: one table, or one for each data file of an archive. A JSON file without
 * a record, such as `[]`, gives none.
 */
export async function ingest(file: InputFile, context: IngestContext): Promise<IngestedTable[]> {
  const intake = new Intake(file.name, checkOptions(file.options), context, file.contentType);
  let tables: IngestedTable[] = [];
  try {
    intake.stopIfCancelled();
    const { size } = await stat(file.path);
    tables = file.isFromEngine
      ? [{ path: await (await import('./formats/parquet.js')).adoptParquet(file.path, intake), notices: [] }]
      : await read({ ...file, depth: 0 }, intake, new Allowance(size, intake));
    return tables;
  } catch (error) {
    const [code, cause] = SYSTEM_FAILURES[systemCode(error) ?? ''] ?? [];
    throw cause ? intake.refusal(cause, undefined, code) : error;
  } finally {
    await intake.discard(tables.map(({ path }) => path));
  }
}

async function read(file: LabelledFile, intake: Intake, allowance: Allowance): Promise<IngestedTable[]> {
  const kind = detect(await peek(file.path, HEAD_BYTES), file, intake);
  if (typeof kind !== 'string') return readTable(file.path, kind, intake, allowance);
  if (file.depth >= MAX_PACKINGS)
    throw intake.refusal(`it is packed more than ${MAX_PACKINGS} times over. Unpack it first.`);
  if (kind !== 'zip') {
    const path = await unpack(file.path, kind, intake, allowance);
    const name = unpackedName(file.name);
    return read({ ...file, path, name, depth: file.depth + 1 }, intake, allowance);
  }
  const zip = await (await import('./packing/zip.js')).Zip.open(file.path, intake, allowance);
  try {
    if (zip.entries.has('xl/workbook.xml')) return await readTable(file.path, XLSX, intake, allowance);
    return await readArchive(zip, file.depth + 1, intake, allowance);
  } finally {
    zip.close();
  }
}

async function readTable(
  path: string,
  format: FileFormat,
  intake: Intake,
  allowance: Allowance,
): Promise<IngestedTable[]> {
  const table = await format.read(path, intake, allowance);
  if (table === undefined) return [];
  const { sample } = intake.options;
  return [{ path: sample ? await sampled(table, sample, intake) : table, notices: intake.notices }];
}

/** Entries that are named as data, or failing those, plain text files or the only file there is. */
function dataEntries(names: readonly string[], format: FileFormat | undefined): string[] {
  const plain = names.filter((name) => formatOfName(name) || !DOCUMENT.test(name));
  const tiers = [
    plain.filter((name) => format && formatOfName(name) === format),
    plain.filter((name) => formatOfName(name) || PACKING_EXTENSION.test(name)),
    plain.filter((name) => /\.(txt|dat|data)$/i.test(name)),
    plain.length === 1 && !/\.(md|pdf|html?|xml|docx?)$/i.test(plain[0] ?? '') ? plain : [],
  ];
  return tiers.find((tier) => tier.length > 0)?.sort() ?? [];
}

async function readArchive(
  zip: Zip,
  depth: number,
  intake: Intake,
  allowance: Allowance,
): Promise<IngestedTable[]> {
  if (zip.entries.has('xl/workbook.bin') || zip.entries.has('META-INF/manifest.xml')) {
    throw intake.refusal(
      'it is an .xlsb or OpenDocument file. Save it as .xlsx or CSV.',
      undefined,
      'unsupported',
    );
  }
  const names = [...zip.entries.keys()].filter((name) => !LITTER.test(name));
  const data = new Set(dataEntries(names, formatNamed(intake.options.format)));
  const others = names.filter((name) => !data.has(name)).map(shown);
  if (data.size === 0)
    throw intake.refusal(`it holds no data file${others.length ? `, only ${listed(others)}` : ''}.`);
  zip.reserve(data);
  const tables: IngestedTable[] = [];
  for (const name of data) {
    const path = intake.temporary('unpacked');
    await pipeline(zip.read(name), createWriteStream(path));
    for (const table of await read({ path, name, depth }, intake.entry(name), allowance)) {
      const entry = table.entry ? `${name}/${table.entry}` : data.size > 1 ? name : undefined;
      tables.push(entry ? { ...table, entry } : table);
    }
    await intake.remove(path);
  }
  if (others.length > 0) tables[0]?.notices.unshift(`Passed over ${listed(others)} in the archive.`);
  return tables;
}
