// IMPORT CHECKS and CHECK.
import { isDeepStrictEqual } from 'node:util';
import { FlightcaseError } from '../../../connectors/error.js';
import { counted } from '../../bundle/describe.js';
import { type Outcome, type Statement, tableOutcome } from '../../change/statement.js';
import { Work } from '../../change/transaction.js';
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

export async function importChecks(work: Work, suite: SuiteSource): Promise<void> {
  const checks = await loadSuite(work, suite);
  for (const check of checks) {
    const old = named(work.snapshot.checks, check.name);
    if (old && sameContent(old, check)) continue;
    if (old && old.name !== check.name) work.apply({ type: 'dropCheck', name: old.name });
    work.apply({ type: 'setCheck', check });
  }
  const rules = checks.reduce((sum, check) => sum + check.rules.length, 0);
  work.notices.push(`Imported ${counted(checks.length, 'check')} with ${counted(rules, 'rule')}.`);
}

export async function check(suite: SuiteSource | undefined, statement: Statement): Promise<Outcome> {
  const work = await Work.start(statement);
  const { store, edition } = work.bundle;
  if (!suite && work.snapshot.checks.length === 0)
    throw new FlightcaseError(
      'not_found',
      "The bundle has no checks. Name a suite to run, or store one with IMPORT CHECKS FROM 'suite.yaml'.",
    );
  const results = suite ? await runChecks(work, await loadSuite(work, suite)) : await runStored(work);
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
