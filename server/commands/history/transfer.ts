// The steps of copying history from one store to another, which EXTEND TO and backups share. The files go first, and
// then the commits, so that no commit arrives before what it needs.
import { chmod, rm, stat } from 'node:fs/promises';
import { abortError, FlightcaseError } from '../../../connectors/error.js';
import { hashFile } from '../../../connectors/file-hash.js';
import { inParallel } from '../../../connectors/stores/in-parallel.js';
import type { HashedFile, Store } from '../../../connectors/stores/store.js';
import { announceRun } from '../../bundle/incoming.js';
import type { Log } from '../../bundle/log.js';
import { logPath, type Version } from '../../bundle/version.js';
import type { Statement } from '../../change/statement.js';
import type { Scratch } from '../../edition/scratch.js';
import { missingFiles } from './commit.js';

export interface Route extends Pick<Statement, 'signal' | 'progress'> {
  source: Log;
  target: Store;
  /** Where a file is checked on its way. */
  scratch: Scratch;
}

export interface CopiedFiles {
  files: number;
  bytes: number;
  /** The paths of those that the source does not have. */
  gone: Set<string>;
}

const FILES_AT_ONCE = 4;
const READ_AHEAD = 16;

/** Gives `put` a checked copy of each of these files that the source still has. */
export async function copyFiles(
  { source: { store }, scratch, signal, progress }: Route,
  files: readonly HashedFile[],
  put: Store['publish'],
): Promise<CopiedFiles> {
  const gone = new Set((await missingFiles(store, files)).map(({ path }) => path));
  const copied: CopiedFiles = { files: 0, bytes: 0, gone };
  const listed = files.filter(({ path }) => !gone.has(path));
  await inParallel(listed, FILES_AT_ONCE, signal, async (file, stop) => {
    progress('Copying blocks', copied.files / listed.length);
    // A local store may hard-link the file that it is given, so it gets a copy. Otherwise damage to one bundle would
    // reach the other.
    const twin = scratch.newPath();
    try {
      if (!(await store.download(file.path, twin, stop))) return void gone.add(file.path);
      if ((await hashFile(twin, stop)) !== file.hash) {
        const message = `The bundle cannot be copied: ${file.path} has changed. Put back a good copy of it.`;
        throw new FlightcaseError('damaged', message);
      }
      const { size, mode } = await stat(twin);
      // The copy of a read-only file is read-only too, and could not be opened for syncing.
      if (!(mode & 0o200)) await chmod(twin, mode | 0o200);
      await put(file, twin, stop);
      copied.files++;
      copied.bytes += size;
    } finally {
      await rm(twin, { force: true });
    }
  });
  return copied;
}

/** The error for a file that a copy cannot do without. */
export function lostError({ path }: HashedFile): FlightcaseError {
  return new FlightcaseError(
    'not_found',
    `The bundle cannot be copied: ${path} is missing. VACUUM may have removed it.`,
  );
}

/**
 * Creates in the target the commits after `from`, up to `to`. `whenTaken` is called for one whose path is taken already,
 * and may throw. With `atOnce` none of them joins the log until all are there, and the caller clears the run's marker.
 */
export async function copyCommits(
  { source, target, signal, progress }: Route,
  from: Version,
  to: Version,
  whenTaken: (path: string, content: Uint8Array) => Promise<void>,
  { atOnce = false } = {},
): Promise<void> {
  const [first, last] = [from.number + 1, to.number];
  const order = Array.from({ length: last - from.number }, (_, i) => (atOnce ? last - i : first + i));
  if (atOnce) await announceRun(target, { first, last });
  for (let done = 0; done < order.length; done += READ_AHEAD) {
    progress('Copying commits', done / order.length);
    const numbers = order.slice(done, done + READ_AHEAD);
    const contents = await Promise.all(numbers.map((number) => source.store.read(logPath(number))));
    // Otherwise these could be the commits of another bundle that has taken the source's place.
    await source.requireHolds(to);
    for (const [i, number] of numbers.entries()) {
      if (signal?.aborted) throw abortError(signal);
      const content = contents[i];
      if (!content) throw source.missingError(number);
      if (!(await target.createIfAbsent(logPath(number), content))) await whenTaken(logPath(number), content);
    }
  }
}
