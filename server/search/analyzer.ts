// Turns text into terms. Indexing, queries and snippets all go through here, so they cannot disagree.
import { languageOf } from './languages.js';
import { requireKnown, STEMMERS, type Tokenizer, tokenizerText } from './tokenizers.js';

/** Is told where a word lies in the text, and its position, which phrases count in. */
type Visit = (start: number, end: number, position: number) => void;

export interface Analyzer {
  split(text: string, visit: Visit): void;
  /** A word in the case in which terms are kept. */
  fold(word: string): string;
  /** What a word is indexed as, if it is. */
  term(word: string): string | undefined;
}

export interface WordToken {
  term: string | undefined;
  start: number;
  end: number;
  position: number;
}

/** A longer run of characters is no word, and is left out. */
const LONGEST_WORD = 255;
const LONGEST_RAW = 65_535;

const LETTER = /[\p{Alphabetic}\p{N}]/u;
const ASCII_LETTERS = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(LETTER.test(String.fromCharCode(code))),
);

const analyzers = new Map<string, Analyzer>();

export function analyzerOf(tokenizer: Tokenizer): Analyzer {
  const key = tokenizerText(tokenizer);
  const analyzer = analyzers.get(key) ?? newAnalyzer(tokenizer);
  analyzers.set(key, analyzer);
  return analyzer;
}

/** Every word of a text, also those that give no term. */
export function tokensOf(text: string, analyzer: Analyzer): WordToken[] {
  const tokens: WordToken[] = [];
  analyzer.split(text, (start, end, position) => {
    tokens.push({ term: analyzer.term(text.slice(start, end)), start, end, position });
  });
  return tokens;
}

function newAnalyzer(tokenizer: Tokenizer): Analyzer {
  requireKnown(tokenizer);
  const { name, grams } = tokenizer;
  if (grams) return plain((text, visit) => splitGrams(text, grams, visit), lowerCase);
  if (name === 'raw') return plain(whole, (word) => word, LONGEST_RAW);
  if (name === 'whitespace') return plain(splitAtSpace, (word) => word);
  const simple = plain(splitWords, lowerCase);
  const language = STEMMERS.get(name);
  if (!language) return simple;
  const { stem, stopWords } = languageOf(language);
  return {
    ...simple,
    term(word) {
      const term = simple.term(word);
      return term === undefined || stopWords.has(term) ? undefined : stem(term) || term;
    },
  };
}

function plain(split: Analyzer['split'], fold: Analyzer['fold'], longest = LONGEST_WORD): Analyzer {
  return { split, fold, term: (word) => (word.length > longest ? undefined : fold(word)) };
}

/** Lower case, with Greek final sigma as the ordinary one, so that a prefix folds as it does within the whole word. */
function lowerCase(word: string): string {
  return word.toLowerCase().replaceAll('ς', 'σ');
}

function whole(text: string, visit: Visit): void {
  if (text !== '') visit(0, text.length, 0);
}

function splitAtSpace(text: string, visit: Visit): void {
  let position = 0;
  for (const { index, 0: word } of text.matchAll(/\S+/g)) visit(index, index + word.length, position++);
}

function splitWords(text: string, visit: Visit): void {
  let position = 0;
  let start = -1;
  for (let at = 0; at < text.length; ) {
    const code = text.codePointAt(at) as number;
    const isLetter = code < 128 ? ASCII_LETTERS[code] === 1 : LETTER.test(String.fromCodePoint(code));
    if (isLetter && start < 0) start = at;
    else if (!isLetter && start >= 0) {
      visit(start, at, position++);
      start = -1;
    }
    at += code > 0xffff ? 2 : 1;
  }
  if (start >= 0) visit(start, text.length, position);
}

/** A gram's position is that of its first character, so a phrase of grams is a substring. */
function splitGrams(
  text: string,
  { min, max, prefixOnly }: NonNullable<Tokenizer['grams']>,
  visit: Visit,
): void {
  const after = (at: number): number => at + ((text.codePointAt(at) as number) > 0xffff ? 2 : 1);
  for (let start = 0, position = 0; start < text.length; start = after(start), position++) {
    for (let end = start, size = 1; end < text.length && size <= max; size++) {
      end = after(end);
      if (size >= min) visit(start, end, position);
    }
    if (prefixOnly) return;
  }
}
