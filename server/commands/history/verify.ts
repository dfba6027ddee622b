import { FlightcaseError } from '../../../connectors/error.js';
import { counted } from '../../bundle/describe.js';
import { indexFiles } from '../../bundle/operations/indexes.js';
import { allBlocks, filesOf } from '../../bundle/snapshot.js';
import { NO_VERSION } from '../../bundle/version.js';
import type { Statement } from '../../change/statement.js';

const LISTED_FAULTS = 20;

/** Replays the whole log, past any checkpoint, and reads each stored file of the open version. */
export async function verifyData({ session, signal, notice, progress }: Statement): Promise<void> {
  const { log, store, edition, files } = session.bundle;
  let commits = 0;
  for await (const _ of log.after(NO_VERSION)) commits++;
  if (commits < edition.version.number) throw log.missingError(commits + 1);

  const stored = filesOf(edition.snapshot).filter(({ path }) => !files.isStaged(path));
  const faults: string[] = [];
  const segments = new Set(indexFiles(edition.snapshot).map(({ path }) => path));
  let isOnlyIndexes = true;
  for (const [done, { path, hash }] of stored.entries()) {
    progress('Verifying', done / stored.length);
    const found = await store.hash(path, signal);
    if (found === hash) continue;
    isOnlyIndexes &&= segments.has(path);
    const source = allBlocks(edition.snapshot).find((block) => block.path === path)?.origins[0]?.source;
    faults.push(`${path}${source ? ` (from ${source})` : ''} ${found ? 'has changed' : 'is missing'}`);
  }
  const inPlace = allBlocks(edition.snapshot).filter((block) => block.inPlace);
  if (faults.length === 0 && inPlace.length > 0) await (await files.inPlaceBlocks()).verify(inPlace, signal);
  if (faults.length > 0) {
    const more = faults.length > LISTED_FAULTS ? `; and ${faults.length - LISTED_FAULTS} more` : '';
    const cure = isOnlyIndexes ? 'Run REINDEX' : 'Put back a good copy, or REPLACE the source with itself';
    throw new FlightcaseError(
      'damaged',
      `The bundle is damaged: ${faults.slice(0, LISTED_FAULTS).join('; ')}${more}. ${cure}.`,
    );
  }
  notice(
    `Verified ${counted(commits, 'commit')} and ${counted(stored.length + inPlace.length, 'file')}: all are intact.`,
  );
}
