// Reads a suite, and ties its names to the bundle's tables and columns, so that it outlives their renaming.
import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { FlightcaseError, messageOf, systemCode } from '../../../connectors/error.js';
import type { Binding } from '../../bundle/model.js';
import type { Check, CheckedTable } from '../../bundle/operations/checks.js';
import type { Transaction } from '../../change/transaction.js';
import { totalsSql } from '../../checks/scan.js';
import { parseSuite } from '../../checks/suite/suite.js';
import { type Limits, limitError } from '../../config/limits.js';
import type { SuiteSource } from '../../language/commands/checks.js';
import { WITHOUT_BLOCKS } from '../../snapshot-sql/table-sql.js';
import { named, sameName } from '../../sql/name.js';
import { atLine, CheckPlanner, type PlannedRule } from './plan.js';
import { identify, type OpenTable } from './tables.js';

/** Reads a suite, and throws unless each of its checks can run on the bundle's columns. */
export async function loadSuite(transaction: Transaction, source: SuiteSource): Promise<Check[]> {
  const { configuration, schema } = transaction.bundle;
  const file = 'path' in source ? basename(source.path) : 'The suite';
  const suite = parseSuite(
    'path' in source ? await readSuite(source.path, configuration.limits) : source.yaml,
    file,
  );
  if (suite.ignored.length > 0)
    transaction.statement.notice(
      `${file}: ignored ${suite.ignored.join(', ')}. Checks read the bundle, and nothing else.`,
    );

  const aliases = [suite.mainTable, schema, transaction.snapshot.name].filter((name) => name !== undefined);
  const planner = new CheckPlanner(transaction, false);
  const checks: Check[] = [];
  for (const written of suite.checks) {
    const check = { ...written, tables: await tablesOf(written, transaction, aliases) };
    const planned = await planner.plan([check]);
    // Only the engine knows whether two columns can be compared.
    for (const reference of planned.filter(
      ({ rule, isWaiting }) => rule.measure.kind === 'reference' && !isWaiting,
    ))
      await atLine(check, reference.rule.line, () =>
        transaction.describe(totalsSql([reference], WITHOUT_BLOCKS.paths)),
      );
    checks.push({
      ...check,
      tables: check.tables.map((table) => ({ ...table, bindings: bindingsOf(table, planned) })),
    });
  }
  return checks;
}

async function readSuite(path: string, limits: Limits): Promise<string> {
  const content = await buffer(createReadStream(path, { end: Math.floor(limits.max_sql_bytes) })).catch(
    (cause: unknown) => {
      const reason = systemCode(cause) === 'ENOENT' ? 'there is no such file' : messageOf(cause);
      throw new FlightcaseError('not_found', `Cannot read the suite ${path}: ${reason}. Check the path.`, {
        cause,
      });
    },
  );
  if (content.length > limits.max_sql_bytes)
    throw limitError(`The suite ${path} is too long`, 'max_sql_bytes', limits);
  return content.toString();
}

async function tablesOf(
  check: Check,
  { snapshot }: Transaction,
  aliases: readonly string[],
): Promise<CheckedTable[]> {
  const mentions = check.rules.flatMap(({ table, measure, line }) =>
    [table, 'other' in measure ? measure.other : undefined].map((name) => ({ name, line })),
  );
  const tables: CheckedTable[] = [];
  for (const { name, line } of [{ name: check.target, line: check.line }, ...mentions]) {
    if (name === undefined || named(tables, name)) continue;
    tables.push(await atLine(check, line, () => identify(snapshot, name, aliases)));
  }
  return tables;
}

function bindingsOf({ name: tableName }: CheckedTable, planned: readonly PlannedRule[]): Binding[] {
  const bindings: Binding[] = [];
  function bind(table: OpenTable, name: string): void {
    const field = table.find(name);
    const column = field && table.columnId(field);
    if (column !== undefined && !named(bindings, name)) bindings.push({ name, column });
  }
  for (const { check, rule, table, other, mentions } of planned) {
    const { measure } = rule;
    if (sameName(rule.table ?? check.target, tableName)) for (const name of mentions) bind(table, name);
    if (measure.kind === 'reference' && sameName(measure.other, tableName)) bind(other, measure.otherColumn);
  }
  return bindings;
}
