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

/** Runs a statement's changes, and adds them to the draft under `description` if there are any. */
export async function change(
  statement: Statement,
  description: string,
  make: (transaction: Transaction) => Promise<unknown> | unknown,
): Promise<Outcome> {
  const { bundle } = statement.session;
  requireWritable(bundle);
  const transaction = await Transaction.start(statement);
  await make(transaction);
  await finish(transaction);
  const warnings = temporaryFunctionWarnings(bundle.edition, transaction);
  if (transaction.operations.length > 0)
    bundle.update([...bundle.changes, transaction.toChange(description)]);
  for (const notice of transaction.notices) statement.notice(notice);
  for (const warning of warnings) statement.warn(warning);
  return { affectedRows: transaction.affectedRows };
}
