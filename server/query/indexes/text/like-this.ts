// more_like_this: a query made of the words that best tell a text from the rest of the bundle.
import { FlightcaseError } from '../../../../connectors/error.js';
import { analyzerOf } from '../../../search/analyzer.js';
import { frequenciesSql } from '../../../search/hits-sql.js';
import { anyOf, MAX_TERMS, type SearchQuery } from '../../../search/query/resolve.js';
import type { Search } from './search.js';

const DEFAULTS = {
  max_query_terms: 25,
  min_term_frequency: 1,
  min_doc_frequency: 1,
  max_doc_frequency: Number.POSITIVE_INFINITY,
  min_word_length: 0,
  max_word_length: Number.POSITIVE_INFINITY,
};

export type LikeOptions = typeof DEFAULTS;

/** So much of a long text is read, and so many of its commonest words are looked up. */
const READ_LENGTH = 100_000;
const LOOKED_UP = 1000;

export function likeOptions(given: ReadonlyMap<string, string | null>): LikeOptions {
  const options = { ...DEFAULTS };
  for (const [name, value] of given) {
    if (!Object.hasOwn(DEFAULTS, name)) {
      const known = Object.keys(DEFAULTS).join(', ');
      throw new FlightcaseError('invalid', `more_like_this has no option ${name}. It has ${known}.`);
    }
    if (value === null) continue;
    if (!/^\d+$/.test(value)) throw new FlightcaseError('invalid', `${name} must be a whole number.`);
    options[name as keyof LikeOptions] = Number(value);
  }
  if (options.max_query_terms <= MAX_TERMS) return options;
  throw new FlightcaseError('limit', `max_query_terms can be at most ${MAX_TERMS}.`);
}

export async function queryLike(search: Search, whole: string, options: LikeOptions): Promise<SearchQuery> {
  const analyzer = analyzerOf(search.index.tokenizer);
  const text = whole.slice(0, READ_LENGTH);
  const counts = new Map<string, number>();
  const words = new Map<string, string | undefined>();
  analyzer.split(text, (start, end) => {
    const word = text.slice(start, end);
    if (!words.has(word)) words.set(word, analyzer.term(word));
    const term = words.get(word);
    if (term === undefined || word.length < options.min_word_length || word.length > options.max_word_length)
      return;
    counts.set(term, (counts.get(term) ?? 0) + 1);
  });
  const terms = [...counts]
    .filter(([, count]) => count >= options.min_term_frequency)
    .sort((a, b) => b[1] - a[1])
    .slice(0, LOOKED_UP)
    .map(([term]) => term);
  if (terms.length === 0) return anyOf([]);

  const wanted = search.columns.flatMap(({ id }) => terms.map((term) => ({ column: id, term })));
  const found = await search.ask<{ field: number; term: string; frequency: bigint; idf: number }>(
    (corpus) => `${frequenciesSql(wanted, corpus)} ORDER BY term, field`,
  );
  const weight = ({ term, idf }: (typeof found)[number]): number => idf * (counts.get(term) ?? 0);
  const best = found
    .filter(
      ({ frequency }) => frequency >= options.min_doc_frequency && frequency <= options.max_doc_frequency,
    )
    .sort((a, b) => weight(b) - weight(a))
    .slice(0, options.max_query_terms);
  return anyOf(
    best.map(({ field, term }) => ({
      kind: 'text',
      column: field,
      match: { kind: 'term', term },
      boost: 1,
      at: 0,
    })),
  );
}
