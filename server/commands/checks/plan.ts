// Works out what each rule of a check needs from a scan of its table. A check may come from anyone, so its SQL
// passes the gate each time.

import { FlightcaseError } from '../../../connectors/error.js';
import type { Check, CheckRule } from '../../bundle/operations/checks.js';
import { isReserved } from '../../change/find.js';
import type { Transaction } from '../../change/transaction.js';
import { probeOf } from '../../checks/measures.js';
import type { Probe, ScanField } from '../../checks/probe.js';
import { columnsOf } from '../../checks/result.js';
import { type RuleReading, scopeSql } from '../../checks/scan.js';
import { patternSql } from '../../checks/validity.js';
import { faultOf, withoutCandidates, withoutOurSql } from '../../engine/errors.js';
import type { Needs } from '../../language/stored-sql.js';
import { explained } from '../../query/reader-text.js';
import { WITHOUT_BLOCKS } from '../../snapshot-sql/table-sql.js';
import { userTerm } from '../../sql/dialect/translate.js';
import { foldName, named } from '../../sql/name.js';
import { formatType } from '../../sql/type.js';
import { type OpenTable, Tables } from './tables.js';

export interface PlannedRule extends RuleReading {
  check: Check;
  rule: CheckRule;
  table: OpenTable;
  other: OpenTable;
  /** Every name of its table's columns that it or its check's filter mentions. */
  mentions: string[];
  /** The columns that the rule itself is about. */
  concerns: ScanField[];
  /** Its table has no columns yet. */
  isWaiting: boolean;
}

/** What is wrong with a check, as opposed to what is wrong with the data. */
export class CheckFault extends FlightcaseError {
  constructor(
    readonly check: Check,
    line: number,
    cause: FlightcaseError,
  ) {
    super(cause.code, `${check.file}, line ${line}: ${plainMessage(cause)}`, { cause });
  }
}

/** The engine quotes the statement that we built, and offers our own names for columns. */
export function plainMessage({ message }: Error): string {
  const reason = withoutCandidates(withoutOurSql(message));
  return reason.replace(/[^.?!]$/, '$&.');
}

/** Runs `attempt`, and blames what it finds wrong on a line of the check. */
export async function atLine<T>(check: Check, line: number, attempt: () => T | Promise<T>): Promise<T> {
  try {
    return await attempt();
  } catch (cause) {
    const isOurs = cause instanceof FlightcaseError && !(cause instanceof CheckFault);
    throw isOurs && ['invalid', 'denied'].includes(cause.code) ? new CheckFault(check, line, cause) : cause;
  }
}

const WAITING: Probe = {
  totals: [],
  read: () => ({ value: null, holds: true, detail: 'there is no data yet' }),
};

export class CheckPlanner {
  readonly #tables: Tables;
  readonly #empty: Tables;
  #count = 0;

  constructor(
    private readonly transaction: Transaction,
    hasRows: boolean,
  ) {
    this.#tables = new Tables(transaction, hasRows);
    this.#empty = new Tables(transaction, false);
  }

  async plan(checks: readonly Check[]): Promise<PlannedRule[]> {
    const planned: PlannedRule[] = [];
    for (const check of checks) {
      const target = await atLine(check, check.line, () => this.#open(check, check.target));
      const { filter } = check;
      const needs =
        filter && (await atLine(check, filter.line, () => this.#condition(check, check.target, filter.sql)));
      const kept = filter && {
        sql: filter.sql,
        kept: `__fc_filter${this.#count++}`,
        names: needs?.names ?? [],
      };
      for (const rule of check.rules)
        planned.push(await atLine(check, rule.line, () => this.#rule(check, rule, target, kept)));
    }
    return planned;
  }

  async #rule(
    check: Check,
    rule: CheckRule,
    target: OpenTable,
    kept: (RuleReading['filter'] & { names: string[] }) | undefined,
  ): Promise<PlannedRule> {
    const { measure, bounds } = rule;
    const table = rule.table === undefined ? target : await this.#open(check, rule.table);
    const other = 'other' in measure ? await this.#open(check, measure.other) : table;
    const needs =
      measure.kind === 'condition'
        ? await this.#condition(check, rule.table ?? check.target, measure.sql)
        : undefined;
    if (measure.kind === 'validity' && measure.pattern !== undefined) {
      const { pattern } = measure;
      await explained('The pattern is not RE2 syntax', () =>
        this.transaction.rows(() => `SELECT ${patternSql("''", pattern)}`),
      );
    }

    const filter = table.relation === target.relation && table.columns.length > 0 ? kept : undefined;
    const isWaiting =
      measure.kind !== 'rowCount' && (table.columns.length === 0 || other.columns.length === 0);
    const tested = `__fc_test${this.#count++}`;
    const total = (call: string): string => (filter ? `${call} FILTER (WHERE ${filter.kept})` : call);
    const probe = isWaiting ? WAITING : probeOf(measure, { table, other, bounds, total, tested });
    const own = [...columnsOf(measure), ...(needs?.names ?? [])];
    return {
      ...{ check, rule, table, other, filter, tested, isWaiting },
      probe: needs?.wide ? { ...probe, wide: true } : probe,
      names: namesIn(table, [...(filter?.names ?? []), ...(needs?.names ?? [])]),
      mentions: [...own, ...(filter?.names ?? [])],
      concerns: own.flatMap((name) => table.find(name) ?? []),
    };
  }

  #open({ tables }: Check, name: string, from = this.#tables): Promise<OpenTable> {
    const table = named(tables, name);
    if (!table) throw new FlightcaseError('invalid', `The check does not say what its table ${name} is.`);
    return from.open(table);
  }

  /** Puts a condition through the gate, and tries it on the table's columns. */
  async #condition(check: Check, tableName: string, sql: string): Promise<Needs> {
    const needs = await this.transaction.admitExpression(sql);
    const table = await this.#open(check, tableName, this.#empty);
    if (table.columns.length === 0) return needs;
    const scope = scopeSql(
      [{ table, other: table, names: namesIn(table, needs.names) }],
      WITHOUT_BLOCKS.paths,
    );
    // The `*` makes the engine refuse an aggregate, which a condition on each row cannot have.
    const [answer] = await this.transaction
      .describe(`${scope} SELECT ${userTerm(sql)}, * FROM bundle`)
      .catch((error: Error) => {
        const fault = faultOf(error);
        if (fault?.missingColumn !== undefined) table.field(fault.missingColumn);
        if (fault?.kind !== 'ungrouped') throw error;
        throw new FlightcaseError(
          'invalid',
          `${sql} must hold for each row. Put its aggregate in a subquery over bundle.`,
        );
      });
    if (answer?.type.id === 'BOOLEAN') return needs;
    throw new FlightcaseError(
      'invalid',
      `${sql} must be true or false, but it is ${answer && formatType(answer.type)}.`,
    );
  }
}

function namesIn(table: OpenTable, names: readonly string[]): Map<string, ScanField> {
  return new Map(
    names.flatMap((name) => {
      const field = isReserved(name) ? undefined : table.find(name);
      return field ? [[foldName(name), field]] : [];
    }),
  );
}
