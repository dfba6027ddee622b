// Decides which files VACUUM keeps: those of the versions that KEEP names, of tagged ones, and of those being read.
import { FlightcaseError } from '../../../connectors/error.js';
import { readHistory } from '../../bundle/history.js';
import { versionsBeingRead } from '../../bundle/lease.js';
import type { Log } from '../../bundle/log.js';
import type { StoredFile } from '../../bundle/stored-files.js';
import type { Version } from '../../bundle/version.js';
import { filesOfChosenVersions, filesOfVersions } from '../../bundle/version-files.js';
import type { Edition } from '../../edition/edition.js';
import { currentPaths, newestBeside, taggedVersions } from '../../edition/needed-files.js';

const DAY_MS = 24 * 60 * 60_000;

/** With neither, every version is kept. */
export interface Keep {
  /** A number of versions. */
  keep?: number;
  days?: number;
}

export function validateKeep({ keep, days }: Keep): void {
  if (keep !== undefined && days !== undefined)
    throw new FlightcaseError('invalid', 'VACUUM keeps a number of versions or a number of days, not both.');
  if (keep !== undefined && !(Number.isInteger(keep) && keep >= 1))
    throw new FlightcaseError('invalid', 'VACUUM must keep at least 1 version.');
  if (days !== undefined && !(Number.isInteger(days) && days >= 0))
    throw new FlightcaseError('invalid', `VACUUM keeps a whole number of days, 0 or more, and not ${days}.`);
}

export class Retention {
  /** The versions before `first` that are kept all the same, because a reader holds a lease on them. */
  readonly beingRead: number[] = [];

  private constructor(
    private readonly log: Log,
    readonly newest: Version,
    /** The oldest version that KEEP names. */
    private readonly first: number,
    /** The versions before `first` that are kept for a tag. */
    readonly tagged: readonly number[],
    private readonly paths: Set<string>,
    private readonly signal?: AbortSignal,
  ) {}

  static async of(edition: Edition, keep: Keep, signal?: AbortSignal): Promise<Retention> {
    const { log } = edition.bundle;
    const found = await newestBeside(edition);
    // Where there is no bundle, this says so.
    const newest = found.number > 0 ? found : await log.open();
    const first = await firstKept(log, newest, keep);
    const tagged = taggedVersions(newest, edition).filter((number) => number < first);
    const paths = new Set([
      ...currentPaths(newest, edition),
      ...(await filesOfVersions(log, first, newest.number - 1, signal)).keys(),
      ...(await filesOfChosenVersions(log, tagged, signal)).keys(),
    ]);
    return new Retention(log, newest, first, tagged, paths, signal);
  }

  /** Takes in the readers that have begun since the last call, and fails if the bundle has been replaced. */
  async refresh(): Promise<void> {
    const { log, first, tagged, beingRead } = this;
    const added = (await versionsBeingRead(log.store)).filter(
      (number) => number < first && !tagged.includes(number) && !beingRead.includes(number),
    );
    for (const path of (await filesOfChosenVersions(log, added, this.signal)).keys()) this.paths.add(path);
    beingRead.push(...added);
    await log.requireHolds(this.newest);
  }

  mayRemove({ role, path }: StoredFile): boolean {
    return role === 'unfinished' || (role === 'data' && !this.paths.has(path));
  }
}

async function firstKept(log: Log, newest: Version, { keep = newest.number, days }: Keep): Promise<number> {
  if (days === undefined) return Math.max(1, newest.number - keep + 1);
  const since = Date.now() - days * DAY_MS;
  // Writers' clocks differ, so times need not rise. All that follows the first recent commit is kept, and so is the
  // version before it, which was the newest when the period began.
  const history = await readHistory(log.store, newest);
  const recent = history.find(({ timestamp }) => !(Date.parse(timestamp) <= since));
  return recent ? Math.max(1, recent.version - 1) : newest.number;
}
