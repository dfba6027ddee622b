// The engine leaves a parameter's type open in `price * ?`, and forgets it in `CAST(? AS DATE) < now()`. Clients
// such as JDBC can bind only the type that they are told. So the query is put in a form in which the engine
// does infer them. That form is only described, and never run.
import { FlightcaseError } from '../../connectors/error.js';
import type { Node } from '../language/syntax-tree.js';
import { literal } from '../sql/quote.js';
import type { SqlType } from '../sql/type.js';
import type { Queries } from './queries.js';
import type { Scope } from './resolve.js';

type Types = (SqlType | undefined)[];

const ARITHMETIC = ['+', '-', '*', '/', '//', '%'];
/** The other form repeats operands, so it can grow much faster than the query. */
const MAX_LENGTH = 16_384;
const MAX_OPERAND_LENGTH = 8192;

/** `known`, with as many of its gaps filled as the query allows. */
export async function parameterTypes(
  known: Types,
  sql: string,
  scope: Scope,
  queries: Queries,
  signal?: AbortSignal,
): Promise<Types> {
  if (!known.includes(undefined) || sql.length > MAX_LENGTH) return known;
  const call = async (name: string, text: string): Promise<string> => {
    const [row] = await queries.database.rows<{ text: string }>(`SELECT ${name}(${literal(text)}) AS text`, {
      signal,
    });
    return row?.text ?? '';
  };
  try {
    const tree = JSON.parse(await call('json_serialize_sql', sql), withTypedParameters);
    const typedSql = await call('json_deserialize_sql', JSON.stringify(tree));
    const query = await queries.gate({ kind: 'rows', sql: typedSql }, signal);
    const { parameters } = await queries.describe(query, scope, { signal });
    return known.map((type, i) => type ?? parameters[i]);
  } catch (error) {
    // The guess can be wrong: what is added to a date is no date.
    if (error instanceof SyntaxError || (error instanceof FlightcaseError && !signal?.aborted)) return known;
    throw error;
  }
}

/** COALESCE gives a parameter the type of its other arguments, and shields it from casts further out. */
function withTypedParameters(key: string, node: Node | null): unknown {
  // An unknown place is 2^64 - 1, which would not survive as a double.
  if (key === 'query_location') return 0;
  if (node?.class === 'CAST' && isParameter(node.child as Node)) return coalesce(node, node);
  const [left, right] = node?.class === 'FUNCTION' ? (node.children ?? []) : [];
  if (!left || !right || !ARITHMETIC.includes(node?.function_name ?? '')) return node;
  const typed = (operand: Node, other: Node): Node =>
    isParameter(operand) && JSON.stringify(other).length <= MAX_OPERAND_LENGTH
      ? coalesce(operand, other)
      : operand;
  return { ...node, children: [typed(left, right), typed(right, left)] };
}

function isParameter(node: Node): boolean {
  return node.class === 'PARAMETER';
}

function coalesce(...children: Node[]): Node {
  return { class: 'OPERATOR', type: 'OPERATOR_COALESCE', alias: children[0]?.alias, children };
}
