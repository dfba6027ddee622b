import { copyFile, rm } from 'node:fs/promises';
import { FlightcaseError } from '../../../connectors/error.js';
import { hashFile } from '../../../connectors/file-hash.js';
import type { Settings } from '../../../connectors/settings.js';
import { openStore } from '../../../connectors/stores/open-store.js';
import type { Store } from '../../../connectors/stores/store.js';
import { keepCheckpoint } from '../../bundle/checkpoint.js';
import { withLease } from '../../bundle/lease.js';
import { Log } from '../../bundle/log.js';
import { filesOf } from '../../bundle/snapshot.js';
import { logPath } from '../../bundle/version.js';
import { filesOfVersions } from '../../bundle/version-files.js';
import type { OpenBundle } from '../../change/open-bundle.js';
import type { Statement } from '../../change/statement.js';
import { missingFiles, requireStored } from './commit.js';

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
  return log;
}

/** Copies a bundle up to its open version, with all of its history that VACUUM has left. */
export async function copyHistory(
  bundle: OpenBundle,
  target: Store,
  { signal, progress }: Statement,
): Promise<void> {
  const { log, store, edition, scratch } = bundle;
  await requireStored(store, filesOf(edition.snapshot), 'The bundle cannot be copied');
  const needed = await filesOfVersions(log, 1, edition.version.number);
  for (const { path } of await missingFiles(store, [...needed.values()])) needed.delete(path);

  async function copy(): Promise<void> {
    for (const [done, file] of [...needed.values()].entries()) {
      progress('Copying blocks', done / needed.size);
      const release = await bundle.files.holdFiles([file], signal);
      // A local store may hard-link the file that it is given, so it gets a copy. Otherwise damage to one bundle
      // would reach the other.
      const twin = scratch.newPath();
      await copyFile(bundle.files.localPath(file.path), twin).finally(release);
      if ((await hashFile(twin, signal)) !== file.hash) {
        throw new FlightcaseError(
          'damaged',
          `The bundle cannot be copied: ${file.path} has changed. Put back a good copy of it.`,
        );
      }
      await target.publish(file, twin, signal).finally(() => rm(twin));
    }
    for (let number = 1; number <= edition.version.number; number++) {
      const content = (await store.read(logPath(number))) ?? new Uint8Array();
      if (!(await target.createIfAbsent(logPath(number), content))) throw existsError(target);
    }
    if (edition.version.number > 1) await keepCheckpoint(target, edition.version, Number.POSITIVE_INFINITY);
  }
  await withLease(target, 'commit', copy, signal);
}
