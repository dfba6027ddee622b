// The first wall around readers' SQL and SQL stored in a bundle: one read-only statement, which calls
// nothing that reaches past the tables. The caller resolves each table, and refuses one it does not know.
import { FlightcaseError } from '../../connectors/error.js';
import type { Limits } from '../config/limits.js';
import { PRIVATE_PREFIX } from '../search/functions/definitions.js';
import { foldName } from '../sql/name.js';
import { checkPlanningCost } from './planning-cost.js';
import { type Node, type ParseContext, type Survey, survey } from './syntax-tree.js';

const TABLE_FUNCTIONS: ReadonlySet<string> = new Set([
  'range',
  'generate_series',
  'unnest',
  'json_each',
  'json_tree',
]);

/** The planner puts rows in the place of these, so the engine never sees them. */
const SEARCHES: ReadonlySet<string> = new Set(['search', 'more_like_this']);

/** These show the engine's settings, catalog or statistics, take SQL as text, or have a side effect. */
const DENIED_FUNCTIONS: ReadonlySet<string> = new Set([
  'current_connection_id',
  'current_query',
  'current_query_id',
  'current_schemas',
  'current_setting',
  'current_transaction_id',
  'currval',
  'format_type',
  'get_block_size',
  'getenv',
  'getvariable',
  'in_search_path',
  'json_deserialize_sql',
  'json_serialize_plan',
  'json_serialize_sql',
  'nextval',
  'parse_duckdb_log_message',
  'pg_get_constraintdef',
  'pg_get_viewdef',
  'pg_sleep',
  'setseed',
  'sleep_ms',
  'stats',
  'txid_current',
  'vector_type',
  'write_log',
]);

/**
 * Names that a common table expression cannot have. If we took a table for one where the engine did not, such a name
 * would read a file or a system view.
 */
const UNSAFE_COMMON_TABLE = /[./\\]|^(duckdb|sqlite|pragma|pg|__fc)_/i;

export function isSearch(call: Node): boolean {
  return SEARCHES.has(foldName(call.function?.function_name ?? ''));
}

/** The planner puts rows in the place of this call too. */
export function isChanges(call: Node): boolean {
  return foldName(call.function?.function_name ?? '') === 'changes';
}

/** Checks SQL that a bundle stores, and gives its parse. */
export async function gateStored(sql: string, context: ParseContext, offset = 0): Promise<Survey> {
  const found = await survey(sql, context, offset);
  if (found.tableFunctions.some(isSearch))
    throw denied('SQL that is stored in a bundle cannot search. Only a query can.');
  if (found.tableFunctions.some(isChanges))
    throw denied('SQL that is stored in a bundle cannot call changes(). Only a query can.');
  gate(found, context.limits);
  return found;
}

/** Throws unless a parsed statement may run. It changes nothing. */
export function gate(found: Survey, limits: Limits): void {
  for (const call of found.tableFunctions) {
    const name = call.function?.function_name ?? '';
    if (!TABLE_FUNCTIONS.has(foldName(name)) && !isSearch(call) && !isChanges(call)) {
      const known = [...SEARCHES, ...TABLE_FUNCTIONS, 'changes'].join(', ');
      throw denied(`The table function ${name} is not available. A query can use ${known}.`);
    }
  }
  for (const { node } of found.expressions) checkCall(node);
  if (found.shows.some((show) => !show.query)) throw denied('That SHOW is not available here.');
  const unsafe = found.commonTables.find((name) => UNSAFE_COMMON_TABLE.test(name));
  if (unsafe !== undefined)
    throw denied(`A common table expression cannot be named ${unsafe}. Give it another name.`);
  checkPlanningCost(found.root, limits);
}

function checkCall({ function_name: name = '', children = [] }: Node): void {
  const folded = foldName(name);
  if (DENIED_FUNCTIONS.has(folded) || folded.startsWith('__internal_') || folded.startsWith(PRIVATE_PREFIX))
    throw denied(`The function ${name} is not available.`);
  // Without a range, bitstring_agg takes one from the blocks' statistics, which count hidden rows.
  if (folded === 'bitstring_agg' && children.length < 3)
    throw denied('The function bitstring_agg needs its range here: bitstring_agg(x, min, max).');
}

function denied(message: string): FlightcaseError {
  return new FlightcaseError('denied', message);
}
