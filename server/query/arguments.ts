// The expressions that the planner needs before the engine sees a query, such as the arguments of search() and changes():
// where they stand in the query, and their values.

import { FlightcaseError } from '../../connectors/error.js';
import type { Edit, QueryText } from '../language/rewrite.js';
import type { Node, Survey } from '../language/syntax-tree.js';
import { foldName } from '../sql/name.js';
import type { Parameter } from '../sql/parameter.js';
import { isSymbol, nesting, type Token } from '../sql/tokens.js';
import { explained } from './reader-text.js';

/** The indexes of tokens: `start` is that of its name if it has one, and the value runs from `first` to `last`. */
export interface Argument {
  node?: Node;
  name?: string;
  start: number;
  first: number;
  last: number;
}

export interface TableCall {
  node: Node;
  name: string;
  /** The indexes of its first token and of its brackets. */
  first: number;
  open: number;
  close: number;
  args: Argument[];
}

/** A reader's query, as far as it has been planned. */
export interface Planning {
  found: Survey;
  text: QueryText;
  edits: Edit[];
  parameters: readonly Parameter[];
  /** Runs a part of the query that stands alone, and gives its column `value`. */
  evaluate(sql: string, parameters: readonly Parameter[]): Promise<string | null>;
}

export function callOf(node: Node, text: QueryText): TableCall {
  const { tokens } = text;
  const called = node.function ?? node;
  const first = text.indexOf(called);
  const open = tokens.findIndex((token, i) => i > first && isSymbol(token, '('));
  const close = text.closing(open);
  const args: Argument[] = [];
  for (let at = open + 1, start = at, depth = 0; at <= close && close > open + 1; at++) {
    if (at < close && (depth > 0 || !isSymbol(tokens[at], ','))) {
      depth += nesting(tokens[at] as Token);
      continue;
    }
    const isNamed =
      [':=', '=>'].includes(`${tokens[start + 1]?.value}${tokens[start + 2]?.value}`) && at > start + 3;
    const name = isNamed ? foldName(tokens[start]?.value ?? '') : undefined;
    args.push({
      node: called.children?.[args.length],
      name,
      start,
      first: isNamed ? start + 3 : start,
      last: at - 1,
    });
    start = at + 1;
  }
  return { node, name: foldName(called.function_name ?? ''), first, open, close, args };
}

/** The text of an argument that is a plain string. */
export function writtenValue({ first, last }: Argument, { tokens, sql }: QueryText): string | undefined {
  const token = tokens[first];
  const isPlain = first === last && token?.kind === 'string' && !/e/i.test(sql.charAt(token.start));
  return isPlain ? token.value : undefined;
}

/** The value of a search's argument as text. All but a plain string and a bound one take a query of their own. */
export async function argumentValue(argument: Argument, planning: Planning): Promise<string | null> {
  const written = writtenValue(argument, planning.text);
  if (written !== undefined) return written;
  const { sql, parameters, isOneParameter } = cutOut(argument, planning, 'The search');
  if (isOneParameter && typeof parameters[0] === 'string') return parameters[0];
  return explained('The argument of a search must be one value, whatever the row', () =>
    planning.evaluate(`SELECT CAST((${sql}) AS VARCHAR) AS value`, parameters),
  );
}

/** An argument as an expression that stands alone, with parameters of its own. `user` is what an error calls its owner. */
export function cutOut(
  argument: Argument,
  planning: Planning,
  user: string,
): { sql: string; parameters: Parameter[]; isOneParameter: boolean } {
  const { text, parameters } = planning;
  let isOneParameter = false;
  const used: Parameter[] = [];
  const numbered: Edit[] = [];
  // The tree does not say where a parameter stands. Question marks are numbered in their order.
  const marks = parametersIn(argument.node).sort((a, b) => a - b);
  for (let first = argument.first; first <= argument.last; first++) {
    if (!isSymbol(text.tokens[first], '$?')) continue;
    const last = isSymbol(text.tokens[first], '$') ? first + 1 : first;
    const number = last > first ? text.tokens[last]?.value : marks[used.length];
    const value = parameters[Number(number) - 1];
    if (value === undefined)
      throw new FlightcaseError('invalid', `${user} takes the parameter $${number}, which was not given.`);
    if (first === argument.first && last === argument.last) isOneParameter = true;
    numbered.push(text.span(first, last, ` $${used.push(value)} `));
  }
  const { start, end } = text.span(argument.first, argument.last, '');
  const sql = text.apply([
    { start: 0, end: start, text: '' },
    ...planning.edits.filter((edit) => edit.start >= start && edit.end <= end),
    ...numbered,
    { start: end, end: text.sql.length, text: '' },
  ]);
  return { sql, parameters: used, isOneParameter };
}

/**
 * The edits that put `rows`, a view's name or a query in brackets, in a call's place. Its arguments stay, cast to `type`
 * if there is one, in a condition that always holds, so that the query keeps its parameters and their order.
 */
export function replaceCall(
  { node, name, first, open, close, args }: TableCall,
  rows: string,
  text: QueryText,
  type?: string,
): Edit[] {
  const [before, after] = type ? ['CAST(', ` AS ${type})`] : ['(', ')'];
  const opening = (i: number): number => (args[i]?.first ?? 0) - 1;
  const between = args
    .slice(1)
    .map(({ start }, i) => text.span(start - 1, opening(i + 1), `${after}, ${before}`));
  return [
    text.span(first, Math.max(open, opening(0)), `(SELECT * FROM ${rows} WHERE concat(${before}`),
    ...between,
    text.span(close, close, `${after}) IS NOT NULL)${node.alias ? '' : ` AS ${name}`}`),
  ];
}

/** The numbers of the parameters within a node. */
export function parametersIn(root: Node | undefined): number[] {
  const parameters = nodesIn(root).filter((node) => node.class === 'PARAMETER');
  return [...new Set(parameters.map(({ identifier }) => Number(identifier)))];
}

/** A node and all below it. */
export function nodesIn(root: Node | undefined): Node[] {
  const nodes = root ? [root] : [];
  for (const node of nodes)
    for (const child of Object.values(node))
      if (child && typeof child === 'object') nodes.push(child as Node);
  return nodes;
}
