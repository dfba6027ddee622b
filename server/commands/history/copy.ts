import { FlightcaseError } from '../../../connectors/error.js';
import type { Settings } from '../../../connectors/settings.js';
import { openStore } from '../../../connectors/stores/open-store.js';
import type { Store } from '../../../connectors/stores/store.js';
import { keepCheckpoint } from '../../bundle/checkpoint.js';
import { incomingRuns, unfinishedBackupError } from '../../bundle/incoming.js';
import { withLease } from '../../bundle/lease.js';
import { Log } from '../../bundle/log.js';
import { filesOf } from '../../bundle/snapshot.js';
import { NO_VERSION } from '../../bundle/version.js';
import { filesOfVersions } from '../../bundle/version-files.js';
import type { OpenBundle } from '../../change/open-bundle.js';
import type { Statement } from '../../change/statement.js';
import { requireStored } from './commit.js';
import { copyCommits, copyFiles, lostError, type Route } from './transfer.js';

export function existsError(store: Store): FlightcaseError {
  return new FlightcaseError(
    'exists',
    `A bundle already exists at ${store.location}. OPEN it, or choose another path.`,
  );
}

/** The log of a place where there is no bundle yet. */
export async function newLog(location: string, settings: Settings): Promise<Log> {
  const log = new Log(await openStore(location, settings));
  if ((await log.latest()).number > 0) throw existsError(log.store);
  if ((await incomingRuns(log.store)).length > 0) throw unfinishedBackupError(log.store, 0);
  return log;
}

/** Copies a bundle up to its open version, with all of its history that VACUUM has left. */
export async function copyHistory(
  { log, store, edition, scratch }: OpenBundle,
  target: Store,
  { signal, progress }: Statement,
): Promise<void> {
  const { version } = edition;
  const current = filesOf(version.snapshot);
  await requireStored(store, current, 'The bundle cannot be copied');
  const needed = await filesOfVersions(log, 1, version.number, signal);
  const route: Route = { source: log, target, scratch, signal, progress };

  async function copy(): Promise<void> {
    const { gone } = await copyFiles(route, [...needed.values()], (...file) => target.publish(...file));
    const lost = current.find(({ path }) => gone.has(path));
    if (lost) throw lostError(lost);
    await copyCommits(route, NO_VERSION, version, () => {
      throw existsError(target);
    });
    if (version.number > 1) await keepCheckpoint(target, version, Number.POSITIVE_INFINITY);
  }
  await withLease(target, 'commit', copy, signal);
}
