// A commit stores its files, and then creates the next log file if no other writer has. A crash at any
// point leaves the old version or the new one, and at worst some files for VACUUM.

import { userInfo } from 'node:os';
import { posix } from 'node:path';
import { abortError, FlightcaseError } from '../../../connectors/error.js';
import type { HashedFile, Store } from '../../../connectors/stores/store.js';
import { withLease } from '../../bundle/lease.js';
import { filesOf } from '../../bundle/snapshot.js';
import type { Version } from '../../bundle/version.js';
import { filesBeyond } from '../../bundle/version-files.js';
import { requireWritable } from '../../change/change.js';
import type { OpenBundle } from '../../change/open-bundle.js';
import type { Statement } from '../../change/statement.js';
import { Transaction } from '../../change/transaction.js';
import type { Configuration } from '../../config/configuration.js';
import type { Clearance } from '../checks/stored.js';
import { type PendingCommit, rebase } from './rebase.js';

const UPLOADS_AT_ONCE = 8;

export function authorOf(configuration: Configuration): string {
  try {
    return configuration.get('system', 'author') ?? userInfo().username;
  } catch {
    // A container's user may have no name.
    return 'unknown';
  }
}

export async function commit(message: string, statement: Statement): Promise<void> {
  const { bundle } = statement.session;
  requireWritable(bundle);
  let pending: PendingCommit = { parent: bundle.edition.version, statements: bundle.statements };
  const published = new Set<string>();
  let clearance = await runChecks(pending, statement, '');

  async function write(): Promise<Version | undefined> {
    for (let lostRaces = 1; hasContent(pending); lostRaces++) {
      await publish(bundle, pending, published, statement);
      if (statement.signal?.aborted) throw abortError(statement.signal);
      const version = await bundle.log.append(pending.parent, {
        author: authorOf(bundle.configuration),
        message,
        changes: pending.statements.map(({ description, operations }) => ({ description, operations })),
        checks: clearance?.record,
      });
      if (version) return version;
      pending = await rebase(bundle, pending, lostRaces, statement);
      // The session takes the rebased changes first, so that if the checks now block them, the user sees and mends
      // those.
      bundle.update(pending.statements, pending.parent);
      const context = `, on top of version ${pending.parent.number}, which another writer has committed meanwhile`;
      clearance = await runChecks(pending, statement, context);
    }
    return undefined;
  }

  // Before the lease and the blocks, so that nothing is written into another bundle's folder.
  if (hasContent(pending)) await bundle.log.requireHolds(pending.parent);
  const version = hasContent(pending)
    ? await withLease(bundle.store, 'commit', write, statement.signal)
    : undefined;
  if (bundle.access === 'creating') bundle.access = 'extending';
  bundle.update([], version ?? pending.parent);
  await bundle.files.unstage();
  for (const warning of clearance?.warnings ?? []) statement.warn(warning);
  if (!version)
    statement.notice(`Nothing has changed, so the bundle stays at version ${pending.parent.number}.`);
  else if (bundle.access !== 'temporary')
    statement.notice(`Committed version ${version.number} of ${bundle.store.location}.`);
  else
    statement.notice(`Committed version ${version.number} of a temporary bundle. EXTEND TO 'path' keeps it.`);
}

/** Whether committing would make a version. A bundle's first version is made even without changes. */
export function hasContent({ parent, statements }: PendingCommit): boolean {
  return statements.some(({ operations }) => operations.length > 0) || parent.number === 0;
}

/** Throws if the bundle's checks block the commit. */
async function runChecks(
  pending: PendingCommit,
  statement: Statement,
  context: string,
): Promise<Clearance | undefined> {
  const snapshot = pending.statements.at(-1)?.snapshot;
  if (!snapshot?.checks.length || !hasContent(pending)) return undefined;
  const { guardCommit } = await import('../checks/stored.js');
  return guardCommit(await Transaction.start(statement, snapshot), context);
}

/** Stores the staged files that the new version needs, and makes sure of those that it takes back from an old one. */
async function publish(
  bundle: OpenBundle,
  { parent, statements }: PendingCommit,
  published: Set<string>,
  statement: Statement,
): Promise<void> {
  const { store, files } = bundle;
  const needed = filesBeyond(statements.at(-1)?.snapshot ?? parent.snapshot, parent.snapshot).filter(
    ({ path }) => !published.has(path),
  );
  const unstaged = needed.filter(({ path }) => !files.isStaged(path));
  // Listing all of the parent's files would be most of an append's time, in a table of many blocks.
  const had = new Set(unstaged.length > 0 ? filesOf(parent.snapshot).map(({ path }) => path) : []);
  const revived = unstaged.filter(({ path }) => !had.has(path));
  await requireStored(store, revived, 'The changes cannot be committed');
  // A VACUUM may have run since a tag was made for an earlier version.
  for (const operation of statements.flatMap(({ operations }) => operations)) {
    if (
      operation.type !== 'createTag' ||
      operation.version === undefined ||
      operation.version === parent.number
    )
      continue;
    const { snapshot } = await bundle.log.open(operation.version);
    await requireStored(store, filesOf(snapshot), `The tag ${operation.name} cannot be committed`);
  }
  const staged = needed.filter(({ path }) => files.isStaged(path));
  for (let done = 0; done < staged.length; done += UPLOADS_AT_ONCE) {
    statement.progress('Storing blocks', done / staged.length);
    const group = staged.slice(done, done + UPLOADS_AT_ONCE);
    // No upload may go on after the lease is released, so a failure waits for the others.
    const results = await Promise.allSettled(
      group.map((file) => store.publish(file, files.localPath(file.path), statement.signal)),
    );
    for (const result of results) if (result.status === 'rejected') throw result.reason;
    for (const { path } of group) published.add(path);
  }
}

/** Those of some files that a store does not have. A store that cannot list is taken to have them all. */
export async function missingFiles(store: Store, files: readonly HashedFile[]): Promise<HashedFile[]> {
  const missing: HashedFile[] = [];
  for (const folder of new Set(files.map(({ path }) => posix.dirname(path)))) {
    const names = await store.names(folder);
    const present = new Set(names?.map((name) => `${folder}/${name}`));
    if (names)
      missing.push(...files.filter(({ path }) => posix.dirname(path) === folder && !present.has(path)));
  }
  return missing;
}

export async function requireStored(store: Store, files: readonly HashedFile[], lead: string): Promise<void> {
  const [missing] = await missingFiles(store, files);
  if (missing)
    throw new FlightcaseError(
      'not_found',
      `${lead}: ${missing.path} is missing. VACUUM may have removed it.`,
    );
}
