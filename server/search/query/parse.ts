// Reads the query language of Tantivy and Lucene. AND binds tighter than OR, and a space is an OR.
import { FlightcaseError } from '../../../connectors/error.js';

export interface RangeEnd {
  text: string;
  isIncluded: boolean;
}

/** What one column must match, or each indexed column if the query names none. */
export type FieldTest =
  | { kind: 'text'; text: string; slop: number; isPrefix: boolean }
  | { kind: 'fuzzy'; text: string; edits: number; isPrefix: boolean }
  /** Literal parts at the even places, and a `*` or `?` between each two. */
  | { kind: 'wildcard'; parts: string[] }
  | { kind: 'regex'; pattern: string }
  | { kind: 'range'; from?: RangeEnd; to?: RangeEnd }
  | { kind: 'any' };

/** A column as the query names it, and the index in the query at which it does. */
export interface QueryField {
  name: string;
  at: number;
}

export interface Group<GroupMember> {
  kind: 'group';
  must: GroupMember[];
  should: GroupMember[];
  mustNot: GroupMember[];
}

export type Clause = { boost: number } & (
  | Group<Clause>
  | { kind: 'test'; test: FieldTest; field?: QueryField; at: number }
);

type Occurrence = 'must' | 'should' | 'mustNot';
type GroupMember = { role?: Occurrence; clause: Clause };

const MAX_LENGTH = 65_536;
const MAX_DEPTH = 32;
const MAX_SLOP = 1000;
const MAX_EDITS = 2;
const MAX_BOOST = 1e6;

const WORD = /(?:\\[\s\S]|[^\s\\()[\]{}"^~])+/y;
const PHRASE = /"((?:\\[\s\S]|[^"\\])*)"/y;
const FIELD = /(?:"((?:\\[\s\S]|[^"\\])+)"|((?:\\[\s\S]|[^\s\\()[\]{}"^~:/*])+)):\s*/y;
const REGEX = /\/((?:\\[\s\S]|[^/\\])*)\//y;

/** An error about the query at the index `at`. */
export function queryError(query: string, at: number, reason: string): FlightcaseError {
  const position = [...query.slice(0, at)].length + 1;
  return new FlightcaseError('invalid', `The search query has a fault at position ${position}: ${reason}`);
}

export function parseQuery(query: string): Clause {
  if (query.length > MAX_LENGTH)
    throw new FlightcaseError(
      'limit',
      `A search query can have ${MAX_LENGTH.toLocaleString('en-US')} characters.`,
    );
  return new QueryParser(query).group(undefined, 0);
}

class QueryParser {
  #at = 0;

  constructor(private readonly query: string) {}

  /** Reads to the end of the query, or of the bracket that stands at `open`. */
  group(field: QueryField | undefined, depth: number, open?: number): Clause {
    if (depth > MAX_DEPTH) this.#fail(`brackets can be ${MAX_DEPTH} deep.`, open);
    /** The runs of members that AND joins, and whether an OR stands beside each. */
    const runs: { members: GroupMember[]; isOr: boolean }[] = [];
    while (this.#take(/\s*/y) && !this.#sees(/\)|$/y)) {
      const at = this.#at;
      const operator = this.#take(/(AND|OR)(?=[\s("]|\)|$)\s*/y)?.[1];
      const last = runs.at(-1);
      if (operator && !last) this.#fail(`${operator} needs something before it.`, at);
      const member = this.#member(field, depth);
      if (last && operator === 'OR') last.isOr = true;
      if (operator === 'AND') last?.members.push(member);
      else runs.push({ members: [member], isOr: operator === 'OR' });
    }
    if (open === undefined && this.#sees(/\)/y)) this.#fail('this bracket closes nothing.');
    if (open !== undefined && !this.#take(/\)/y)) this.#fail('this bracket is never closed.', open);
    const members = runs.map(({ members, isOr }): GroupMember => {
      const [first, second] = members as [GroupMember, GroupMember?];
      return second || (isOr && first.role === 'mustNot') ? { clause: groupOf(members, 'must') } : first;
    });
    return groupOf(members, 'should');
  }

  #member(outer: QueryField | undefined, depth: number): GroupMember {
    const sign = this.#take(/[+-]|NOT(?=[\s("]|\)|$)\s*/y)?.[0];
    const at = this.#at;
    const named = this.#take(FIELD);
    const field = named ? { name: unescaped(named[1] ?? named[2] ?? ''), at } : outer;
    const start = this.#at;
    const clause: Clause = this.#take(/\(/y)
      ? this.group(field, depth + 1, start)
      : { kind: 'test', test: this.#test(), field, at: start, boost: 1 };
    if (this.#take(/\^/y)) clause.boost = this.#number(/\d+(\.\d+)?|\.\d+/y, MAX_BOOST, 'a boost');
    if (this.#sees(/[\^~\]}]/y)) this.#unexpected();
    return { role: sign === undefined ? undefined : sign === '+' ? 'must' : 'mustNot', clause };
  }

  #test(): FieldTest {
    if (this.#sees(/"/y)) return this.#phrase();
    if (this.#sees(/\//y)) {
      const [, pattern = ''] = this.#take(REGEX) ?? this.#fail('this regular expression needs a closing /.');
      return { kind: 'regex', pattern };
    }
    const bracket = this.#take(/([[{])\s*/y)?.[1];
    if (bracket) return this.#range(bracket === '[');
    const [, side, equals] = this.#take(/([<>])(=?)\s*/y) ?? [];
    if (side) return { kind: 'range', [side === '>' ? 'from' : 'to']: this.#bound(equals === '=') };
    if (this.#sees(/(AND|OR|NOT)(?=[\s()"]|$)/y)) this.#unexpected();
    return this.#word();
  }

  #phrase(): FieldTest {
    const text = this.#quoted();
    const slop = this.#take(/~/y) ? this.#number(/\d+(?![\d.])/y, MAX_SLOP, 'a whole number of moves') : 0;
    return { kind: 'text', text, slop, isPrefix: this.#take(/\*/y) !== undefined };
  }

  #word(): FieldTest {
    const at = this.#at;
    const [word] = this.#take(WORD) ?? this.#unexpected();
    const parts = [''];
    // A question mark at the end of a plain word is punctuation.
    const spelled = /^[^*?]+\?+$/.test(word) ? word.replace(/(?<!\\)\?/g, '\\?') : word;
    for (const [piece] of spelled.matchAll(/\\[\s\S]|[\s\S]/g)) {
      if (piece === '*' || piece === '?') parts.push(piece, '');
      else parts[parts.length - 1] += piece.slice(-1);
    }
    const [text = ''] = parts;
    const isPrefix = parts.length === 3 && parts[1] === '*' && parts[2] === '';
    const isPlain = parts.length === 1 || (isPrefix && text !== '');
    if (this.#take(/~/y)) {
      if (!isPlain) this.#fail('a word with ~ can have a * only at its end.', at);
      const edits = this.#sees(/[\d.]/y)
        ? this.#number(/\d+(?![\d.])/y, MAX_EDITS, 'a number of typos')
        : MAX_EDITS;
      return { kind: 'fuzzy', text, edits, isPrefix };
    }
    if (isPlain) return { kind: 'text', text, slop: 0, isPrefix };
    return word === '*' ? { kind: 'any' } : { kind: 'wildcard', parts };
  }

  #range(isIncluded: boolean): FieldTest {
    const from = this.#bound(isIncluded);
    if (!this.#take(/\s+TO\s+/y)) this.#fail('a range is written [a TO b].');
    const to = this.#bound(true);
    const [, bracket] = this.#take(/\s*([\]}])/y) ?? this.#fail('a range ends with ] or }.');
    return { kind: 'range', from, to: to && { ...to, isIncluded: bracket === ']' } };
  }

  #bound(isIncluded: boolean): RangeEnd | undefined {
    if (this.#sees(/"/y)) return { text: this.#quoted(), isIncluded };
    const [word] = this.#take(WORD) ?? this.#unexpected();
    return word === '*' ? undefined : { text: unescaped(word), isIncluded };
  }

  #quoted(): string {
    return unescaped((this.#take(PHRASE) ?? this.#fail('this quote is never closed.'))[1] ?? '');
  }

  #number(pattern: RegExp, most: number, what: string): number {
    const at = this.#at;
    const number = Number(this.#take(pattern)?.[0]);
    return number <= most
      ? number
      : this.#fail(`expected ${what}, up to ${most.toLocaleString('en-US')}.`, at);
  }

  #sees(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.#at;
    return pattern.exec(this.query) ?? undefined;
  }

  #take(pattern: RegExp): RegExpExecArray | undefined {
    const match = this.#sees(pattern);
    this.#at += match?.[0].length ?? 0;
    return match;
  }

  #unexpected(): never {
    const found = this.#sees(/AND|OR|NOT|\S/uy)?.[0];
    if (found === undefined) this.#fail('a word or a phrase must come here.');
    this.#fail(`${found} cannot stand here. To search for it, put it in double quotes.`);
  }

  #fail(reason: string, at = this.#at): never {
    throw queryError(this.query, at, reason);
  }
}

function groupOf(members: readonly GroupMember[], usual: Occurrence): Clause {
  const group: Clause = { kind: 'group', must: [], should: [], mustNot: [], boost: 1 };
  for (const { role = usual, clause } of members) group[role].push(clause);
  return group;
}

function unescaped(text: string): string {
  return text.replace(/\\([\s\S])/g, '$1');
}
