// The engine's own parse of a query, and one walk over it that lists what the query reaches for.

import { FlightcaseError } from '../../connectors/error.js';
import { type Limits, limitError } from '../config/limits.js';
import { parseFaultOf } from '../engine/errors.js';
import type { Database } from '../executor/database.js';
import { translate } from '../sql/dialect/translate.js';
import { foldName } from '../sql/name.js';
import { literal } from '../sql/quote.js';
import { isKeyword, nesting, tokenize } from '../sql/tokens.js';
import { checkCaseCopies } from './planning-cost.js';
import { positionOf } from './script-text.js';

/** A node of the tree. Only the members that we read are named. */
export interface Node {
  type?: unknown;
  class?: string;
  /** Where the node begins, in bytes of UTF-8. */
  query_location?: number;
  catalog_name?: string;
  schema_name?: string;
  table_name?: string;
  alias?: string;
  at_clause?: { unit: string; expr: Node };
  function_name?: string;
  function?: Node;
  children?: Node[];
  column_names?: string[];
  relation_name?: string;
  cte_name?: string;
  cte_map?: { map?: { key: string; value: Node }[] };
  select_list?: Node[];
  from_table?: Node;
  where_clause?: Node;
  query?: Node;
  value?: { value?: unknown };
  [member: string]: unknown;
}

export interface Survey {
  /** The text in the engine's dialect, which is what was parsed and what the nodes' locations count in. */
  sql: string;
  root: Node;
  /** The tables that it names, other than its own common table expressions. */
  tables: Node[];
  tableFunctions: Node[];
  selects: Node[];
  /** DESCRIBE, SUMMARIZE and SHOW. */
  shows: Node[];
  commonTables: string[];
  /** Every expression, and whether it stands inside a subquery of an expression. */
  expressions: { node: Node; isNested: boolean }[];
}

interface Parsed {
  error: boolean;
  error_type?: string;
  error_message?: string;
  position?: string;
  statements?: { node: Node }[];
}

export interface ParseContext {
  database: Database;
  limits: Limits;
  signal?: AbortSignal;
}

function readOnlyError(): FlightcaseError {
  return new FlightcaseError('denied', 'Only a query that reads, such as SELECT, can run here.');
}

/** Translates and parses one read-only statement. `offset` is how much of `sql` is ours, and not counted in a position. */
export async function survey(sql: string, context: ParseContext, offset = 0): Promise<Survey> {
  const translated = checkedTranslation(sql, context.limits);
  const parsed = translated === undefined ? undefined : await parse(translated, context);
  if (translated !== undefined && parsed?.error === false) return surveyOf(translated, parsed);

  // Only the text as it was written can tell where the fault is.
  const written = await parse(sql, context);
  const isSameFault = written.error && (!parsed || written.error_message === parsed.error_message);
  if (isSameFault) throw parseError(sql, written, offset, context.limits);
  if (parsed) throw parseError(sql, { ...parsed, position: undefined }, offset, context.limits);
  throw new FlightcaseError(
    'invalid',
    'A string or a name is quoted in a way that is not supported. Write it plainly.',
  );
}

/** The engine's text for a statement that is within the limits, if its brackets and quotes pair up. */
export function checkedTranslation(sql: string, limits: Limits): string | undefined {
  checkLength(sql, limits);
  checkDepth(sql, limits);
  return translate(sql);
}

/** The same as `survey`, for text that is in the engine's dialect already. */
export async function surveyTranslated(sql: string, context: ParseContext): Promise<Survey> {
  return surveyOf(sql, await parse(sql, context));
}

async function parse(sql: string, { database, signal }: ParseContext): Promise<Parsed> {
  const [row] = await database.rows<{ tree: string }>(
    `SELECT json_serialize_sql(${literal(sql)}, skip_default := true, skip_empty := true, skip_null := true) AS tree`,
    { signal },
  );
  // A number too large for a double is written as a bare word, which JSON does not have.
  return JSON.parse((row?.tree ?? '').replace(/([^\\]"):-?(?:Infinity|NaN)\b/g, '$1:null'));
}

function surveyOf(sql: string, { statements: [statement, extra] = [] }: Parsed): Survey {
  if (!statement || extra) throw new FlightcaseError('invalid', 'Give exactly one statement.');
  return walk(sql, statement.node);
}

export function checkLength(sql: string, limits: Limits): void {
  if (Buffer.byteLength(sql) > limits.max_sql_bytes)
    throw limitError('The SQL text is too long', 'max_sql_bytes', limits);
  if (sql.includes('\0')) throw new FlightcaseError('invalid', 'SQL text cannot hold the character NUL.');
}

function checkDepth(sql: string, limits: Limits): void {
  let depth = 0;
  let cases = 0;
  for (const token of tokenize(sql)) {
    depth += nesting(token);
    if (isKeyword(token, 'CASE')) cases++;
    if (isKeyword(token, 'END') && cases > 0) cases--;
    if (depth + cases > limits.max_sql_depth) throw tooDeep(limits);
  }
  checkCaseCopies(sql, limits);
}

function tooDeep(limits: Limits): FlightcaseError {
  return limitError('The SQL is nested too deeply', 'max_sql_depth', limits);
}

function parseError(sql: string, parsed: Parsed, offset: number, limits: Limits): FlightcaseError {
  const message = parsed.error_message ?? '';
  const fault = parseFaultOf(message);
  if (fault === 'tooDeep') return tooDeep(limits);
  if (fault === 'notSelect') {
    if (!/\bpivot\b/i.test(sql)) return readOnlyError();
    return new FlightcaseError(
      'invalid',
      'Only a query that reads can run here, and a PIVOT must list its values: ON c IN (…).',
    );
  }
  const at = [...sql].slice(0, Number(parsed.position)).join('').length - offset;
  const place = parsed.position === undefined || at < 0 ? '' : ` (${positionOf(sql.slice(offset), at)})`;
  return new FlightcaseError('invalid', `Parser Error: ${message}${place}`);
}

/** The names of the common table expressions in force, innermost first. */
interface CommonTableScope {
  name: string;
  outer?: CommonTableScope;
}

function isInScope(name: string, scope: CommonTableScope | undefined): boolean {
  for (let link = scope; link; link = link.outer) if (link.name === name) return true;
  return false;
}

/** Visits every object of the tree, whatever its kind, so that no new kind of node can hide a table. */
function walk(sql: string, root: Node): Survey {
  const found: Survey = {
    sql,
    root,
    tables: [],
    tableFunctions: [],
    selects: [],
    shows: [],
    commonTables: [],
    expressions: [],
  };
  const stack: [Node, CommonTableScope | undefined, boolean][] = [[root, undefined, false]];
  for (let entry = stack.pop(); entry; entry = stack.pop()) {
    let [node, scope, isNested] = entry;
    for (const { key, value } of node.cte_map?.map ?? []) {
      stack.push([value, scope, isNested]);
      scope = { name: foldName(key), outer: scope };
      found.commonTables.push(key);
    }
    if (node.type === 'BASE_TABLE') {
      const isCommon =
        !node.schema_name && !node.catalog_name && isInScope(foldName(node.table_name ?? ''), scope);
      if (!isCommon) found.tables.push(node);
    }
    if (node.type === 'TABLE_FUNCTION') found.tableFunctions.push(node);
    if (node.type === 'SELECT_NODE') found.selects.push(node);
    if (node.type === 'SHOW_REF') found.shows.push(node);
    if (node.class) found.expressions.push({ node, isNested });
    for (const [member, child] of Object.entries(node)) {
      if (typeof child !== 'object' || child === null || member === 'cte_map') continue;
      const recurs = node.type === 'RECURSIVE_CTE_NODE' && member === 'right';
      const inner = recurs ? { name: foldName(node.cte_name ?? ''), outer: scope } : scope;
      stack.push([child as Node, inner, isNested || (node.class === 'SUBQUERY' && member === 'subquery')]);
    }
  }
  return found;
}
