// Look-ups differ only in the constants that their WHERE compares with. Those change neither what the gate says nor
// the columns of the result, so queries that differ in nothing else share one *shape*, and are parsed once.

import { LRUCache } from 'lru-cache';
import { sha256 } from '../bundle/commit.js';
import type { Limits } from '../config/limits.js';
import { type Token, tokenize } from '../sql/tokens.js';
import { type Condition, concerns, conditionsOf, filteredTables, isPlainConstant } from './conditions.js';
import { gate, isSearch } from './gate.js';
import { ownFunctionsIn } from './own-functions.js';
import { type Edit, QueryText } from './rewrite.js';
import { checkedTranslation, type Node, type ParseContext, type Survey, survey } from './syntax-tree.js';

export interface Shape {
  /** A hash of the text that all its queries share. */
  id: string;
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

/** One query as plain data: its shape, and what it has in the shape's open places. */
export interface ShapeReference {
  id: string;
  constants: (Pick<Token, 'kind' | 'value'> & { written: string })[];
}

/** A query that has passed the gate. */
export interface Shaped {
  shape: Shape;
  reference: ShapeReference;
}

/** In characters of SQL. Its tokens and its tree take some hundred times as much. */
const REMEMBERED = { max: 1024, maxSize: 256 * 1024, maxEntrySize: 64 * 1024 };

/** The shapes of the queries that have passed the gate lately. */
export class Shapes {
  readonly #byId = new LRUCache<string, Shape>({
    ...REMEMBERED,
    sizeCalculation: ({ text }) => text.sql.length + 1,
  });
  /** By a query's text without any constant: which of them were open, the last time that there was such a text. */
  readonly #open = new LRUCache<string, number[]>({
    ...REMEMBERED,
    sizeCalculation: (_, key) => key.length + 1,
  });

  /** Translates a query and, unless its shape is known, parses it and puts it through the gate. */
  async of(sql: string, context: ParseContext): Promise<Shaped> {
    return this.#alike(sql, context.limits) ?? this.#learn(await survey(sql, context), context.limits);
  }

  /** The same for a query that has been here before, unless its shape has been forgotten since. */
  find(reference: ShapeReference): Shaped | undefined {
    const shape = this.#byId.get(reference.id);
    return shape && { shape, reference };
  }

  #alike(written: string, limits: Limits): Shaped | undefined {
    if (written.length > REMEMBERED.maxEntrySize) return undefined;
    const sql = checkedTranslation(written, limits);
    if (sql === undefined) return undefined;
    const tokens = [...tokenize(sql)];
    const open = this.#open.get(blanked(sql, tokens, tokens.keys()));
    const shape = open && this.#byId.get(idOf(sql, tokens, open));
    return shape && shaped(shape, sql, tokens);
  }

  #learn(found: Survey, limits: Limits): Shaped {
    gate(found, limits);
    const shape = shapeOf(found);
    const { sql, tokens } = shape.text;
    this.#open.set(blanked(sql, tokens, tokens.keys()), shape.open);
    this.#byId.set(shape.id, shape);
    return shaped(shape, sql, tokens);
  }
}

/** A query's own tokens, which match those of its shape one for one, and the edits that make the shape's text its own. */
export function ownText({ shape: { open, text }, reference }: Shaped): { tokens: Token[]; edits: Edit[] } {
  const tokens = [...text.tokens];
  const edits = reference.constants.map(({ kind, value, written }, i) => {
    const at = open[i] as number;
    tokens[at] = { ...(tokens[at] as Token), kind, value };
    return text.span(at, at, written);
  });
  return { tokens, edits };
}

function shaped(shape: Shape, sql: string, tokens: readonly Token[]): Shaped {
  const constants = shape.open.map((at) => {
    const { kind, value, start, end } = tokens[at] as Token;
    return { kind, value, written: sql.slice(start, end) };
  });
  return { shape, reference: { id: shape.id, constants } };
}

function idOf(sql: string, tokens: readonly Token[], open: readonly number[]): string {
  return sha256(blanked(sql, tokens, open));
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
  const places = new Set(operands.flatMap((operand) => ('token' in operand ? operand.token : [])));
  const open = [...places].sort((a, b) => a - b);
  const parameters = found.expressions.filter(({ node }) => node.class === 'PARAMETER');
  return {
    id: idOf(text.sql, text.tokens, open),
    found,
    text,
    open,
    conditions,
    functions: ownFunctionsIn(found),
    parameterCount: new Set(parameters.map(({ node }) => node.identifier)).size,
    onlyComparesParameters: parameters.length === operands.filter((operand) => 'parameter' in operand).length,
  };
}
