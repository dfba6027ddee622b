import { stat } from 'node:fs/promises';
import { FlightcaseError, systemCode } from '../../../connectors/error.js';
import { hashFile } from '../../../connectors/file-hash.js';
import { type Index, indexFile } from '../../bundle/operations/indexes.js';
import type { Edition } from '../../edition/edition.js';
import type { LeaseContext } from '../query-leases.js';

const REMEMBERED_FILES = 100_000;

/** For each file that has matched its hash, the size and time that it then had. */
const intact = new Map<string, string>();

/**
 * Makes an index's files readable until the returned function is called. Parquet does not notice every changed
 * byte, and a search would be silently wrong, so each is hashed the first time that a process reads it.
 */
export async function holdSegments(
  edition: Edition,
  index: Index,
  paths: readonly string[],
  { signal, leases }: { signal?: AbortSignal } & LeaseContext,
): Promise<() => void> {
  const { files } = edition.bundle;
  const holding = files.holdFiles(paths.map(indexFile), signal);
  if (paths.some((path) => !files.isStaged(path))) leases?.reads(edition, holding);
  const release = await holding.catch((cause: unknown) => {
    const isLost = cause instanceof FlightcaseError && ['damaged', 'not_found'].includes(cause.code);
    throw isLost ? segmentError(index, 'a missing or damaged segment', cause) : cause;
  });
  try {
    for (const path of paths) {
      const fault = await faultOf(files.localPath(path), indexFile(path).hash, signal);
      if (fault) throw segmentError(index, `a ${fault} segment, ${path}`);
    }
    return release;
  } catch (error) {
    release();
    throw error;
  }
}

export function segmentError({ name }: Index, what: string, cause?: unknown): FlightcaseError {
  const message = `The index ${name} has ${what}. Run REINDEX and COMMIT to build it again.`;
  return new FlightcaseError('damaged', message, { cause });
}

async function faultOf(
  file: string,
  hash: string,
  signal?: AbortSignal,
): Promise<'missing' | 'damaged' | undefined> {
  try {
    const { size, mtimeMs, ino } = await stat(file);
    const state = `${size} ${mtimeMs} ${ino}`;
    if (intact.get(file) === state) return undefined;
    if ((await hashFile(file, signal)) !== hash) return 'damaged';
    if (intact.size >= REMEMBERED_FILES) intact.clear();
    intact.set(file, state);
    return undefined;
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return 'missing';
    throw error;
  }
}
