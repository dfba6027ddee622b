// What a query asks of the terms of one column, once its words have been through the tokenizer.
import { type Analyzer, analyzerOf, tokensOf, type WordToken } from '../analyzer.js';
import type { Tokenizer } from '../tokenizers.js';
import type { FieldTest, RangeEnd } from './parse.js';

/** These match any number of terms, and score 1, as in Tantivy. */
export type Pattern =
  | { kind: 'prefix'; prefix: string }
  | { kind: 'regex'; pattern: string }
  | { kind: 'fuzzy'; term: string; edits: number; isPrefix: boolean }
  | { kind: 'range'; from?: RangeEnd; to?: RangeEnd }
  /** Whether the row has any term at all. */
  | { kind: 'any' };

export interface Phrase {
  kind: 'phrase';
  words: { term: string; offset: number }[];
  slop: number;
  /** The last word is only the beginning of a term. */
  isPrefix: boolean;
}

export type Match = { kind: 'term'; term: string } | Phrase | Pattern;

/** A row passes the test if it has one of these. A test of nothing but stop words or punctuation has none. */
export function matchesOf(test: FieldTest, tokenizer: Tokenizer): Match[] {
  const analyzer = analyzerOf(tokenizer);
  const { fold } = analyzer;
  switch (test.kind) {
    case 'text':
      return tokenizer.grams
        ? gramMatches(test.text, tokenizer.grams, analyzer)
        : textMatches(test, analyzer);
    case 'fuzzy': {
      const term = test.isPrefix ? fold(test.text) : (analyzer.term(test.text) ?? fold(test.text));
      return [{ kind: 'fuzzy', term, edits: test.edits, isPrefix: test.isPrefix }];
    }
    case 'wildcard': {
      const parts = test.parts.map((part, i) =>
        i % 2 === 0 ? fold(part).replace(/[\\^$.|?*+()[\]{}]/g, '\\$&') : part === '*' ? '.*' : '.',
      );
      return [{ kind: 'regex', pattern: `(?s)${parts.join('')}` }];
    }
    case 'regex':
      return [{ kind: 'regex', pattern: (fold('A') === 'a' ? '(?i)' : '') + test.pattern }];
    case 'range': {
      const folded = (bound?: RangeEnd): RangeEnd | undefined =>
        bound && { ...bound, text: fold(bound.text) };
      return [{ kind: 'range', from: folded(test.from), to: folded(test.to) }];
    }
    case 'any':
      return [test];
  }
}

function textMatches(
  { text, slop, isPrefix }: Extract<FieldTest, { kind: 'text' }>,
  analyzer: Analyzer,
): Match[] {
  const tokens = tokensOf(text, analyzer);
  const last = tokens.at(-1);
  if (!isPrefix || !last) return phraseOf(tokens, slop);
  const prefix = analyzer.fold(text.slice(last.start, last.end));
  // A word that is typed out in full is longer than its stem, and must still be found.
  const whole = last.term === undefined || last.term.startsWith(prefix) ? [] : phraseOf(tokens, slop);
  return [...phraseOf(tokens.with(-1, { ...last, term: prefix }), slop, true), ...whole];
}

/** The fewest grams that cover the text, which then is found wherever it is a substring. */
function gramMatches(text: string, { max }: NonNullable<Tokenizer['grams']>, analyzer: Analyzer): Match[] {
  const size = Math.min(max, [...text].length);
  const grams = tokensOf(text, analyzer).filter(
    ({ start, end }) => [...text.slice(start, end)].length === size,
  );
  const covering = grams.filter(({ position }, i) => position % size === 0 || i === grams.length - 1);
  return phraseOf(covering, 0);
}

function phraseOf(tokens: readonly WordToken[], slop: number, isPrefix = false): Match[] {
  const words = tokens.flatMap(({ term, position }) =>
    term === undefined ? [] : [{ term, offset: position }],
  );
  const [first, second] = words;
  if (second) return [{ kind: 'phrase', words, slop, isPrefix }];
  if (!first) return [];
  return [isPrefix ? { kind: 'prefix', prefix: first.term } : { kind: 'term', term: first.term }];
}
