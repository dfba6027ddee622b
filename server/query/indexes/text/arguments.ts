// The arguments of a call of search() or more_like_this(): where they stand in the query, and their values.

import { FlightcaseError } from '../../../../connectors/error.js';
import type { Edit, QueryText } from '../../../language/rewrite.js';
import type { Node, Survey } from '../../../language/syntax-tree.js';
import { foldName } from '../../../sql/name.js';
import type { Parameter } from '../../../sql/parameter.js';
import { isSymbol, nesting, type Token } from '../../../sql/tokens.js';
import { explained } from '../../reader-text.js';

/** The indexes of tokens: `start` is that of its name if it has one, and the value runs from `first` to `last`. */
export interface SearchArgument {
  node?: Node;
  name?: string;
  start: number;
  first: number;
  last: number;
}

export interface SearchCall {
  node: Node;
  name: string;
  /** The indexes of its first token and of its brackets. */
  first: number;
  open: number;
  close: number;
  args: SearchArgument[];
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

export function callOf(node: Node, text: QueryText): SearchCall {
  const { tokens } = text;
  const called = node.function ?? node;
  const first = text.indexOf(called);
  const open = tokens.findIndex((token, i) => i > first && isSymbol(token, '('));
  const close = text.closing(open);
  const args: SearchArgument[] = [];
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
export function writtenValue(
  { first, last }: SearchArgument,
  { tokens, sql }: QueryText,
): string | undefined {
  const token = tokens[first];
  const isPlain = first === last && token?.kind === 'string' && !/e/i.test(sql.charAt(token.start));
  return isPlain ? token.value : undefined;
}

/** The value as text. All but a plain string and a bound one take a query of their own. */
export async function argumentValue(argument: SearchArgument, planning: Planning): Promise<string | null> {
  const { text, parameters } = planning;
  const written = writtenValue(argument, text);
  if (written !== undefined) return written;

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
      throw new FlightcaseError('invalid', `The search takes the parameter $${number}, which was not given.`);
    if (first === argument.first && last === argument.last && typeof value === 'string') return value;
    numbered.push(text.span(first, last, ` $${used.push(value)} `));
  }
  const { start, end } = text.span(argument.first, argument.last, '');
  const sql = text.apply([
    { start: 0, end: start, text: 'SELECT CAST((' },
    ...planning.edits.filter((edit) => edit.start >= start && edit.end <= end),
    ...numbered,
    { start: end, end: text.sql.length, text: ') AS VARCHAR) AS value' },
  ]);
  return explained('The argument of a search must be one value, whatever the row', () =>
    planning.evaluate(sql, used),
  );
}

/** The numbers of the parameters within a node. */
function parametersIn(root: Node | undefined): number[] {
  const numbers = new Set<number>();
  const nodes = root ? [root] : [];
  for (let node = nodes.pop(); node; node = nodes.pop()) {
    if (node.class === 'PARAMETER') numbers.add(Number(node.identifier));
    for (const child of Object.values(node))
      if (child && typeof child === 'object') nodes.push(child as Node);
  }
  return [...numbers];
}
