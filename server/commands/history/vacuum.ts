import { inParallel } from '../../../connectors/stores/in-parallel.js';
import { counted } from '../../bundle/describe.js';
import { discardRuns, incomingRuns } from '../../bundle/incoming.js';
import { bytesIn, type StoredFile, storedFiles } from '../../bundle/stored-files.js';
import { requireWritable } from '../../change/change.js';
import { type Outcome, type Statement, tableOutcome } from '../../change/statement.js';
import { withVacuumLease } from './full-disk.js';
import { type Keep, Retention, validateKeep } from './retention.js';

const REMOVED_AT_ONCE = 8;
/** While it removes files, it looks this often for readers that have begun meanwhile. */
const REFRESH_MS = 250;
const LISTED_VERSIONS = 10;
const DRY_RUN_COLUMNS = { file: 'VARCHAR', kind: 'VARCHAR', bytes: 'BIGINT' };

/** Removes the files that no kept version needs. The log stays whole. */
export async function vacuum(command: Keep & { dryRun?: boolean }, statement: Statement): Promise<Outcome> {
  const { bundle } = statement.session;
  if (!command.dryRun) requireWritable(bundle);
  validateKeep(command);
  // Before the lease, which would be written into the other bundle.
  await bundle.log.requireHolds(bundle.edition.version);
  if (command.dryRun) return dryRun(command, statement);
  await withVacuumLease(bundle.store, (removed) => sweep(command, removed, statement), statement.signal);
  return {};
}

async function sweep(keep: Keep, removedBefore: readonly StoredFile[], statement: Statement): Promise<void> {
  const { session, signal, notice, progress } = statement;
  const { store } = session.bundle;
  const { retention, needless } = await survey(keep, statement);
  // Before their files go, or a later backup could join these commits to the log without them.
  const runs = await incomingRuns(store);
  if (runs.length > 0) await discardRuns(store, runs, retention.newest.number);
  if (runs.some(({ last }) => last > retention.newest.number)) notice('Discarded an unfinished backup.');
  const removed = [...removedBefore];
  let refreshedAt = performance.now();
  for (let done = 0; done < needless.length; done += REMOVED_AT_ONCE) {
    progress('Removing files', done / needless.length);
    if (performance.now() - refreshedAt > REFRESH_MS) {
      await retention.refresh();
      refreshedAt = performance.now();
    }
    const batch = needless.slice(done, done + REMOVED_AT_ONCE).filter((file) => retention.mayRemove(file));
    await inParallel(batch, REMOVED_AT_ONCE, signal, ({ path }) => store.remove(path));
    removed.push(...batch);
  }
  notice(`Removed ${amountOf(removed)}.`);
  for (const versions of spared(retention)) notice(`Kept the files of ${versions}.`);
}

async function dryRun(keep: Keep, statement: Statement): Promise<Outcome> {
  const { retention, needless } = await survey(keep, statement);
  const runs = await incomingRuns(statement.session.bundle.store);
  if (runs.some(({ last }) => last > retention.newest.number))
    statement.notice('Would discard an unfinished backup.');
  statement.notice(`Would remove ${amountOf(needless)}.`);
  for (const versions of spared(retention)) statement.notice(`Would keep the files of ${versions}.`);
  statement.notice('This was a dry run, so nothing has changed.');
  const rows = needless.map(({ path, kind, bytes }) => [path, kind, bytes]);
  return tableOutcome(statement, DRY_RUN_COLUMNS, rows);
}

async function survey(
  keep: Keep,
  { session: { bundle }, signal }: Statement,
): Promise<{ retention: Retention; needless: StoredFile[] }> {
  // A dry run does not hold commits back. With the listing first, the files of one that lands meanwhile count as needed.
  const files = await storedFiles(bundle.store);
  const retention = await Retention.of(bundle.edition, keep, signal);
  await retention.refresh();
  return { retention, needless: files.filter((file) => retention.mayRemove(file)) };
}

function amountOf(files: readonly StoredFile[]): string {
  return `${counted(files.length, 'file')} of ${counted(bytesIn(files), 'byte')}`;
}

/** The versions that are kept beyond those that KEEP names, each group with its reason. */
function spared({ tagged, beingRead }: Retention): string[] {
  const groups = Object.entries({ tagged, 'being read': beingRead }).filter(([, { length }]) => length > 0);
  return groups.map(([reason, numbers]) => {
    if (numbers.length === 1) return `version ${numbers[0]}, which is ${reason}`;
    if (numbers.length > LISTED_VERSIONS) return `${counted(numbers.length, 'version')} that are ${reason}`;
    return `versions ${numbers.toSorted((a, b) => a - b).join(', ')}, which are ${reason}`;
  });
}
