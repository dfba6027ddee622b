// How alike two texts are, from 0 to 1. Each word is paired with its likeliest twin, wherever that stands.
import { distance } from 'fastest-levenshtein';
import { analyzerOf, tokensOf } from './analyzer.js';
import { editsBetween } from './edits.js';

/** Two words that are less alike than this are different words, and not one with a typo. */
const TYPO = 0.6;
/** What is left of the score when all the words are in another order. */
const REORDERED = 0.7;
/** What a text scores that lies whole within a far longer one. */
const CONTAINED = 0.7;
/** Bound the work for long texts: how many pairs of words are tried for typos, and how long a text is compared whole. */
const MOST_PAIRS = 10_000;
const SHORT = 64;

export function similarity(a: string, b: string): number {
  const [first, second] = [wordsOf(a), wordsOf(b)];
  const [one, other] = [first.join(''), second.join('')];
  if (one === '' || other === '') return Number(a.trim() === b.trim());
  if (first.join(' ') === second.join(' ')) return 1;
  // Texts of equal length are ordered by their letters, so that the score does not depend on which is given first.
  const isFirst = (one.length - other.length || (first.join(' ') < second.join(' ') ? -1 : 1)) < 0;
  const byWords = isFirst ? wordScore(first, second) : wordScore(second, first);
  // Short texts may differ in their spaces, or in too many letters for their words to pair.
  const longest = Math.max(one.length, other.length);
  const byLetters = longest > SHORT ? 0 : (1 - distance(one, other) / longest) ** 2;
  return Math.min(0.99, Math.round(100 * Math.max(byWords, byLetters)) / 100);
}

function wordsOf(text: string): string[] {
  const bare = text.normalize('NFKD').replace(/[\u0300-\u036f]/g, '');
  const analyzer = analyzerOf({ name: 'simple' });
  return tokensOf(bare, analyzer).map(
    ({ term, start, end }) => term ?? analyzer.fold(bare.slice(start, end)),
  );
}

function wordScore(shorter: readonly string[], longer: readonly string[]): number {
  const pairs = pairUp(shorter, longer);
  const shared = (words: readonly string[], side: 'from' | 'to'): number =>
    pairs.reduce((sum, pair) => sum + pair.likeness * (words[pair[side]]?.length ?? 0), 0) /
    words.join('').length;
  const turns = pairs.filter((pair, i) => pair.to < (pairs[i - 1]?.to ?? 0)).length;
  const order = 1 - ((1 - REORDERED) * turns) / Math.max(1, pairs.length - 1);
  const found = shared(shorter, 'from');
  return order * found * (CONTAINED + ((1 - CONTAINED) * shared(longer, 'to')) / (found || 1));
}

interface WordPair {
  from: number;
  to: number;
  likeness: number;
}

/** Equal words pair first, and then those that a typo parts. They come in the order of `from`. */
function pairUp(from: readonly string[], to: readonly string[]): WordPair[] {
  const places = new Map<string, number[]>();
  for (let at = to.length - 1; at >= 0; at--) {
    const word = to[at] as string;
    places.get(word)?.push(at) ?? places.set(word, [at]);
  }
  const equal = from.map((word) => places.get(word)?.pop());
  const free = new Set([...places.values()].flat().sort((a, b) => a - b));
  let tries = MOST_PAIRS;
  return from.flatMap((word, i): WordPair[] => {
    if (equal[i] !== undefined) return [{ from: i, to: equal[i], likeness: 1 }];
    let best: WordPair | undefined;
    for (const at of free) {
      if (tries-- <= 0) break;
      const likeness = likenessOf(word, to[at] as string);
      if (likeness >= TYPO && likeness > (best?.likeness ?? 0)) best = { from: i, to: at, likeness };
    }
    if (best) free.delete(best.to);
    return best ? [best] : [];
  });
}

function likenessOf(a: string, b: string): number {
  const longest = Math.max(a.length, b.length);
  if (longest > SHORT || Math.min(a.length, b.length) < TYPO * longest) return 0;
  return 1 - editsBetween(a, b) / longest;
}
