// IMPORT CHECKS and CHECK.
import { isDeepStrictEqual } from 'node:util';
import { FlightcaseError } from '../../../connectors/error.js';
import { counted } from '../../bundle/describe.js';
import { type Outcome, type Statement, tableOutcome } from '../../change/statement.js';
import { Transaction } from '../../change/transaction.js';
import { resultLines } from '../../checks/report/human.js';
import { type CheckReport, failures } from '../../checks/result.js';
import type { SuiteSource } from '../../language/commands/checks.js';
import { named } from '../../sql/name.js';
import { loadSuite } from './load.js';
import { runChecks } from './run.js';
import { runStored } from './stored.js';

const RESULT_COLUMNS = {
  check: 'VARCHAR',
  target: 'VARCHAR',
  rule: 'VARCHAR',
  severity: 'VARCHAR',
  status: 'VARCHAR',
  value: 'VARCHAR',
  expected: 'VARCHAR',
  failing_rows: 'BIGINT',
  detail: 'VARCHAR',
};

export async function importChecks(transaction: Transaction, suite: SuiteSource): Promise<void> {
  const checks = await loadSuite(transaction, suite);
  for (const check of checks) {
    const old = named(transaction.snapshot.checks, check.name);
    if (old && sameContent(old, check)) continue;
    if (old && old.name !== check.name) transaction.apply({ type: 'dropCheck', name: old.name });
    transaction.apply({ type: 'setCheck', check });
  }
  const rules = checks.reduce((sum, check) => sum + check.rules.length, 0);
  transaction.notices.push(`Imported ${counted(checks.length, 'check')} with ${counted(rules, 'rule')}.`);
}

export async function check(suite: SuiteSource | undefined, statement: Statement): Promise<Outcome> {
  const transaction = await Transaction.start(statement);
  const { store, edition } = transaction.bundle;
  if (!suite && transaction.snapshot.checks.length === 0)
    throw new FlightcaseError(
      'not_found',
      "The bundle has no checks. Name a suite to run, or store one with IMPORT CHECKS FROM 'suite.yaml'.",
    );
  const results = suite
    ? await runChecks(transaction, await loadSuite(transaction, suite))
    : await runStored(transaction);
  const errors = failures(results, 'error');
  const report: CheckReport = {
    passed: errors.length === 0,
    bundle: store.location,
    version: edition.version.number,
    results,
  };
  const rows = results.map((r) => [
    ...[r.check, r.target, r.rule, r.severity, r.status],
    ...[r.value?.toString(), r.expected, r.failingRows, r.detail],
  ]);
  const lines = [`${counted(errors.length, 'rule')} failed.`, ...resultLines(errors)];
  const failure = report.passed ? undefined : new FlightcaseError('invalid', lines.join('\n'));
  return { ...(await tableOutcome(statement, RESULT_COLUMNS, rows)), report, failure };
}

/** A check that was read back from the log has no key whose value is undefined. */
function sameContent(a: object, b: object): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
}
