// The part of a text that best shows why it matched, as HTML.
import { RE2JS } from 're2js';
import { type Analyzer, tokensOf, type WordToken } from './analyzer.js';
import { editsBetween } from './edits.js';
import { findPhrases } from './phrase.js';
import type { Match, Phrase } from './query/match.js';

export const DEFAULT_SNIPPET_LENGTH = 150;

/** Gives the tokens of a text that one match is found at. */
type Finder = (tokens: readonly WordToken[]) => WordToken[];

interface Span {
  start: number;
  end: number;
}

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#x27;',
};

/** Makes snippets of at most `length` characters of the text, with the matches between `<b>` and `</b>`. */
export function highlighter(
  matches: readonly Match[],
  analyzer: Analyzer,
): (text: string, length: number) => string {
  const finders = matches.map(finderOf);
  return (text, length) => {
    const tokens = tokensOf(text, analyzer);
    const found = finders
      .flatMap((find, finder) => find(tokens).map(({ start, end }) => ({ start, end, finder })))
      .sort((a, b) => a.start - b.start || a.end - b.end);
    const shown =
      text.length <= length ? { start: 0, end: text.length } : around(bestRun(found, length), text, length);
    let html = '';
    let at = shown.start;
    for (const { start, end } of joined(found)) {
      const [from, to] = [Math.max(start, at), Math.min(end, shown.end)];
      if (from >= to) continue;
      html += `${escaped(text.slice(at, from))}<b>${escaped(text.slice(from, to))}</b>`;
      at = to;
    }
    return html + escaped(text.slice(at, shown.end));
  };
}

function finderOf(match: Match): Finder {
  if (match.kind === 'phrase') return (tokens) => phraseTokens(match, tokens);
  const passes = termTest(match);
  return (tokens) => tokens.filter(({ term }) => term !== undefined && passes(term));
}

function termTest(match: Exclude<Match, Phrase>): (term: string) => boolean {
  switch (match.kind) {
    case 'term':
      return (term) => term === match.term;
    case 'prefix':
      return (term) => term.startsWith(match.prefix);
    case 'fuzzy':
      return (term) => editsBetween(match.term, term, match.isPrefix) <= match.edits;
    case 'regex': {
      // Unlike the language's own, it takes linear time whatever the pattern.
      const pattern = RE2JS.compile(match.pattern);
      return (term) => pattern.matches(term);
    }
    default:
      return () => false;
  }
}

function phraseTokens({ words, slop, isPrefix }: Phrase, tokens: readonly WordToken[]): WordToken[] {
  const candidates = words.map(({ term }, i) =>
    finderOf(isPrefix && i === words.length - 1 ? { kind: 'prefix', prefix: term } : { kind: 'term', term })(
      tokens,
    ),
  );
  const positions = candidates.map((found) => found.map(({ position }) => position));
  const offsets = words.map(({ offset }) => offset);
  const covered = new Set<number>();
  for (const { first, position: last } of findPhrases(positions, offsets, slop))
    for (let at = Math.min(first, last); at <= Math.max(first, last); at++) covered.add(at);
  return candidates.flat().filter(({ position }) => covered.has(position));
}

/** The first of the stretches, no longer than `length`, that hold the most different matches, and then the most. */
function bestRun(found: readonly (Span & { finder: number })[], length: number): Span {
  const inRun = new Map<number, number>();
  let best = { start: 0, end: 0, score: 0 };
  let first = 0;
  for (const [last, { end, finder }] of found.entries()) {
    inRun.set(finder, (inRun.get(finder) ?? 0) + 1);
    for (let old = found[first]; old && first < last && end - old.start > length; old = found[++first]) {
      const left = (inRun.get(old.finder) ?? 0) - 1;
      if (left > 0) inRun.set(old.finder, left);
      else inRun.delete(old.finder);
    }
    const score = inRun.size * (found.length + 1) + last - first;
    if (score > best.score) best = { start: found[first]?.start ?? 0, end, score };
  }
  return best;
}

/** The run with as much of the text around it as fits, cut between words where that can be. */
function around(run: Span, text: string, length: number): Span {
  const spare = Math.max(0, length - (run.end - run.start));
  let start = Math.max(0, Math.min(run.start - (spare >> 1), spare > 0 ? text.length - length : run.start));
  if (start > 0) {
    const space = text.slice(start - 1, run.start).search(/\s\S|\s$/);
    start = space < 0 ? run.start : start + space;
  }
  let end = Math.min(text.length, start + length);
  if (end < text.length) {
    let space = end;
    while (space > run.end && !(/\s/.test(text.charAt(space)) && /\S/.test(text.charAt(space - 1)))) space--;
    if (space > start) end = space;
  }
  return { start, end: (text.codePointAt(end - 1) ?? 0) > 0xffff ? end - 1 : end };
}

/** Spans in order, with those that overlap or touch made one. */
function joined(spans: readonly Span[]): Span[] {
  const whole: Span[] = [];
  for (const { start, end } of spans) {
    const last = whole.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else whole.push({ start, end });
  }
  return whole;
}

function escaped(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] as string);
}
