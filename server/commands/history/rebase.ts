// Puts a draft on top of the commits that have come first. The result always equals some order of the writers.
//
// Each statement is made again on the new snapshot, which is the order of the log. That is a conflict where it rests on
// what another has replaced, or would now do something else than its user was told. There is one other order: when
// the others have only added rows, a DELETE or UPDATE may count as having come before them.
import { FlightcaseError } from '../../../connectors/error.js';
import type { Commit } from '../../bundle/commit.js';
import { type Footprint, footprintOf, partInCommon } from '../../bundle/footprint.js';
import { pendingTags } from '../../bundle/replay.js';
import { allBlocks, type Snapshot } from '../../bundle/snapshot.js';
import type { Version } from '../../bundle/version.js';
import { finish } from '../../change/change.js';
import type { OpenBundle } from '../../change/open-bundle.js';
import { clash, type Race } from '../../change/race.js';
import type { Statement } from '../../change/statement.js';
import { type DraftChange, Transaction } from '../../change/transaction.js';

/** A draft's statements, and the version that they were made on. */
export interface PendingCommit {
  parent: Version;
  statements: readonly DraftChange[];
}

/** A statement that is run again from the start may lose every race against a writer who is quicker. */
const MOST_RERUNS = 16;
const CLASHES = ['conflict', 'invalid', 'exists', 'not_found'];

export async function rebase(
  bundle: OpenBundle,
  pending: PendingCommit,
  lostRaces: number,
  statement: Statement,
): Promise<PendingCommit> {
  const { location } = bundle.store;
  if (bundle.access === 'creating') {
    const cure = 'Use CREATE … IF NOT EXISTS to add to it, or choose another path';
    throw new FlightcaseError(
      'conflict',
      `Commit conflict: another writer has just created ${location}. ${cure}.`,
    );
  }
  const conflict = ({ author, version, message }: Commit, reason: string, cause?: unknown): FlightcaseError =>
    new FlightcaseError(
      'conflict',
      `Commit conflict: ${author} has committed version ${version} ('${message}') meanwhile, and ${reason}. ` +
        `${statement.session.howToStartOver}, and repeat the changes.`,
      { cause },
    );

  let { parent } = pending;
  const others: Commit[] = [];
  for await (const { commit, version } of bundle.log.after(parent)) {
    const reason = clashWith(commit, pending);
    if (reason) throw conflict(commit, reason);
    others.push(commit);
    parent = version;
  }
  const last = others.at(-1);
  if (!last) {
    await bundle.log.requireHolds(parent);
    throw new FlightcaseError(
      'damaged',
      `Version ${parent.number + 1} of ${location} can be neither written nor read.`,
    );
  }
  try {
    if (lostRaces > MOST_RERUNS && pending.statements.some(({ isRerun }) => isRerun))
      throw clash(`this commit has lost ${lostRaces} races in a row`);
    return { parent, statements: await redone(pending, parent, others, statement) };
  } catch (cause) {
    if (!(cause instanceof FlightcaseError) || !CLASHES.includes(cause.code)) throw cause;
    const reason =
      cause.code === 'conflict' ? cause.message : `after that: ${cause.message.replace(/\.$/, '')}`;
    throw conflict(last, reason, cause);
  }
}

/** Why the draft cannot follow a commit, as far as their operations tell. */
function clashWith(commit: Commit, { parent, statements }: PendingCommit): string | undefined {
  const all = commit.changes.map(({ operations }) => footprintOf(operations));
  for (const { description, operations, redo, hasReadRows } of statements) {
    if (!redo) return `"${description}" cannot be combined with another commit`;
    const { writes, replaced } = footprintOf(operations);
    const ours: Footprint = { writes: hasReadRows ? new Set([...writes, 'rows']) : writes, replaced };
    for (const theirs of all) {
      const part = partInCommon(ours, theirs);
      if (part)
        return `that has changed the ${part === 'definitions' ? 'columns, rules or joins' : part}, on which "${description}" rests`;
      // Beyond the parent's ids, one number stands for different blocks on the two sides.
      if ([...replaced].some((id) => id < parent.snapshot.nextId && theirs.replaced.has(id)))
        return `that has rewritten a block which "${description}" rewrites too`;
    }
  }
  return undefined;
}

async function redone(
  pending: PendingCommit,
  parent: Version,
  others: readonly Commit[],
  statement: Statement,
): Promise<DraftChange[]> {
  const firstOwnId = { before: pending.parent.snapshot.nextId, now: parent.snapshot.nextId };
  const changes = others.flatMap((commit) => commit.changes);
  const known = new Set(allBlocks(pending.parent.snapshot).map(({ id }) => id));
  const theirs: Race['theirs'] = {
    writes: new Set(changes.flatMap(({ operations }) => [...footprintOf(operations).writes])),
    blocks: new Set(allBlocks(parent.snapshot).flatMap(({ id }) => (known.has(id) ? [] : id))),
  };
  // A change without operations is an edit that found no row, and so has read them all. So has a tag, which shows them.
  const areBlind = changes.every(
    ({ operations }) =>
      operations.length > 0 &&
      footprintOf(operations).replaced.size === 0 &&
      !operations.some(({ type }) => type === 'createTag'),
  );
  const comesFirst = areBlind && arrivesAlone(parent.snapshot) && pending.statements.every(canComeFirst);

  const statements: DraftChange[] = [];
  let before = pending.parent.snapshot;
  let { snapshot, tags } = parent;
  for (const old of pending.statements) {
    const again = await Transaction.start(statement, snapshot, tags);
    await old.redo?.(again, { operations: old.operations, before, firstOwnId, theirs, comesFirst });
    await finish(again);
    const { operations } = again;
    ({ snapshot } = again);
    tags = pendingTags(tags, operations, parent);
    if (operations.length > 0 || old.hasReadRows) statements.push({ ...old, operations, snapshot });
    before = old.snapshot;
  }
  return statements;
}

/** Whether what becomes of arriving rows depends on no other rows. */
function arrivesAlone({ packs, rules, steps }: Snapshot): boolean {
  return packs.length === 1 && ![...rules, ...steps].some(({ wide }) => wide);
}

/** One that is run again, as DETACH is, would act on the others' rows too. */
function canComeFirst({ isRerun, operations }: DraftChange): boolean {
  return !isRerun || !footprintOf(operations).writes.has('rows');
}
