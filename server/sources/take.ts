// Downloads locations and reads them. While some download, others are read.
import { rm, stat } from 'node:fs/promises';
import { connectAttachment } from '../../connectors/attachment.js';
import type { Data, LocalFile, Location } from '../../connectors/contract.js';
import { FlightcaseError, messageOf } from '../../connectors/error.js';
import { gate } from '../../connectors/stores/gate.js';
import { inParallel } from '../../connectors/stores/in-parallel.js';
import { partitionsOf } from '../edition/partition.js';
import type { Options } from '../sql/options.js';
import { type FileBatch, READS_AT_ONCE, type ReadFile } from './batch.js';
import type { OpenConnection } from './connector.js';
import { type ReadTable, readFile, textColumns } from './read-file.js';

export interface Wanted {
  location: Location;
  /** Its full path or URL, as the log records it. */
  source: string;
  /** If its data turns out to have this version, it is not read. */
  heldVersion?: string;
}

export interface Taken extends Wanted {
  version: string;
  files: ReadFile[];
}

export interface TakeOptions {
  pack: number;
  options: Options;
  fetchedBy?: number;
  /** Every location that was discovered, wanted or not. */
  all: readonly Location[];
  /** Whether files that allow it stay where they are. */
  mayStayInPlace?: boolean;
  /** Finds out versions, and reads nothing. */
  isDry?: boolean;
}

/** Gives the locations that have changed, in the order in which they were wanted. */
export async function take(
  { transaction, reading }: FileBatch,
  opened: OpenConnection,
  wanted: readonly Wanted[],
  taking: TakeOptions,
): Promise<Taken[]> {
  if (wanted.length === 0) return [];
  const { pack, fetchedBy, options } = taking;
  const { signal } = opened.context;
  const downloads = opened.connection.concurrency ?? 1;
  const downloading = gate(downloads);
  const isHeldAsText = textColumns(transaction, pack);
  const partitionOf = partitionsOf(taking.all, isHeldAsText);
  const isAlone = wanted.length === 1;

  const read = async (
    { location, source }: Wanted,
    file: LocalFile,
    version: string | undefined,
  ): Promise<ReadFile> => {
    signal?.throwIfAborted();
    // Among many files, an empty one is a marker or an upload that has only begun.
    if (location.bytes === 0 && (fetchedBy !== undefined || !isAlone) && (await stat(file.path)).size === 0) {
      transaction.notices.push(`${source}: It is empty.`);
      return { pack, tables: [] };
    }
    const format = file.format ?? options.format;
    const input = { ...file, name: file.name ?? source, options: format ? { ...options, format } : options };
    const isInPlace = taking.mayStayInPlace && location.mustCopy === false;
    const more = { partition: partitionOf(location), isInPlace, showsProgress: isAlone };
    const readWith = (isText: (column: string) => boolean): Promise<ReadTable[]> =>
      readFile(transaction, input, { source, version, fetchedBy }, { ...more, isText });
    let hasGuessedTypes = false;
    const tables = await readWith((column) => {
      hasGuessedTypes = true;
      return isHeldAsText(column);
    });
    if (hasGuessedTypes)
      return {
        pack,
        tables,
        again: (isText) => readWith((column) => isHeldAsText(column) || isText(column)),
      };
    if (file.isTemporary) await rm(file.path);
    return { pack, tables };
  };

  const takeOne = async (item: Wanted): Promise<Taken | undefined> => {
    const data = await downloading(() => dataOf(opened, item));
    if (data.kind === 'unchanged') return undefined;
    const version = data.version ?? item.location.version;
    const hasChanged = version === undefined || version !== item.heldVersion;
    if (!hasChanged) return undefined;
    if (data.notice) transaction.notices.push(`${item.source}: ${data.notice}`);
    const files: ReadFile[] = [];
    for (const file of taking.isDry ? [] : data.files)
      files.push(await reading(() => read(item, file, version)));
    return { ...item, version: version ?? '', files };
  };

  const taken = new Map<Wanted, Taken | undefined>();
  await inParallel(wanted, downloads + READS_AT_ONCE, signal, async (item) => {
    try {
      taken.set(item, await takeOne(item));
    } catch (error) {
      opened.stop(naming(item, error));
    }
    if (!isAlone)
      transaction.statement.progress(`Reading ${wanted.length} files`, taken.size / wanted.length);
  });
  return wanted.flatMap((item) => taken.get(item) ?? []);
}

/**
 * Downloads a location. A plug-in may name a URL in place of sending data. The user did not write that URL, so it must
 * not decide where their credentials go.
 */
async function dataOf(
  { connection, context }: OpenConnection,
  { location, heldVersion }: Wanted,
): Promise<Data> {
  context.signal?.throwIfAborted();
  const data = await connection.data(location, heldVersion);
  const url = data.kind === 'files' && data.files.length === 0 && (await connection.stableUrl?.(location));
  if (!url) return data;
  const other = await connectAttachment(url, {}, { ...context, isOwn: false });
  try {
    const files: LocalFile[] = [];
    for (const found of await other.discover([])) {
      const part = await other.data(found);
      const name = (other.root ?? '') + found.location;
      if (part.kind === 'files') files.push(...part.files.map((file) => ({ name, ...file })));
    }
    return { kind: 'files', files };
  } finally {
    await other.close();
  }
}

/** The error, with the location put before its message unless that names it already. */
function naming({ source, location }: Wanted, error: unknown): FlightcaseError {
  const isOurs = error instanceof FlightcaseError;
  if (isOurs && error.message.includes(location.location.replace(/\?.*/s, ''))) return error;
  const message = `Cannot read ${source}: ${messageOf(error)}`;
  return new FlightcaseError(isOurs ? error.code : 'unavailable', message, { cause: error });
}
