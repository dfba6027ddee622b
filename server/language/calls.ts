// Finds the calls `namespace.name(…)` in SQL, and points them at functions of ours. It reads tokens and not the
// engine's tree, because stored SQL ends up inside statements, such as COPY, of which the engine gives no tree.
import { partitionName } from '../engine/functions/names.js';
import { foldName } from '../sql/name.js';
import { identifier } from '../sql/quote.js';
import { isKeyword, isSymbol, nesting, type Token, tokenize } from '../sql/tokens.js';
import { type Edit, QueryText } from './rewrite.js';
import { textOf } from './script-text.js';

export interface DottedCall {
  /** In lower case. */
  name: string;
  /** The index of its first token. */
  at: number;
}

/**
 * The name and kind that a plug-in's function has in the engine. engine/functions/aggregate.ts describes the forms
 * of an aggregate.
 */
export interface Callee {
  name: string;
  kind: 'scalar' | 'aggregate';
}

/** What ends a select list. */
const CLAUSES =
  'FROM WHERE GROUP HAVING WINDOW QUALIFY ORDER LIMIT OFFSET FETCH UNION EXCEPT INTERSECT'.split(' ');
/** A word after one of these is part of an expression, and not its alias. */
const OPERATORS = 'AND OR NOT IS LIKE ILIKE OVER COLLATE'.split(' ');
const WHOLE_FRAME = /^(ROWS|RANGE|GROUPS) BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING$/;

const isOneOf = (token: Token | undefined, keywords: readonly string[]): boolean =>
  token?.kind === 'word' && keywords.includes(token.value.toUpperCase());
const isName = (token: Token | undefined): token is Token => token?.kind === 'word' || token?.kind === 'name';

export function callsIn(sql: string, tokens: readonly Token[] = [...tokenize(sql)]): DottedCall[] {
  return tokens.flatMap((first, at) => {
    if (!isSymbol(tokens[at + 1], '.') || !isSymbol(tokens[at + 3], '(') || isSymbol(tokens[at - 1], '.'))
      return [];
    const second = tokens[at + 2];
    return isName(first) && isName(second) ? [{ name: foldName(`${first.value}.${second.value}`), at }] : [];
  });
}

/** The SQL with each call of one of `callees` as the engine must be given it. */
export function withCallees(sql: string, callees: ReadonlyMap<string, Callee>): string {
  const text = new QueryText(sql);
  const calls = callsIn(sql, text.tokens).filter(({ name }) => callees.has(name));
  const edits = calls.flatMap(({ name, at }) => {
    const callee = callees.get(name) as Callee;
    return callee.kind === 'scalar'
      ? [text.span(at, at + 2, identifier(callee.name))]
      : aggregateEdits(text, at, callee);
  });
  const aliases = calls.flatMap(({ at }) => aliasEdits(text, at));
  // `apply` merges identical edits at one place. That is right for aliases, but would lose closing brackets, so
  // those are joined first.
  return text.apply([...joined(edits), ...aliases]);
}

function joined(edits: readonly Edit[]): Edit[] {
  const byPlace = new Map<string, Edit>();
  for (const edit of edits) {
    const place = `${edit.start}-${edit.end}`;
    byPlace.set(place, { ...edit, text: edit.text + (byPlace.get(place)?.text ?? '') });
  }
  return [...byPlace.values()];
}

function after({ tokens }: QueryText, index: number, text: string): Edit {
  const end = tokens[index]?.end ?? 0;
  return { start: end, end, text };
}

/** The indices of the tokens from `first` on that no bracket encloses, up to the bracket that closes around them. */
function* level({ tokens }: QueryText, first: number, step = 1): Generator<number> {
  for (let i = first, depth = 0; tokens[i]; i += step) {
    const before = depth;
    depth += step * nesting(tokens[i] as Token);
    if (depth < 0) return;
    if (before === 0 || depth === 0) yield i;
  }
}

function aggregateEdits(text: QueryText, at: number, { name }: Callee): Edit[] {
  const { tokens } = text;
  const close = text.closing(at + 3);
  const inside = [...level(text, at + 4)];
  const order = inside.find((i) => isKeyword(tokens[i], 'ORDER') && isKeyword(tokens[i + 1], 'BY'));
  const isQuantified = isOneOf(tokens[at + 4], ['DISTINCT', 'ALL']);
  const isFiltered = isKeyword(tokens[close + 1], 'FILTER') && isSymbol(tokens[close + 2], '(');
  const over = (isFiltered ? text.closing(close + 2) : close) + 1;
  const isWindow = isKeyword(tokens[over], 'OVER');
  if (isWindow && !isQuantified && order === undefined && isWholePartition(text, over + 1)) {
    return [
      text.span(at, at + 2, identifier(partitionName(name))),
      after(text, close - 1, ', current_connection_id()'),
    ];
  }
  const last = isWindow ? (isSymbol(tokens[over + 1], '(') ? text.closing(over + 1) : over + 1) : over - 1;
  const edits = [text.span(at, at + 2, `${identifier(name)}(list`), after(text, last, ')')];
  const end = order ?? close;
  if (!inside.some((i) => i < end && isSymbol(tokens[i], ','))) return edits;
  return [...edits, after(text, isQuantified ? at + 4 : at + 3, ' row('), after(text, end - 1, ')')];
}

/** Whether the window at `start` surely gives each row its whole partition. To say no is always safe. */
function isWholePartition(text: QueryText, start: number): boolean {
  const open = isSymbol(text.tokens[start], '(') ? start : namedWindow(text, start);
  if (open === undefined) return false;
  const words = [...level(text, open + 1)].map((i) => {
    const token = text.tokens[i];
    return token?.kind === 'word' ? token.value.toUpperCase() : '?';
  });
  if (!['PARTITION', 'ORDER', 'ROWS', 'RANGE', 'GROUPS', undefined].includes(words[0])) return false;
  if (words.includes('BETWEEN') && WHOLE_FRAME.test(words.slice(-7).join(' '))) return true;
  return !words.some((word) => ['ORDER', 'PRECEDING', 'FOLLOWING', 'CURRENT'].includes(word));
}

/** The bracket that opens the definition of the window named at `at`, if the SQL has only one such. */
function namedWindow({ tokens }: QueryText, at: number): number | undefined {
  const name = foldName(tokens[at]?.value ?? '');
  const opens = tokens.flatMap((token, i) =>
    foldName(token.value) === name && isKeyword(tokens[i + 1], 'AS') && isSymbol(tokens[i + 2], '(')
      ? [i + 2]
      : [],
  );
  return opens.length === 1 ? opens[0] : undefined;
}

/** The engine names a column after its expression, so each select item around a call is named as it was written. */
function aliasEdits(text: QueryText, at: number): Edit[] {
  const { tokens } = text;
  const back = [...level(text, at, -1)];
  const bracket = (back.at(-1) ?? at) - 1;
  const outer = bracket > 0 ? aliasEdits(text, bracket - 1) : [];
  const isClause = (i: number): boolean =>
    isOneOf(tokens[i], CLAUSES) &&
    !isSymbol(tokens[i - 1], '.') &&
    !isOneOf(tokens[i - 1], ['AS', 'DISTINCT', 'WITHIN']);
  const select = back.find((i) => isKeyword(tokens[i], 'SELECT') || isClause(i));
  if (select === undefined || !isKeyword(tokens[select], 'SELECT') || select === at) return outer;

  let first = Math.max(select, back.find((i) => isSymbol(tokens[i], ',')) ?? 0) + 1;
  if (isOneOf(tokens[first], ['DISTINCT', 'ALL']))
    first = isKeyword(tokens[first + 1], 'ON') ? text.closing(first + 2) + 1 : first + 1;
  const rest = [...level(text, at + 1)];
  const last = (rest.find((i) => isSymbol(tokens[i], ',;') || isClause(i)) ?? (rest.at(-1) ?? at) + 1) - 1;
  const item = tokens.slice(first, last + 1);
  if (first > at + 1 || !takesAlias(item)) return outer;
  return [after(text, last, ` AS ${identifier(textOf(text.sql, item))}`), ...outer];
}

/** Whether a select item surely is one column without an alias. */
function takesAlias(item: readonly Token[]): boolean {
  const [last, previous] = [item.at(-1), item.at(-2)];
  const isPrefixed = isSymbol(item[1], ':') && !isSymbol(item[2], ':');
  const isMany = item.some(
    (token, i) =>
      isOneOf(token, ['COLUMNS', 'UNNEST']) ||
      (isSymbol(token, '*') && (i === 0 || isSymbol(item[i - 1], '.'))),
  );
  if (isPrefixed || isMany || isKeyword(previous, 'AS')) return false;
  if (!isName(last) || isOneOf(last, ['END', 'NULL', 'TRUE', 'FALSE'])) return true;
  return isOneOf(previous, OPERATORS) || (previous?.kind === 'symbol' && nesting(previous) === 0);
}
