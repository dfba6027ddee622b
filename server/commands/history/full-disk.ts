// VACUUM is most wanted on a full disk, which may refuse even the empty file of its lease. Without a lease it must not
// remove a block, since a commit that begins just then may use it. So it makes room with files that no commit can need.
import { FlightcaseError, systemCode } from '../../../connectors/error.js';
import type { Store } from '../../../connectors/stores/store.js';
import { waitForCommits, withLease } from '../../bundle/lease.js';
import { type StoredFile, storedFiles } from '../../bundle/stored-files.js';

/** Runs `work` under a vacuum's lease. It is told which files were removed to make room for that. */
export async function withVacuumLease<T>(
  store: Store,
  work: (removed: readonly StoredFile[]) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const removed: StoredFile[] = [];
  let rounds: StoredFile[][] | undefined;
  let hasLease = false;
  const begin = (): Promise<T> => {
    hasLease = true;
    return work(removed);
  };
  for (;;) {
    try {
      return await withLease(store, 'vacuum', begin, signal);
    } catch (error) {
      if (hasLease || !isFull(error)) throw error;
      rounds ??= spareFiles(await storedFiles(store));
      const round = rounds.shift();
      if (!round) throw noRoomError(store, error);
      // An unfinished file that was listed before a moment without commits is of a write that has died.
      await waitForCommits(store, signal);
      for (const file of round) await store.remove(file.path);
      removed.push(...round);
    }
  }
}

/** What to remove before each new try: first all that is unfinished, then one cache at a time, the newest checkpoint last. */
function spareFiles(files: readonly StoredFile[]): StoredFile[][] {
  const caches = files.filter(({ role }) => role === 'cache');
  const newest = caches.findLast(({ path }) => path.endsWith('.json'));
  return [
    files.filter(({ role }) => role === 'unfinished'),
    ...caches.filter((file) => file !== newest).map((file) => [file]),
    ...(newest ? [[newest]] : []),
  ];
}

function isFull(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return ['ENOSPC', 'EDQUOT'].includes(systemCode(error) ?? '') || isFull(error.cause);
}

function noRoomError(store: Store, cause: unknown): FlightcaseError {
  return new FlightcaseError(
    'unavailable',
    `Cannot vacuum ${store.location}: the disk or its quota is full, and has no room even for the empty file that keeps ` +
      'commits away meanwhile. Remove any one file from that disk, outside the bundle, and try again.',
    { cause },
  );
}
