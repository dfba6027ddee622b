// Look-ups differ only in the constants that their WHERE compares with. Those change neither what the gate says nor
// the columns of the result, so queries that differ in nothing else share one *shape*, and are parsed once.
import { LRUCache } from 'lru-cache';
import type { Limits } from '../config/limits.js';
import { type Token, tokenize } from '../sql/tokens.js';
import { type Condition, concerns, conditionsOf, filteredTables, isPlainConstant } from './conditions.js';
import { gate, isSearch } from './gate.js';
import { ownFunctionsIn } from './own-functions.js';
import { type Edit, QueryText } from './rewrite.js';
import { checkedTranslation, type Node, type ParseContext, type Survey, survey } from './syntax-tree.js';

export interface Shape {
  /** No other shape has had it. */
  id: number;
  /** The first query that had this shape, and its text. */
  found: Survey;
  text: QueryText;
  /** The tokens in which other queries may differ from it. */
  open: number[];
  /** What the rows of each table must meet. */
  conditions: Map<Node, Condition[]>;
  /** The functions of ours that it calls. */
  functions: string[];
  parameterCount: number;
  /** Whether all parameters stand in its conditions, where their values change no column of the result. */
  onlyComparesParameters: boolean;
}

/** A query that has passed the gate. */
export interface Shaped {
  shape: Shape;
  /** Its own tokens, which match those of the shape one for one. */
  tokens: readonly Token[];
  /** What makes the shape's text into its own. */
  edits: Edit[];
}

/** In characters of SQL. Its tokens and its tree take some hundred times as much. */
const REMEMBERED = { max: 1024, maxSize: 256 * 1024, maxEntrySize: 8192 };

let shapes = 0;

/** The shapes of the queries that have passed the gate lately. */
export class Shapes {
  readonly #queries = remembering<Shaped>();
  readonly #shapes = remembering<Shape>();
  /** By a query's text without any constant: which of them were open, the last time that there was such a text. */
  readonly #open = remembering<number[]>();

  async of(sql: string, context: ParseContext): Promise<Shaped> {
    const known = this.#queries.get(sql);
    if (known) return known;
    const shaped =
      this.#alike(sql, context.limits) ?? this.#learn(await survey(sql, context), context.limits);
    this.#queries.set(sql, shaped);
    return shaped;
  }

  #alike(written: string, limits: Limits): Shaped | undefined {
    if (written.length > REMEMBERED.maxEntrySize) return undefined;
    const sql = checkedTranslation(written, limits);
    if (sql === undefined) return undefined;
    const tokens = [...tokenize(sql)];
    const open = this.#open.get(blanked(sql, tokens, tokens.keys()));
    const shape = open && this.#shapes.get(blanked(sql, tokens, open));
    if (!shape) return undefined;
    const edits = shape.open.map((i) => shape.text.span(i, i, sql.slice(tokens[i]?.start, tokens[i]?.end)));
    return { shape, tokens, edits };
  }

  #learn(found: Survey, limits: Limits): Shaped {
    gate(found, limits);
    const shape = shapeOf(found);
    const { sql, tokens } = shape.text;
    this.#open.set(blanked(sql, tokens, tokens.keys()), shape.open);
    this.#shapes.set(blanked(sql, tokens, shape.open), shape);
    return { shape, tokens, edits: [] };
  }
}

function remembering<Value extends object>(): LRUCache<string, Value> {
  return new LRUCache<string, Value>({ ...REMEMBERED, sizeCalculation: (_, key) => key.length + 1 });
}

/** The text with a mark for each plain constant among these tokens. No SQL holds the mark. */
function blanked(sql: string, tokens: readonly Token[], indexes: Iterable<number>): string {
  let text = '';
  let at = 0;
  for (const index of indexes) {
    const token = tokens[index];
    if (!token || !isPlainConstant(token, sql)) continue;
    text += `${sql.slice(at, token.start)}\0${token.kind}\0`;
    at = token.end;
  }
  return text + sql.slice(at);
}

function shapeOf(found: Survey): Shape {
  const text = new QueryText(found.sql);
  const conditions = new Map<Node, Condition[]>();
  for (const select of found.selects) {
    const all = conditionsOf(select, text);
    for (const table of filteredTables(select))
      conditions.set(
        table,
        all.filter((condition) => concerns(condition, table)),
      );
  }
  // The text of a subquery can be a column's name, and a search cuts pieces out of the query.
  const isPlain = !found.tableFunctions.some(isSearch);
  const operands = isPlain ? conditionsOf(found.root, text).flatMap((condition) => condition.operands) : [];
  const open = new Set(operands.flatMap((operand) => ('token' in operand ? operand.token : [])));
  const parameters = found.expressions.filter(({ node }) => node.class === 'PARAMETER');
  return {
    id: ++shapes,
    found,
    text,
    open: [...open].sort((a, b) => a - b),
    conditions,
    functions: ownFunctionsIn(found),
    parameterCount: new Set(parameters.map(({ node }) => node.identifier)).size,
    onlyComparesParameters: parameters.length === operands.filter((operand) => 'parameter' in operand).length,
  };
}
