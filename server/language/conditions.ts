// Finds the parts of a WHERE that compare a column with constants, and that every row must meet.
import type { Comparison, Constant, Test } from '../sql/comparison.js';
import { sameName } from '../sql/name.js';
import type { Parameter } from '../sql/parameter.js';
import { isSymbol, type Token } from '../sql/tokens.js';
import type { QueryText } from './rewrite.js';
import type { Node } from './syntax-tree.js';

/** Where a constant is: at a token of the query, or among its parameters. */
type Operand = { cast?: string } & ({ token: number; sign: '' | '-' } | { parameter: number });

export interface Condition {
  /** The column's name, after that of its table if the query gives one. */
  names: string[];
  test: Test;
  operands: Operand[];
}

/** Each comparison of the tree, and the same read from right to left. */
const TESTS: ReadonlyMap<unknown, [Test, Test]> = new Map([
  ['COMPARE_EQUAL', ['=', '=']],
  ['COMPARE_LESSTHAN', ['<', '>']],
  ['COMPARE_LESSTHANOREQUALTO', ['<=', '>=']],
  ['COMPARE_GREATERTHAN', ['>', '<']],
  ['COMPARE_GREATERTHANOREQUALTO', ['>=', '<=']],
]);
const PLAIN_CASTS = /^(DATE|TIMESTAMP|TIMESTAMP WITH TIME ZONE|UUID)$/;

/** Whether a token is a number or a string in the form that we and the engine surely read alike. */
export function isPlainConstant({ kind, start, end }: Token, sql: string): boolean {
  if (kind === 'string') return sql.charAt(start) === "'";
  return kind === 'number' && /^\d+(\.\d+)?$/.test(sql.slice(start, end));
}

export function conditionsOf({ where_clause: where }: Node, text: QueryText): Condition[] {
  function compared(column: unknown, test: Test, constants: unknown[]): Condition[] {
    const names = (column as Node | undefined)?.column_names;
    const operands = constants.map((constant) => operandOf(constant as Node, text));
    return names && operands.every((operand) => operand !== undefined) ? [{ names, test, operands }] : [];
  }
  if (!where) return [];
  return (where.type === 'CONJUNCTION_AND' ? (where.children ?? []) : [where]).flatMap((node) => {
    const [test, mirrored] = (node.class === 'COMPARISON' && TESTS.get(node.type)) || [];
    if (test && mirrored)
      return [...compared(node.left, test, [node.right]), ...compared(node.right, mirrored, [node.left])];
    if (node.class === 'BETWEEN')
      return [...compared(node.input, '>=', [node.lower]), ...compared(node.input, '<=', [node.upper])];
    const [column, ...listed] = node.type === 'COMPARE_IN' ? (node.children ?? []) : [];
    return compared(column, '=', listed);
  });
}

function operandOf(node: Node, text: QueryText): Operand | undefined {
  if (node.class === 'CAST') {
    const { id: cast = '', type_info: details } = node.cast_type as { id?: string; type_info?: unknown };
    const inner = PLAIN_CASTS.test(cast) && !details && !node.try_cast && operandOf(node.child as Node, text);
    return inner && !inner.cast ? { ...inner, cast } : undefined;
  }
  if (node.class === 'PARAMETER')
    return /^\d+$/.test(String(node.identifier)) ? { parameter: Number(node.identifier) - 1 } : undefined;
  const first = node.class === 'CONSTANT' ? text.findIndex(node) : undefined;
  if (first === undefined) return undefined;
  const sign = isSymbol(text.tokens[first], '-') ? '-' : '';
  const at = first + sign.length;
  const [token, next] = [text.tokens[at], text.tokens[at + 1]];
  // The engine's constant can be longer than our token: it reads 1_000 as one number, and joins adjacent strings.
  const goesOn = next?.kind === 'string' || (next?.kind !== 'symbol' && next?.start === token?.end);
  return token && isPlainConstant(token, text.sql) && !goesOn ? { token: at, sign } : undefined;
}

/** The tables of a SELECT that its WHERE could be applied to before anything else is. */
export function filteredTables(select: Node): Node[] {
  function within(from: Node | undefined): Node[] {
    if (!from || from.sample || from.column_name_alias) return [];
    if (from.type === 'BASE_TABLE') return [from];
    if (from.type !== 'JOIN' || from.using_columns || !/^(REGULAR|CROSS)$/.test(String(from.ref_type)))
      return [];
    const sides = { INNER: [from.left, from.right], LEFT: [from.left] }[String(from.join_type)] ?? [];
    return sides.flatMap((side) => within(side as Node));
  }
  return select.sample ? [] : within(select.from_table);
}

/** Whether a condition is about this table, should it have such a column. */
export function concerns({ names: [qualifier = '', ...rest] }: Condition, table: Node): boolean {
  return (
    rest.length === 0 || (rest.length === 1 && sameName(qualifier, table.alias ?? table.table_name ?? ''))
  );
}

/** A condition with its values. A parameter that has none yet is NULL, so that no row is wanted. */
export function comparisonOf(
  { names, test, operands }: Condition,
  tokens: readonly Token[],
  parameters: readonly Parameter[],
): Comparison {
  const constants = operands.map(({ cast, ...place }): Constant => {
    if ('parameter' in place) return { kind: 'bound', value: parameters[place.parameter] ?? null, cast };
    const { kind, value } = tokens[place.token] as Token;
    return { kind: kind === 'number' ? kind : 'string', text: place.sign + value, cast };
  });
  return { column: names.at(-1) ?? '', test, constants };
}
