// Binds a parsed query to an index: names become columns, and words become terms.
import { FlightcaseError, suggestion } from '../../../connectors/error.js';
import type { Column } from '../../bundle/model.js';
import { named } from '../../sql/name.js';
import type { Tokenizer } from '../tokenizers.js';
import { type Match, matchesOf } from './match.js';
import { type Clause, type Group, parseQuery, type QueryField, queryError, type RangeEnd } from './parse.js';

export interface SearchFields {
  tokenizer: Tokenizer;
  /** The columns that the index covers. */
  indexed: readonly Column[];
  /** The columns that are compared by their values, and need no index. */
  valued: readonly Column[];
}

/** `at` is where the query asks for it. */
export type QueryLeaf = { boost: number; at: number } & (
  | { kind: 'text'; column: number; match: Match }
  | { kind: 'value'; column: Column; from?: RangeEnd; to?: RangeEnd }
  | { kind: 'all' }
);

/** A group with nothing that must or should match matches no row. */
export type SearchQuery = QueryLeaf | Group<SearchQuery>;

/** These bound the time to plan, which nothing can interrupt. Plain words share one scan, and all else has its own. */
export const MAX_TERMS = 512;
const MAX_SCANS = 96;
/** Keeps a score within single precision. */
const MAX_BOOST = 1e18;

export function resolveQuery(text: string, fields: SearchFields): SearchQuery {
  let terms = 0;
  let scans = 0;

  function columnsOf(field: QueryField | undefined): readonly Column[] {
    if (!field) return fields.indexed;
    const known = [...fields.indexed, ...fields.valued];
    const column = named(known, field.name);
    if (column) return [column];
    const names = known.map(({ name }) => name);
    const hint =
      suggestion(field.name, names) ||
      ` The index covers ${fields.indexed.map(({ name }) => name).join(', ')}.`;
    const cure = 'For a plain colon, write \\:';
    throw queryError(text, field.at, `${field.name} is not a column that can be searched.${hint} ${cure}.`);
  }

  function testLeaves({ test, field, at }: Extract<Clause, { kind: 'test' }>, boost: number): QueryLeaf[] {
    if (test.kind === 'any' && !field) return [{ kind: 'all', boost, at }];
    return columnsOf(field).flatMap((column): QueryLeaf[] => {
      if (fields.indexed.includes(column))
        return matchesOf(test, fields.tokenizer).map((match) => ({
          kind: 'text',
          column: column.id,
          match,
          boost,
          at,
        }));
      if (test.kind === 'any' || test.kind === 'range')
        return [{ ...test, kind: 'value', column, boost, at }];
      if (test.kind !== 'text' || test.isPrefix)
        throw queryError(text, at, `${column.name} is not text. Give it a value or a range.`);
      const bound = { text: test.text, isIncluded: true };
      return [{ kind: 'value', column, from: bound, to: bound, boost, at }];
    });
  }

  function count(leaf: QueryLeaf): void {
    const match = leaf.kind === 'text' ? leaf.match : undefined;
    if (match?.kind === 'term') terms++;
    else scans += match?.kind === 'phrase' ? match.words.length : 1;
    if (terms <= MAX_TERMS && scans <= MAX_SCANS) return;
    const limit =
      terms > MAX_TERMS ? `${MAX_TERMS} plain words` : `${MAX_SCANS} words of phrases, patterns and ranges`;
    const cure = 'Name a column, or for a whole text use more_like_this';
    throw new FlightcaseError(
      'limit',
      `The search query is too long: it can have ${limit}, counted once for each column. ${cure}.`,
    );
  }

  /** A clause that asks for nothing, such as a stop word, is left out of its group. */
  function resolve(clause: Clause, outerBoost: number): SearchQuery[] {
    const boost = Math.min(MAX_BOOST, outerBoost * clause.boost);
    if (clause.kind === 'test') {
      const leaves = testLeaves(clause, boost);
      leaves.forEach(count);
      return leaves.length > 1 ? [anyOf(leaves)] : leaves;
    }
    const [must = [], should = [], mustNot = []] = [clause.must, clause.should, clause.mustNot].map(
      (members) => distinct(members).flatMap((member) => resolve(member, boost)),
    );
    const wanted = [...must, ...should];
    if (mustNot.length === 0 && wanted.length < 2) return wanted;
    // What only excludes starts from every row.
    if (clause.must.length + clause.should.length === 0) must.push({ kind: 'all', boost: 0, at: 0 });
    return [{ kind: 'group', must, should, mustNot }];
  }

  return resolve(parseQuery(text), 1)[0] ?? anyOf([]);
}

/** As in Tantivy, what a group asks for twice counts once. */
function distinct(clauses: readonly Clause[]): Clause[] {
  const keyOf = (clause: Clause): string =>
    JSON.stringify(clause, (key, value) => (key === 'at' ? 0 : value));
  return [...new Map(clauses.map((clause) => [keyOf(clause), clause])).values()];
}

export function anyOf(should: SearchQuery[]): SearchQuery {
  return { kind: 'group', must: [], should, mustNot: [] };
}

/** A query's leaves. With `isWanted`, those under a NOT are left out. */
export function leavesOf(query: SearchQuery, isWanted = false): QueryLeaf[] {
  if (query.kind !== 'group') return [query];
  const members = [...query.must, ...query.should, ...(isWanted ? [] : query.mustNot)];
  return members.flatMap((member) => leavesOf(member, isWanted));
}
