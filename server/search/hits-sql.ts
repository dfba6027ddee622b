// The SQL that scores a query over segments, with BM25 as Tantivy computes it.
import { unionAll, valueName } from '../snapshot-sql/scan-sql.js';
import { comparedSql } from '../sql/compared.js';
import { literal } from '../sql/quote.js';
import { EDITS, type FunctionName, PHRASES } from './functions/definitions.js';
import { EVERY_TOKEN } from './invert.js';
import { type Corpus, double, type FieldTerm, PIECES, PostingsSql, STATISTICS } from './postings-sql.js';
import type { Pattern, Phrase } from './query/match.js';
import type { RangeEnd } from './query/parse.js';
import { leavesOf, type QueryLeaf, type SearchQuery } from './query/resolve.js';

const K1 = 1.2;
const B = 0.75;

/** A leaf, and its place among those of the query. */
type Numbered<T> = T & { number: number };

/** A query for the `doc` and `score` of each row that matches. */
export function hitsSql(query: SearchQuery, corpus: Corpus): string {
  const leaves = leavesOf(query);
  if (leaves.length === 0) return 'SELECT CAST(0 AS BIGINT) AS doc, CAST(0 AS DOUBLE) AS score WHERE false';
  const numbered = leaves.map((leaf, number) => ({ ...leaf, number }));
  const terms = numbered.flatMap((leaf) =>
    leaf.kind === 'text' && leaf.match.kind === 'term' ? [{ ...leaf, term: leaf.match.term }] : [],
  );
  const words = leaves.flatMap((leaf) =>
    leaf.kind === 'text' && leaf.match.kind === 'phrase'
      ? wholeWords(leaf.match).map(({ term }) => ({ column: leaf.column, term }))
      : [],
  );
  const postings = new PostingsSql(corpus, [...terms, ...words], words.length > 0);
  const parts = numbered.flatMap((leaf) => leafSql(leaf, corpus, postings) ?? []);
  if (terms.length > 0) parts.push(termsSql(terms, postings));
  const scored = unionAll(parts);
  const grouped = `SELECT doc, ${scoreSql(query, leaves)} AS score FROM (${scored}) GROUP BY doc`;
  // Single precision, which is Tantivy's, also hides the order in which threads happened to add.
  return `${postings.prefix}SELECT doc, CAST(TRY_CAST(score AS FLOAT) AS DOUBLE) AS score
    FROM (${query.kind === 'group' ? grouped : scored}) WHERE score IS NOT NULL`;
}

/** A query for the `field`, `term`, `frequency` in rows and `idf` of those of some terms that any row has. */
export function frequenciesSql(terms: readonly FieldTerm[], corpus: Corpus): string {
  return `${new PostingsSql(corpus, terms, false).prefix}SELECT * FROM ${STATISTICS}`;
}

/** The functions of ours that the query's SQL calls. */
export function functionsOf(query: SearchQuery): FunctionName[] {
  const kinds = new Set(leavesOf(query).map((leaf) => leaf.kind === 'text' && leaf.match.kind));
  return [
    ...(kinds.has('phrase') ? ([PHRASES] as const) : []),
    ...(kinds.has('fuzzy') ? ([EDITS] as const) : []),
  ];
}

/** A row's score from those of its leaves, or NULL if it does not match. Each leaf is named once. */
function scoreSql(query: SearchQuery, leaves: readonly QueryLeaf[]): string {
  if (query.kind !== 'group') return `sum(score) FILTER (leaf = ${leaves.indexOf(query)})`;
  const anyOf = (members: readonly SearchQuery[]): string => {
    if (members.length === 0) return 'CAST(NULL AS DOUBLE)';
    const flat = members.flatMap(alternatives);
    const plain = flat.flatMap((member) => (member.kind === 'group' ? [] : [leaves.indexOf(member)]));
    const sums = flat.filter(({ kind }) => kind === 'group').map((member) => scoreSql(member, leaves));
    if (plain.length === leaves.length) return 'sum(score)';
    if (plain.length > 0) sums.push(`sum(score) FILTER (leaf IN (${plain.join(', ')}))`);
    return sums.length > 1 ? `list_sum([${sums.join(', ')}])` : (sums[0] ?? 'CAST(NULL AS DOUBLE)');
  };
  const { must, should, mustNot } = query;
  const addends = must.map((member) => scoreSql(member, leaves));
  addends.push(must.length > 0 ? `coalesce(${anyOf(should)}, 0)` : anyOf(should));
  if (mustNot.length > 0) addends.push(`CASE WHEN ${anyOf(mustNot)} IS NULL THEN 0 END`);
  return `(${addends.join(' + ')})`;
}

function alternatives(query: SearchQuery): SearchQuery[] {
  const isChoice = query.kind === 'group' && query.must.length + query.mustNot.length === 0;
  return isChoice ? query.should.flatMap(alternatives) : [query];
}

/** `count` and `length` are a posting's. `weight` is the boost times the idf, and `average` is of all lengths. */
function bm25(weight: string, average: string): string {
  const norm = `${double(K1 * (1 - B))} + ${double(K1 * B)} / ${average} * length`;
  return `${double(K1 + 1)} * ${weight} * count / (count + ${norm})`;
}

/** All plain terms are scored in one pass, since each scan costs about the same to plan and to start. */
function termsSql(terms: readonly Numbered<FieldTerm & { boost: number }>[], postings: PostingsSql): string {
  const rows = terms.map(
    ({ number, column, term, boost }) => `(${number}, ${column}, ${literal(term)}, ${double(boost)})`,
  );
  const pieces = `${PIECES} JOIN (VALUES ${rows.join(', ')}) AS asked(leaf, field, term, boost) USING (field, term)
    JOIN ${STATISTICS} USING (field, term)`;
  return `SELECT leaf, doc, ${bm25('weight', 'average')} AS score
    FROM ${postings.of(pieces, ['leaf', 'boost * idf AS weight', 'average'])}`;
}

/** A query for the `leaf`, `doc` and `score` of a leaf that is not a plain term. */
function leafSql(leaf: Numbered<QueryLeaf>, corpus: Corpus, postings: PostingsSql): string | undefined {
  const boost = double(leaf.boost);
  const constant = (docs: string): string =>
    `SELECT ${leaf.number} AS leaf, doc, ${boost} AS score FROM (SELECT DISTINCT doc FROM ${docs})`;
  if (leaf.kind === 'all') return constant(`(${corpus.table()})`);
  if (leaf.kind === 'value') {
    const value = valueName(leaf.column.id);
    const tests = rangeTests(value, leaf, (text) => comparedSql(text, leaf.column.type));
    // OFFSET keeps the engine from computing the column of a hidden row for the test, and quoting it in an error.
    const rows = `SELECT doc, ${value} FROM (${corpus.table()})${corpus.totals ? '' : ' OFFSET 0'}`;
    return constant(`(${rows}) WHERE ${[`${value} IS NOT NULL`, ...tests].join(' AND ')}`);
  }
  const { column, match } = leaf;
  if (match.kind === 'term') return undefined;
  if (match.kind !== 'phrase') return constant(postings.of(postings.read(column, patternTest(match))));
  // A phrase weighs what its whole words weigh together, and counts as often as it occurs.
  const weights = `SELECT ${boost} * sum(idf) AS weight, min(average) AS average
    FROM ${STATISTICS} JOIN ${wordsTable(match)} USING (term) WHERE field = ${column}`;
  return `SELECT ${leaf.number} AS leaf, doc, ${bm25('weight', 'average')} AS score
    FROM (${phraseCounts(column, match, postings)}), (${weights}) WHERE count > 0`;
}

function wholeWords({ words, isPrefix }: Phrase): Phrase['words'] {
  return isPrefix ? words.slice(0, -1) : words;
}

function wordsTable(phrase: Phrase): string {
  const rows = wholeWords(phrase).map(({ term, offset }) => `(${literal(term)}, ${offset})`);
  return `(VALUES ${rows.join(', ')}) AS words(term, place)`;
}

/** A query for each row that has all the words, with its `length` and the `count` of the phrase in it. */
function phraseCounts(column: number, phrase: Phrase, postings: PostingsSql): string {
  const { words, slop, isPrefix } = phrase;
  const items = ['unnest(positions) AS positions', 'place'];
  const pieces = `${PIECES} JOIN ${wordsTable(phrase)} USING (term) WHERE field = ${column}`;
  const parts = [`SELECT doc, length, positions, place FROM ${postings.of(pieces, items)}`];
  const last = words.at(-1);
  if (isPrefix && last) {
    const begun = postings.read(column, patternTest({ kind: 'prefix', prefix: last.term }));
    parts.push(`SELECT doc, min(length), list_sort(flatten(list(positions))), ${last.offset}
      FROM ${postings.of(begun, items.slice(0, 1))} GROUP BY doc`);
  }
  // Lists cannot be spilled, so only rows with every word get one. OFFSET keeps the function from being called twice.
  return `WITH found AS NOT MATERIALIZED (${unionAll(parts)})
    SELECT doc, min(length) AS length, ${PHRASES}(list(positions), list(place), ${slop}) AS count FROM found
    WHERE doc IN (SELECT doc FROM found GROUP BY doc HAVING count(*) = ${words.length}) GROUP BY doc OFFSET 0`;
}

function patternTest(pattern: Pattern): string {
  const isTerm = `term <> ${literal(EVERY_TOKEN)}`;
  switch (pattern.kind) {
    case 'prefix':
      return `term >= ${literal(pattern.prefix)} AND term < ${literal(`${pattern.prefix}\u{10ffff}`)}`;
    case 'regex':
      return `${isTerm} AND regexp_full_match(term, ${literal(pattern.pattern)})`;
    case 'fuzzy':
      return `${isTerm} AND ${fuzzyTest(pattern)}`;
    case 'range':
      return [isTerm, ...rangeTests('term', pattern, literal)].join(' AND ');
    case 'any':
      return `term = ${literal(EVERY_TOKEN)}`;
  }
}

/**
 * Matches the terms within some typos. Our function for that is slow, so the engine first rules out terms by their
 * length and substrings.
 */
function fuzzyTest({ term, edits, isPrefix }: Extract<Pattern, { kind: 'fuzzy' }>): string {
  const letters = [...term];
  const compared = isPrefix ? `left(term, ${letters.length + edits})` : 'term';
  // An edit spoils at most two parts of the word, so one of these is left whole.
  const count = 2 * edits + 1;
  const cut = (i: number): number => Math.floor((i * letters.length) / count);
  const parts = Array.from({ length: count }, (_, i) => literal(letters.slice(cut(i), cut(i + 1)).join('')));
  const hasPart = parts.map((part) => `contains(${compared}, ${part})`).join(' OR ');
  return `CASE WHEN abs(length(${compared}) - ${letters.length}) <= ${edits} AND (${hasPart})
    THEN ${EDITS}(${literal(term)}, ${compared}, ${Number(isPrefix)}) <= ${edits} END`;
}

function rangeTests(
  value: string,
  { from, to }: { from?: RangeEnd; to?: RangeEnd },
  sqlOf: (text: string) => string,
): string[] {
  const test = (sign: string, bound?: RangeEnd): string[] =>
    bound ? [`${value} ${sign}${bound.isIncluded ? '=' : ''} ${sqlOf(bound.text)}`] : [];
  return [...test('>', from), ...test('<', to)];
}
