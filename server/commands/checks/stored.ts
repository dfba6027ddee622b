// Runs the checks that a bundle keeps: on demand, and as the guard of a commit.
import { FlightcaseError } from '../../../connectors/error.js';
import type { Commit } from '../../bundle/commit.js';
import { counted } from '../../bundle/describe.js';
import type { Transaction } from '../../change/transaction.js';
import { findingText, resultLines, titleOf } from '../../checks/report/human.js';
import { type CheckResult, failures } from '../../checks/result.js';
import { printable } from '../../output/table.js';
import { literal } from '../../sql/quote.js';
import { CheckFault } from './plan.js';
import { runChecks } from './run.js';

/** The results of the checks for a commit that they allow: what the log records, and what the user is warned of. */
export interface Clearance {
  record: Commit['checks'];
  warnings: string[];
}

export async function runStored(transaction: Transaction): Promise<CheckResult[]> {
  try {
    return await runChecks(transaction, transaction.snapshot.checks);
  } catch (cause) {
    if (!(cause instanceof CheckFault)) throw cause;
    const name = literal(cause.check.name);
    const cure = `UNDO the change that broke it, IMPORT CHECKS again from a corrected suite, or DROP CHECK ${name}.`;
    throw new FlightcaseError(cause.code, `The check ${name} cannot run. ${cause.message} ${cure}`, {
      cause,
    });
  }
}

/** Throws unless the snapshot of `transaction` may be committed. `context` ends the first sentence of a refusal. */
export async function guardCommit(transaction: Transaction, context: string): Promise<Clearance> {
  const results = await runStored(transaction);
  const errors = failures(results, 'error');
  if (errors.length > 0) {
    const lines = [
      `The commit is blocked by ${counted(errors.length, 'failed rule')}${context}.`,
      ...resultLines(errors),
      'Nothing was committed. Mend the rows with DELETE or UPDATE, or UNDO the change, and COMMIT again. ' +
        'If a rule is out of date, IMPORT CHECKS from a corrected suite.',
    ];
    throw new FlightcaseError('invalid', lines.join('\n'));
  }
  return {
    // No sample goes into the log, where a later DELETE could not reach it.
    record: results.map(({ check, rule, target, severity, status, value, expected }) => ({
      check,
      rule,
      target,
      severity,
      status,
      value,
      expected,
    })),
    warnings: failures(results, 'warning').map((result) =>
      printable(`${result.check}: ${titleOf(result)}: ${findingText(result)}.`),
    ),
  };
}
