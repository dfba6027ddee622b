// Plans `t AT (VERSION => n)`, `t AT (TAG => 'name')` and `t AT (TIMESTAMP => time)`.
import { FlightcaseError } from '../../../connectors/error.js';
import type { Edition } from '../../edition/edition.js';
import type { Edit, QueryText } from '../../language/rewrite.js';
import type { Node } from '../../language/syntax-tree.js';
import { TAG_MARK } from '../../sql/dialect/clauses.js';
import { identifier } from '../../sql/quote.js';
import { type Argument, parametersIn } from '../arguments.js';
import { requireHistory } from '../policy.js';
import { nameParts } from '../resolve.js';
import {
  editionOfTag,
  editionOfTime,
  plainValue,
  timeValue,
  UNBOUND,
  type VersionPlanning,
} from './versions.js';

type Unit = 'VERSION' | 'TAG' | 'TIMESTAMP';

interface AtClause {
  unit: Unit;
  /** The indexes of its first and last tokens. */
  at: number;
  close: number;
  value: Argument;
}

/** The type that a parameter there is said to have, and the error for a value of another. */
const UNITS: Readonly<Record<Unit, { type: string; usage: string }>> = {
  VERSION: { type: 'BIGINT', usage: 'A version is given as AT (VERSION => n), where n is a whole number.' },
  TAG: { type: 'VARCHAR', usage: "A tag is given as AT (TAG => 'name'), with its name as text." },
  TIMESTAMP: {
    type: 'TIMESTAMPTZ',
    usage: "A time is given as AT (TIMESTAMP => '2026-01-31 12:00:00'). It cannot be NULL or infinite.",
  },
};

/** The edition that a table's clause names. Until its parameters have values, the current one stands in for it. */
export async function editionAt(table: Node, current: Edition, planning: VersionPlanning): Promise<Edition> {
  requireHistory(planning.policy);
  const { unit, value: argument } = clauseOf(table, planning.text);
  const value = await (unit === 'TIMESTAMP' ? timeValue : plainValue)(argument, planning);
  if (value === UNBOUND) return current;
  if (unit === 'VERSION' && typeof value === 'number') return current.at(value);
  if (unit === 'TAG' && typeof value === 'string') return editionOfTag(current, value);
  if (unit === 'TIMESTAMP' && typeof value === 'number') return editionOfTime(current, value);
  throw new FlightcaseError('invalid', UNITS[unit].usage);
}

/**
 * The edits that put `view` in the place of a table and its clause. An expression with parameters stays, in a condition
 * that always holds, so that the query keeps its parameters and their order.
 */
export function replaceTableAt(table: Node, view: string, text: QueryText): Edit[] {
  const { unit, at, close, value } = clauseOf(table, text);
  const parts = nameParts(table);
  const name = text.replaceName(table, parts, parts.length, view);
  if (parametersIn(value.node).length === 0) return [name, text.span(at, close, '')];
  const written = text.sql.slice(name.end, text.span(at, at, '').start);
  const alias = table.alias ? written : ` AS ${identifier(table.table_name ?? '')}`;
  return [
    text.span(text.indexOf(table), value.first - 1, `(SELECT * FROM ${view} WHERE (CAST((`),
    text.span(value.last + 1, close, `) AS ${UNITS[unit].type}) IS NULL) IS NOT NULL)${alias} `),
  ];
}

function clauseOf(table: Node, text: QueryText): AtClause {
  const { at, close } = text.atClause(table);
  const { unit = '', expr } = table.at_clause ?? {};
  // The tokens are AT, the bracket, the unit, and two for the arrow.
  const first = at + 5;
  const isTag = expr?.function_name === TAG_MARK && text.tokens[first]?.value === TAG_MARK;
  const inset = isTag ? 1 : 0;
  const value = { node: expr, start: first, first: first + 2 * inset, last: close - 1 - inset };
  return {
    unit: isTag ? 'TAG' : unit.toUpperCase() === 'TIMESTAMP' ? 'TIMESTAMP' : 'VERSION',
    at,
    close,
    value,
  };
}
