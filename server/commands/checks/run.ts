import { FlightcaseError } from '../../../connectors/error.js';
import type { Check } from '../../bundle/operations/checks.js';
import type { Transaction } from '../../change/transaction.js';
import { boundsText, missOf } from '../../checks/bounds.js';
import type { Finding } from '../../checks/probe.js';
import { type CheckResult, reportedValue, ruleText } from '../../checks/result.js';
import { sampleColumns, sampleSql, sharedScans, totalsSql } from '../../checks/scan.js';
import { CheckPlanner, type PlannedRule, plainMessage } from './plan.js';

type TextCells = (string | null)[];

/** Runs checks on the snapshot of `transaction`, and gives a result for each rule, in their order. */
export async function runChecks(transaction: Transaction, checks: readonly Check[]): Promise<CheckResult[]> {
  const planned = await new CheckPlanner(transaction, true).plan(checks);
  const findings = new Map<PlannedRule, Finding>();
  for (const scan of sharedScans(planned.filter(({ probe }) => probe.totals.length > 0)))
    await measure(transaction, scan, findings);
  const results: CheckResult[] = [];
  for (const rule of planned)
    results.push(await resultOf(transaction, rule, findings.get(rule) ?? rule.probe.read([])));
  return results;
}

/**
 * Runs one scan. If it fails on some value, it is halved until the rule at fault is found. That rule fails, and the
 * others get their results.
 */
async function measure(
  transaction: Transaction,
  scan: PlannedRule[],
  findings: Map<PlannedRule, Finding>,
): Promise<void> {
  try {
    const [row] = await transaction.rows<{ totals: TextCells }>(
      (paths) => totalsSql(scan, paths),
      'Running checks',
    );
    for (const rule of scan)
      findings.set(rule, rule.probe.read(row?.totals.splice(0, rule.probe.totals.length) ?? []));
  } catch (error) {
    if (!failsOnValue(error)) throw error;
    if (scan.length === 1) {
      findings.set(scan[0] as PlannedRule, { value: null, holds: false, detail: plainMessage(error) });
      return;
    }
    await measure(transaction, scan.slice(0, scan.length >>> 1), findings);
    await measure(transaction, scan.slice(scan.length >>> 1), findings);
  }
}

async function resultOf(
  transaction: Transaction,
  planned: PlannedRule,
  finding: Finding,
): Promise<CheckResult> {
  const { check, rule, table, isWaiting } = planned;
  const { value, holds, failingRows, detail } = finding;
  const { escalation } = rule;
  const isEscalated = !holds && escalation && (value === null || missOf(Number(value), escalation.bounds));
  const severity = isEscalated ? escalation.severity : rule.severity;
  return {
    check: check.name,
    rule: ruleText(rule.type, rule.measure, (name) => table.find(name)?.name ?? name),
    description: rule.description,
    target: table.name,
    severity,
    status: isWaiting ? 'skipped' : holds ? 'passed' : 'failed',
    value: reportedValue(value),
    expected: boundsText(rule.bounds),
    failingRows,
    detail,
    sample: holds || severity === 'info' ? undefined : await sampleOf(transaction, planned, finding),
    file: check.file,
    line: rule.line,
  };
}

async function sampleOf(
  transaction: Transaction,
  rule: PlannedRule,
  { offenders }: Finding,
): Promise<CheckResult['sample']> {
  if (!offenders) return undefined;
  const columns = sampleColumns(rule.table, rule.concerns);
  const rows = await transaction
    .rows<{ cells: TextCells }>((paths) => sampleSql(rule, offenders, columns, paths), 'Finding rows')
    .catch((error: unknown) => {
      // A view's other columns may fail on these rows, which must not turn a warning into an error.
      if (failsOnValue(error)) return [];
      throw error;
    });
  if (rows.length === 0) return undefined;
  return { columns: columns.map(({ name }) => name), rows: rows.map(({ cells }) => cells) };
}

function failsOnValue(error: unknown): error is FlightcaseError {
  return error instanceof FlightcaseError && error.code === 'invalid';
}
