// Lets a backup add several commits as one step, where the versions between them lack files and must never be the newest.
//
// It announces the run with an empty file named `<first>-<last>`, and creates the commits from the last to the first.
// Until the first exists they lie behind a gap, which the marker tells from damage: the log ends there. Because of that
// order, any commit without a successor is the last of some run and has its files, so backups that run side by side can
// fill each other's gaps.
import { FlightcaseError } from '../../connectors/error.js';
import type { Store } from '../../connectors/stores/store.js';
import { LOG_FOLDER, logPath, numbered, numbersIn } from './version.js';

/** A folder of their own, so that finding the markers does not list a long log. */
const INCOMING_FOLDER = `${LOG_FOLDER}/incoming`;

/** The commits from `first` to `last`. */
export interface IncomingRun {
  first: number;
  last: number;
}

function markerPath({ first, last }: IncomingRun): string {
  return `${INCOMING_FOLDER}/${numbered(first)}-${numbered(last)}`;
}

export function announceRun(store: Store, run: IncomingRun): Promise<void> {
  return store.write(markerPath(run), new Uint8Array());
}

export async function incomingRuns(store: Store): Promise<IncomingRun[]> {
  return ((await store.names(INCOMING_FOLDER)) ?? [])
    .filter((name) => /^\d{8}-\d{8}$/.test(name))
    .map((name) => ({ first: Number(name.slice(0, 8)), last: Number(name.slice(9)) }));
}

/** Whether one run takes in all the commits from `first` to `last`. */
export async function isIncoming(store: Store, first: number, last: number): Promise<boolean> {
  return (await incomingRuns(store)).some((run) => run.first <= first && last <= run.last);
}

/**
 * Removes the markers of the runs that end at or before `reached`, a version of the log, and gives the other runs. A marker
 * that stayed would pass off the later loss of one of its commits as the end of the log.
 */
export async function clearFinishedRuns(store: Store, reached: number): Promise<IncomingRun[]> {
  const runs = await incomingRuns(store);
  for (const run of runs) if (run.last <= reached) await store.remove(markerPath(run));
  return runs.filter(({ last }) => last > reached);
}

/** Removes the runs' commits after `newest`, and then their markers. It needs a vacuum's lease, which excludes backups. */
export async function discardRuns(store: Store, runs: readonly IncomingRun[], newest: number): Promise<void> {
  const numbers = numbersIn((await store.names(LOG_FOLDER)) ?? [], 'yaml').filter(
    (number) => number > newest && runs.some(({ last }) => number <= last),
  );
  // The lowest goes first, so that what an interruption leaves still ends in a whole version.
  for (const number of numbers.sort((a, b) => a - b)) await store.remove(logPath(number));
  for (const run of runs) await store.remove(markerPath(run));
}

/** For a writer that finds an unfinished run after version `newest`. */
export function unfinishedBackupError({ location }: Store, newest: number): FlightcaseError {
  const wayOut =
    newest > 0
      ? `run EXTEND; VACUUM on ${location}, which discards the unfinished part and keeps version ${newest}`
      : `delete ${location}, which holds no version yet`;
  return new FlightcaseError(
    'conflict',
    `A backup to ${location} has not finished, so no other commit can be added there. Let it finish, or run it again. ` +
      `If its source is lost, ${wayOut}.`,
  );
}
