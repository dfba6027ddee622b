// The steps of copying history from one store to another, which EXTEND TO and backups share. The files go first, and
// then the commits in order, so that no commit arrives before what it needs.
import { chmod, rm, stat } from 'node:fs/promises';
import { abortError, FlightcaseError } from '../../../connectors/error.js';
import { hashFile } from '../../../connectors/file-hash.js';
import { inParallel } from '../../../connectors/stores/in-parallel.js';
import type { HashedFile, Store } from '../../../connectors/stores/store.js';
import { sha256 } from '../../bundle/commit.js';
import type { Log } from '../../bundle/log.js';
import { filesOf } from '../../bundle/snapshot.js';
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

/** A run of commits, and the files that their versions need, by their paths. */
export interface Span {
  commits: Pick<Version, 'number' | 'hash'>[];
  files: Map<string, HashedFile>;
}

export interface CopiedFiles {
  files: number;
  bytes: number;
  /** The paths of those that the source does not have. */
  gone: Set<string>;
}

const FILES_AT_ONCE = 4;
const READ_AHEAD = 16;

/** Replays the commits after `from`, up to `to`. */
export async function readSpan(log: Log, from: Version, to: Version, signal?: AbortSignal): Promise<Span> {
  const span: Span = { commits: [], files: new Map() };
  if (from.hash === to.hash) return span;
  for await (const { version } of log.after(from)) {
    if (signal?.aborted) throw abortError(signal);
    span.commits.push({ number: version.number, hash: version.hash });
    for (const file of filesOf(version.snapshot)) span.files.set(file.path, file);
    if (version.number >= to.number) break;
  }
  if (span.commits.at(-1)?.hash === to.hash) return span;
  await log.requireHolds(to);
  throw log.missingError(from.number + span.commits.length + 1);
}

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

/** Creates the span's commits in the target. `whenTaken` is called for one whose number is there already, and may throw. */
export async function copyCommits(
  { source, target, signal, progress }: Route,
  { commits }: Span,
  whenTaken: (commit: Span['commits'][number]) => Promise<void>,
): Promise<void> {
  for (let done = 0; done < commits.length; done += READ_AHEAD) {
    progress('Copying commits', done / commits.length);
    const group = commits.slice(done, done + READ_AHEAD);
    const contents = await Promise.all(group.map(({ number }) => source.store.read(logPath(number))));
    for (const [i, commit] of group.entries()) {
      if (signal?.aborted) throw abortError(signal);
      const content = contents[i];
      if (!content || sha256(content) !== commit.hash) {
        const message = `The bundle at ${source.store.location} was replaced or deleted while it was being copied.`;
        throw new FlightcaseError('conflict', message);
      }
      if (!(await target.createIfAbsent(logPath(commit.number), content))) await whenTaken(commit);
    }
  }
}
