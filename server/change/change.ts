// How a statement changes a bundle: in a transaction, whose operations join the draft only if all of it succeeds.
import { FlightcaseError } from '../../connectors/error.js';
import { temporaryFunctionWarnings } from '../functions/link.js';
import type { OpenBundle } from './open-bundle.js';
import type { Outcome, Statement } from './statement.js';
import { Transaction } from './transaction.js';

export function requireWritable(bundle: OpenBundle): void {
  if (bundle.access !== 'reading') return;
  throw new FlightcaseError('denied', 'The bundle is open for reading. Run EXTEND before changing it.');
}

/** Ends a transaction, by bringing the indexes up to date with whatever it did to blocks and columns. */
export async function finish(transaction: Transaction): Promise<void> {
  if (transaction.operations.length === 0 || transaction.snapshot.indexes.length === 0) return;
  await (await import('./update-indexes.js')).updateIndexes(transaction);
}

type Make = (transaction: Transaction) => Promise<unknown> | unknown;

/**
 * Runs a statement's changes, and adds them to the draft under `description` if there are any. `make` may look at nothing
 * but its transaction, since it is run again if another writer commits first, unless it sets a `redo` of its own.
 */
export function change(statement: Statement, description: string, make: Make): Promise<Outcome> {
  return addToDraft(statement, description, make, true);
}

/** The same for a statement that reads something outside the bundle, such as a file, and so must not run again. */
export function changeOnce(statement: Statement, description: string, make: Make): Promise<Outcome> {
  return addToDraft(statement, description, make, false);
}

async function addToDraft(
  statement: Statement,
  description: string,
  make: Make,
  mayRerun: boolean,
): Promise<Outcome> {
  const { bundle } = statement.session;
  requireWritable(bundle);
  const transaction = await Transaction.start(statement);
  await make(transaction);
  await finish(transaction);
  const warnings = temporaryFunctionWarnings(bundle.edition, transaction);
  if (transaction.operations.length > 0 || transaction.hasReadRows) {
    const rerun = mayRerun && !transaction.redo && { redo: make, isRerun: true };
    bundle.update([...bundle.statements, { ...transaction.toChange(description), ...rerun }]);
  }
  for (const notice of transaction.notices) statement.notice(notice);
  for (const warning of warnings) statement.warn(warning);
  return { affectedRows: transaction.affectedRows };
}
