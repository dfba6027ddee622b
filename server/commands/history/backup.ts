// A backup is a second copy of a bundle's log, with the files that it needs. It only ever adds to the destination.
//
// It writes nothing to the source, not even a lease, so the source may be read-only and no VACUUM or commit waits for a
// long copy. VACUUM may therefore remove a file first. For an older version that is no loss, since the source has given it
// up too. For the version being copied it means that there is a newer one, and the backup goes on to that.
import { abortError, FlightcaseError } from '../../../connectors/error.js';
import type { Settings } from '../../../connectors/settings.js';
import { openBackupStore } from '../../../connectors/stores/open-store.js';
import type { HashedFile, TableStore } from '../../../connectors/stores/store.js';
import { checkpointVersions, keepCheckpoint } from '../../bundle/checkpoint.js';
import { counted } from '../../bundle/describe.js';
import { clearFinishedRuns } from '../../bundle/incoming.js';
import { withLease } from '../../bundle/lease.js';
import { Log } from '../../bundle/log.js';
import { allBlocks, filesOf } from '../../bundle/snapshot.js';
import type { Version } from '../../bundle/version.js';
import { filesOfVersions } from '../../bundle/version-files.js';
import type { Statement } from '../../change/statement.js';
import { Scratch } from '../../edition/scratch.js';
import {
  divergedError,
  hasOtherCommit,
  requireAncestor,
  requireOutside,
  requireOwnRuns,
} from './backup-destination.js';
import { missingFiles } from './commit.js';
import { copyCommits, copyFiles, lostError, type Route } from './transfer.js';

export interface BackupResult {
  /** The destination's absolute path, or its URL. */
  location: string;
  /** The version that the destination now has. */
  version: number;
  /** What this run has copied. `bytes` is the size of the files, without the commits. */
  commits: number;
  files: number;
  bytes: number;
}

type Caller = Omit<Statement, 'session'>;

interface BackupRoute extends Route {
  target: TableStore;
}

/** What the destination has been given the files for. */
interface Prepared extends Pick<BackupResult, 'files' | 'bytes'> {
  version: Version;
  /** The names of the tags whose versions the source no longer has whole. */
  brokenTags: string[];
  /** Whether a version on the way to `version` lacks files, so that the destination must not stop at it. */
  passesVacuumed: boolean;
}

const MOST_ROUNDS = 10;

export function backUpOpenBundle(destination: string, statement: Statement): Promise<BackupResult> {
  const { store, changes, configuration } = statement.session.bundle;
  if (changes.length > 0)
    statement.warn(`the backup leaves out ${counted(changes.length, 'uncommitted change')}.`);
  return backUp(new Log(store), destination, configuration, statement);
}

/** Brings the destination up to the source's newest version. */
export async function backUp(
  source: Log,
  destination: string,
  settings: Settings,
  caller: Caller,
): Promise<BackupResult> {
  const { signal, progress } = caller;
  if (typeof destination !== 'string' || destination.trim() === '')
    throw new FlightcaseError('invalid', 'A backup needs a destination: a path or a bucket URL.');
  if (signal?.aborted) throw abortError(signal);
  const target = await openBackupStore(destination, settings);
  await requireOutside(source.store, target);
  const targetLog = new Log(target);
  // The destination is read first, or another backup that runs beside this one could make it seem ahead.
  const held = await targetLog.latest();
  const newest = await source.open();
  await requireAncestor(source, newest, targetLog, held);
  await requireOwnRuns(source, targetLog, held);
  const route: BackupRoute = { source, target, scratch: new Scratch(), signal, progress };

  /** Another backup of the same bundle may have been first. */
  async function requireSame(path: string, content: Uint8Array): Promise<void> {
    const found = await target.read(path);
    if (!found || Buffer.compare(found, content) !== 0) throw divergedError(source, targetLog);
  }

  async function copy(): Promise<BackupResult> {
    const { version, files, bytes, brokenTags, passesVacuumed } = await prepare(route, held, newest);
    await targetLog.requireHolds(held);
    // A run creates this commit last, and would only then find that a writer has taken its place.
    if (passesVacuumed && (await hasOtherCommit(source, targetLog, held.number + 1)))
      throw divergedError(source, targetLog);
    await copyCommits(route, held, version, requireSame, { atOnce: passesVacuumed });
    await clearFinishedRuns(target, version.number);
    if (
      version.number > 1 &&
      !(await checkpointVersions(target).catch((): number[] => [])).includes(version.number)
    )
      await keepCheckpoint(target, version, Number.POSITIVE_INFINITY);
    for (const name of brokenTags)
      caller.warn(`the bundle lacks files of the version tagged ${name}, so the backup lacks them too.`);
    warnOfFilesInPlace(version, caller);
    return {
      location: target.location,
      version: version.number,
      commits: version.number - held.number,
      files,
      bytes,
    };
  }
  const result = await withLease(target, 'commit', copy, signal).finally(() => route.scratch.remove());
  caller.notice(summaryOf(result));
  return result;
}

/** Copies the files of the versions after `held`, up to `newest` or to a later one if VACUUM overtakes that. */
async function prepare(route: BackupRoute, held: Version, newest: Version): Promise<Prepared> {
  const { source, target, signal } = route;
  const sound = new Set(filesOf(held.snapshot).map(({ path }) => path));
  const total = { files: 0, bytes: 0 };
  for (let round = 1, version = newest; round <= MOST_ROUNDS; round++) {
    const added = await filesOfVersions(source, held.number + 1, version.number, signal);
    const current = filesOf(version.snapshot);
    const tagged = new Map<string, HashedFile[]>();
    for (const tag of version.tags) {
      const files = filesOf((await source.open(tag.version)).snapshot);
      tagged.set(tag.name, files);
      if (tag.version <= held.number) for (const { path } of files) sound.add(path);
    }
    // The newest version's files go first, which leaves VACUUM the least time to take them.
    const needed = [current, ...tagged.values(), [...added.values()]].flat();
    const wanted = await lackedFiles(route, needed, sound);
    const { files, bytes, gone } = await copyFiles(route, wanted, ({ path }, twin, stop) =>
      target.upload(path, twin, stop),
    );
    total.files += files;
    total.bytes += bytes;
    for (const { path } of needed) if (!gone.has(path)) sound.add(path);

    const isGone = ({ path }: HashedFile): boolean => gone.has(path);
    const brokenTags = [...tagged].filter(([, files]) => files.some(isGone)).map(([name]) => name);
    const lost = current.find(isGone);
    const prepared = { version, brokenTags, passesVacuumed: [...added.values()].some(isGone), ...total };
    if (!lost && brokenTags.length === 0) return prepared;
    const later = await source.open();
    await source.requireHolds(version);
    // A tag that still stands was not dropped and vacuumed meanwhile, so no later version would bring its files back.
    const stands = (name: string): boolean => later.tags.some((tag) => tag.name === name);
    if (!lost && brokenTags.every(stands)) return prepared;
    if (lost && later.hash === version.hash) throw lostError(lost);
    version = later;
  }
  throw new FlightcaseError(
    'conflict',
    `Files of ${source.store.location} went missing before they could be copied, in ${MOST_ROUNDS} versions in a row. ` +
      'Let VACUUM keep more versions, or check the bundle with VERIFY DATA.',
  );
}

/**
 * Those of some files that the destination needs, each once. One that is there but not known to be `sound` is read, since
 * it may be left from a copy that another tool broke off.
 */
async function lackedFiles(
  { target, signal }: Route,
  files: readonly HashedFile[],
  sound: ReadonlySet<string>,
): Promise<HashedFile[]> {
  const distinct = [...new Map(files.map((file) => [file.path, file])).values()];
  const absent = new Set(await missingFiles(target, distinct));
  const lacked: HashedFile[] = [];
  for (const file of distinct) {
    if (absent.has(file) || (!sound.has(file.path) && (await target.hash(file.path, signal)) !== file.hash))
      lacked.push(file);
  }
  return lacked;
}

function warnOfFilesInPlace({ snapshot }: Version, { warn }: Caller): void {
  const blocks = allBlocks(snapshot).filter(({ inPlace }) => inPlace);
  const sources = [...new Set(blocks.flatMap(({ origins }) => origins.map(({ source }) => source)))];
  if (sources.length === 0) return;
  warn(
    `the bundle refers to ${counted(sources.length, 'file')} in place (copy = 'false'), such as ${sources[0]}. ` +
      'The backup holds their addresses and not their rows, so back them up too.',
  );
}

function summaryOf({ location, version, commits, files, bytes }: BackupResult): string {
  if (commits + files === 0) return `${location} is up to date, at version ${version}.`;
  const copied = `${counted(commits, 'commit')} and ${counted(files, 'file')} of ${counted(bytes, 'byte')}`;
  return `Backed up version ${version} to ${location}: copied ${copied}.`;
}
