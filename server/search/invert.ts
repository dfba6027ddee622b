// Inverts some thousands of texts in typed arrays. The engine merges these runs into a segment.
import type { Analyzer } from './analyzer.js';
import { WordTable } from './word-table.js';

/**
 * The postings of all terms, in the terms' order. Each term's are cut into pieces, which keeps the row groups of a
 * segment small.
 */
export interface Postings {
  /** For each piece, its term, and where its postings begin. The last start is the end. */
  terms: string[];
  starts: Int32Array;
  /** For each posting, its row, how often the term is in it, the row's `keptLength`, and where its positions begin. */
  rows: Int32Array;
  counts: Int32Array;
  lengths: Int32Array;
  positionStarts: Int32Array;
  positions: Int32Array;
}

/** A term that no word gives. Its postings count all the tokens of each row, and have no positions. */
export const EVERY_TOKEN = '';

const PIECE = 256;
/** Keeps a phrase from running from one item of a list into the next. */
const ITEM_GAP = 10_000;
const EXACT_LENGTHS = 24;

/** Tantivy keeps a length in one byte: small ones exactly, and of the rest four leading bits. Scores follow that. */
function keptLength(length: number): number {
  const excess = length - EXACT_LENGTHS;
  if (excess < 16) return length;
  const lostBits = 28 - Math.clz32(excess);
  return EXACT_LENGTHS + ((excess >>> lostBits) << lostBits);
}

/** `texts` come in the order of their rows. A row that comes again is another item of a list. */
export function invert(texts: Iterable<[row: number, text: string]>, analyzer: Analyzer): Postings {
  const { terms, tokens, documents } = readTokens(texts, analyzer);
  const { postingsOf, positionsOf } = countTokens(terms.length, tokens, documents);
  const nextPosting = runningTotals(postingsOf);
  const nextPosition = runningTotals(positionsOf);
  const pieces = piecesOf(terms, nextPosting);
  const size = nextPosting[terms.length] as number;
  const [rows, counts, lengths] = [new Int32Array(size), new Int32Array(size), new Int32Array(size)];
  const positionStarts = new Int32Array(size + 1).fill(tokens.length / 2, size);
  const positions = new Int32Array(tokens.length / 2);
  const lastRow = new Int32Array(terms.length).fill(-1);

  function post(term: number, row: number, count: number, length: number): void {
    const posting = (nextPosting[term] as number)++;
    rows[posting] = row;
    counts[posting] = count;
    lengths[posting] = length;
    positionStarts[posting] = nextPosition[term] as number;
    lastRow[term] = row;
  }

  let at = 0;
  for (const { row, length } of documents) {
    const kept = keptLength(length);
    post(0, row, length, kept);
    for (const end = at + 2 * length; at < end; at += 2) {
      const term = tokens[at] as number;
      if (lastRow[term] === row) (counts[(nextPosting[term] as number) - 1] as number)++;
      else post(term, row, 1, kept);
      positions[(nextPosition[term] as number)++] = tokens[at + 1] as number;
    }
  }
  return { ...pieces, rows, counts, lengths, positionStarts, positions };
}

interface Document {
  row: number;
  length: number;
}

/** The texts as pairs of a term's number and a position, and the rows that have any. */
function readTokens(
  texts: Iterable<[number, string]>,
  analyzer: Analyzer,
): { terms: string[]; tokens: Int32Array; documents: Document[] } {
  const numbers = new Map([[EVERY_TOKEN, 0]]);
  // Each distinct word is folded and stemmed once. One that gives no term has the number 0.
  const words = new WordTable((word) => {
    const term = analyzer.term(word) ?? EVERY_TOKEN;
    const number = numbers.get(term) ?? numbers.size;
    numbers.set(term, number);
    return number;
  });
  const documents: Document[] = [];
  let tokens = new Int32Array(1 << 12);
  let size = 0;
  let text = '';
  let offset = 0;

  function visit(start: number, end: number, position: number): void {
    const number = words.get(text, start, end);
    if (number === 0) return;
    if (size === tokens.length) {
      const full = tokens;
      tokens = new Int32Array(2 * size);
      tokens.set(full);
    }
    tokens[size++] = number;
    tokens[size++] = offset + position;
  }

  for (const [row, item] of texts) {
    const last = documents.at(-1);
    const before = size;
    text = item;
    offset = last?.row === row ? ((tokens[size - 1] as number) + ITEM_GAP) % 2 ** 30 : 0;
    analyzer.split(text, visit);
    const length = (size - before) / 2;
    if (last?.row === row) last.length += length;
    else if (length > 0) documents.push({ row, length });
  }
  return { ...inTermOrder(numbers, tokens.subarray(0, size)), documents };
}

/** Numbers the terms in their order, so that the engine can skip through a run to a range of them. */
function inTermOrder(
  numbers: ReadonlyMap<string, number>,
  tokens: Int32Array,
): { terms: string[]; tokens: Int32Array } {
  const terms = [...numbers.keys()].sort();
  const ranks = new Int32Array(terms.length);
  for (const [rank, term] of terms.entries()) ranks[numbers.get(term) as number] = rank;
  for (let at = 0; at < tokens.length; at += 2) tokens[at] = ranks[tokens[at] as number] as number;
  return { terms, tokens };
}

function countTokens(
  terms: number,
  tokens: Int32Array,
  documents: readonly Document[],
): { postingsOf: Int32Array; positionsOf: Int32Array } {
  const [postingsOf, positionsOf] = [new Int32Array(terms), new Int32Array(terms)];
  const lastRow = new Int32Array(terms).fill(-1);
  postingsOf[0] = documents.length;
  let at = 0;
  for (const { row, length } of documents) {
    for (const end = at + 2 * length; at < end; at += 2) {
      const term = tokens[at] as number;
      if (lastRow[term] !== row) (postingsOf[term] as number)++;
      lastRow[term] = row;
      (positionsOf[term] as number)++;
    }
  }
  return { postingsOf, positionsOf };
}

function runningTotals(counts: Int32Array): Int32Array {
  const totals = new Int32Array(counts.length + 1);
  for (const [i, count] of counts.entries()) totals[i + 1] = (totals[i] as number) + count;
  return totals;
}

function piecesOf(terms: readonly string[], firsts: Int32Array): Pick<Postings, 'terms' | 'starts'> {
  const names: string[] = [];
  const starts: number[] = [];
  for (const [i, term] of terms.entries()) {
    for (let start = firsts[i] as number; start < (firsts[i + 1] as number); start += PIECE) {
      names.push(term);
      starts.push(start);
    }
  }
  starts.push(firsts[terms.length] as number);
  return { terms: names, starts: Int32Array.from(starts) };
}
