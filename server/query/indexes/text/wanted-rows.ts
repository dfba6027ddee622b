// Tells when a query can need only the best rows of a search. In every other case it is given them all.
import type { Edit, QueryText } from '../../../language/rewrite.js';
import type { Node, Survey } from '../../../language/syntax-tree.js';
import { sameName } from '../../../sql/name.js';
import type { Parameter } from '../../../sql/parameter.js';
import { isKeyword } from '../../../sql/tokens.js';
import { SCORE } from './search.js';

/** How many rows a search gives to a query that only lists them, and has no LIMIT. */
const DEFAULT_RESULTS = 10_000;

/** A SELECT with any other member, such as WHERE or GROUP BY, chooses or combines rows. */
const PLAIN_MEMBERS = new Set([
  'type',
  'modifiers',
  'cte_map',
  'select_list',
  'from_table',
  'aggregate_handling',
]);
const MULTIPLIES = /(unnest|unlist|generate_subscripts|regexp_split_to_table)$/i;

interface Modifier {
  type: string;
  orders?: { type: string; expression: Node }[];
  limit?: Node;
  offset?: Node;
}

/** How many of the best rows of `call` the query can show, if it only lists them. `columns` are the call's. */
export function wantedRows(
  { root, expressions }: Survey,
  call: Node,
  columns: readonly string[],
  parameters: readonly Parameter[],
): number | undefined {
  const items = root.select_list ?? [];
  const isPlain =
    root.from_table === call &&
    Object.keys(root).every((member) => PLAIN_MEMBERS.has(member)) &&
    root.aggregate_handling !== 'FORCE_AGGREGATES' &&
    !call.sample &&
    !call.column_name_alias &&
    !items.some(
      (item) => sameName(item.alias ?? '', SCORE) || item.replace_list || item.rename_list || item.expr,
    ) &&
    !expressions.some(({ node }) => node.class === 'WINDOW' || MULTIPLIES.test(node.function_name ?? ''));
  if (!isPlain) return undefined;

  const modifiers = (root.modifiers ?? []) as Modifier[];
  const order = modifiers.find(({ type }) => type === 'ORDER_MODIFIER');
  const limit = modifiers.find(({ type }) => type === 'LIMIT_MODIFIER');
  if (modifiers.some((modifier) => modifier !== order && modifier !== limit)) return undefined;

  const isColumn = (node: Node | undefined, names: readonly string[]): boolean =>
    names.some((name) => sameName(name, node?.column_names?.at(-1) ?? '') && isOf(node, call));
  const [first, second] = order?.orders ?? [];
  if (first && (second || first.type !== 'DESCENDING' || !isColumn(first.expression, [SCORE])))
    return undefined;
  // A select list with a bare column cannot also have an aggregate, which would need all rows. Without one, any call
  // might be an aggregate.
  if (!first && !items.some((item) => item.class === 'STAR' || isColumn(item, [...columns, SCORE])))
    return undefined;

  if (!limit) return DEFAULT_RESULTS;
  const most = countOf(limit.limit, parameters) + (limit.offset ? countOf(limit.offset, parameters) : 0);
  return Number.isSafeInteger(most) ? most : undefined;
}

/**
 * Edits that make ORDER BY keep the search's order among equal scores. The engine's own is not fixed, and pages
 * would overlap.
 */
export function tieEdits({ root }: Survey, text: QueryText): Edit[] {
  const key = ((root.modifiers ?? []) as Modifier[]).find(({ orders }) => orders)?.orders?.[0]?.expression;
  if (!key) return [];
  const from = text.indexOf(key);
  const at = text.tokens.findIndex((token, i) => i > from && isKeyword(token, 'DESC'));
  return [text.span(at, at, 'DESC, row_number() OVER ()')];
}

/** Whether a name is a column of the call, and not a member of one. */
function isOf(node: Node | undefined, call: Node): boolean {
  const [table = '', column, member] = node?.column_names ?? [];
  return (
    column === undefined ||
    (member === undefined && sameName(table, call.alias ?? call.function?.function_name ?? ''))
  );
}

/** NaN unless it is a whole number, written out or bound. */
function countOf(node: Node | undefined, parameters: readonly Parameter[]): number {
  const isWhole = /^(INTEGER|BIGINT)$/.test(
    (node?.value as { type?: { id?: string } } | undefined)?.type?.id ?? '',
  );
  const value =
    node?.class === 'PARAMETER' ? parameters[Number(node.identifier) - 1] : isWhole && node?.value?.value;
  return (typeof value === 'number' || typeof value === 'bigint') && value >= 0 ? Number(value) : Number.NaN;
}
