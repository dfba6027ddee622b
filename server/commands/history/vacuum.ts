import { abortError, FlightcaseError } from '../../../connectors/error.js';
import { CHECKPOINT_FOLDER } from '../../bundle/checkpoint.js';
import { counted } from '../../bundle/describe.js';
import { HISTORY_FOLDER } from '../../bundle/history.js';
import { withLease } from '../../bundle/lease.js';
import { DATA_FOLDERS, filesOf } from '../../bundle/snapshot.js';
import { LOG_FOLDER } from '../../bundle/version.js';
import { filesOfVersions } from '../../bundle/version-files.js';
import type { Statement } from '../../change/statement.js';

/** Only files that we could have written are ever removed: those named by a hash, and those of a write that died. */
const HASHED = /^[0-9a-f]{64}\b/;
const UNFINISHED = /^\.[0-9a-f-]{36}\.tmp$/;

/** Removes the files that no version needs, or with `keep` none of the last so many. The log stays whole. */
export async function vacuum(
  keep: number | undefined,
  { session, signal, notice }: Statement,
): Promise<void> {
  if (keep !== undefined && !(Number.isInteger(keep) && keep >= 1)) {
    throw new FlightcaseError('invalid', 'VACUUM must keep at least 1 version.');
  }
  const { log, store, edition } = session.bundle;
  let files = 0;
  let bytes = 0;

  async function sweep(): Promise<void> {
    const { number } = await log.open();
    const needed = await filesOfVersions(log, Math.max(1, number - (keep ?? number) + 1));
    // This session's own draft may have taken blocks back from an old version.
    if (edition.changes.length > 0) for (const file of filesOf(edition.snapshot)) needed.set(file.path, file);
    for (const folder of [...DATA_FOLDERS, LOG_FOLDER, CHECKPOINT_FOLDER, HISTORY_FOLDER]) {
      for (const { name, size } of await store.list(folder)) {
        const path = `${folder}/${name}`;
        if (!UNFINISHED.test(name) && (!HASHED.test(name) || needed.has(path))) continue;
        if (signal?.aborted) throw abortError(signal);
        await store.remove(path);
        files++;
        bytes += size;
      }
    }
  }

  await withLease(store, 'vacuum', sweep, signal);
  notice(`Removed ${counted(files, 'file')} of ${counted(bytes, 'byte')}.`);
}
