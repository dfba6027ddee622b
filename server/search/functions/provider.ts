// The bodies of the functions in definitions.ts. They run on a thread of their own.
import { FlightcaseError, messageOf } from '../../../connectors/error.js';
import { readArray } from '../../arrow/c-data.js';
import type { ArrayData } from '../../arrow/join.js';
import { bigAt } from '../../arrow/vector.js';
import type { ProviderFactory } from '../../engine/functions/definition.js';
import { analyzerOf } from '../analyzer.js';
import { editsBetween } from '../edits.js';
import { invert } from '../invert.js';
import { pack, unpack } from '../packed-postings.js';
import { findPhrases } from '../phrase.js';
import { type Match, matchesOf } from '../query/match.js';
import { type Clause, parseQuery } from '../query/parse.js';
import { similarity } from '../similarity.js';
import { DEFAULT_SNIPPET_LENGTH, highlighter } from '../snippet.js';
import { type Tokenizer, tokenizerOf } from '../tokenizers.js';
import {
  blobs,
  doubles,
  integerItems,
  integerReader,
  integers,
  integersOf,
  isNull,
  itemsBy,
  listReader,
  lists,
  structs,
  type TypedVector,
  textReader,
  texts,
  withNulls,
} from './arrays.js';
import {
  type ArgumentName,
  type Detail,
  EDITS,
  type FunctionName,
  INVERT,
  PHRASES,
  PRIVATE_PREFIX,
  SEARCHED_SNIPPET,
  type Searched,
  UNPACK,
} from './definitions.js';

/** The arguments that a form lacks are absent. */
type Arguments = Record<ArgumentName, ArrayData>;
/** Gives a value for each row, and `blank` for those where an argument is NULL. */
type Each = <T>(value: (row: number) => T, blank: T) => T[];

const BODIES: Record<FunctionName, (given: Arguments, each: Each) => TypedVector> = {
  similarity_score(given, each) {
    const [text, other] = [textReader(given.text), textReader(given.other)];
    return doubles(each((row) => similarity(text(row), other(row)), 0));
  },
  snippet: snippets,
  [SEARCHED_SNIPPET]: snippets,
  [INVERT]: inverted,
  [UNPACK]: unpacked,
  [PHRASES](given, each) {
    const positions = listReader(
      given.positions,
      itemsBy((words) => listReader(words, integerItems)),
    );
    const [offsets, slop] = [listReader(given.offsets, integerItems), integerReader(given.slop)];
    return integers(each((row) => findPhrases(positions(row), offsets(row), slop(row)).length, 0));
  },
  [EDITS](given, each) {
    const [text, other, isPrefix] = [
      textReader(given.text),
      textReader(given.other),
      integerReader(given.isPrefix),
    ];
    return integers(each((row) => editsBetween(text(row), other(row), isPrefix(row) === 1), 0));
  },
};

/** Takes one row, which holds a run of texts in any order, and gives one list of the pieces of their postings. */
function inverted(given: Arguments): TypedVector {
  const rows = listReader(given.rows, integerItems)(0);
  const text = listReader(given.texts, (child) => (start) => {
    const read = textReader(child);
    return (i: number) => read(start + i);
  })(0);
  const order = Array.from(rows.keys()).sort((a, b) => (rows[a] as number) - (rows[b] as number));
  function* inOrder(): Iterable<[number, string]> {
    for (const i of order) yield [rows[i] as number, text(i)];
  }
  const postings = invert(inOrder(), analyzerOf(JSON.parse(textReader(given.tokenizer)(0))));
  const { starts, bytes } = pack(postings);
  const pieces = structs({
    term: texts(postings.terms),
    row: integers(postings.starts.subarray(0, -1).map((start) => postings.rows[start] as number)),
    packed: blobs(starts, bytes),
  });
  return lists(Int32Array.of(0, postings.terms.length), pieces);
}

function unpacked({ packed }: Arguments): TypedVector {
  const places = integersOf(packed, 1);
  const { starts, ...postings } = unpack({ starts: places, bytes: packed.buffer(2, places.at(-1) ?? 0) });
  return structs({
    rows: lists(starts, integers(postings.rows)),
    counts: lists(starts, integers(postings.counts)),
    lengths: lists(starts, integers(postings.lengths)),
    positions: lists(starts, lists(postings.positionStarts, integers(postings.positions))),
  });
}

function snippets(given: Partial<Arguments> & Pick<Arguments, 'text'>, each: Each): TypedVector {
  if (!given.searched && !given.query)
    throw new FlightcaseError(
      'invalid',
      "snippet(text) needs a query with exactly one search. Otherwise give it the words: snippet(text, 'words').",
    );
  const text = textReader(given.text);
  const [searched, query, tokenizer] = [given.searched, given.query, given.tokenizer].map(
    (array) => array && textReader(array),
  );
  let last: { key: string; snippet: ReturnType<typeof highlighter> } | undefined;
  const snippetAt = (row: number): string => {
    const asked = [searched?.(row), query?.(row), tokenizer?.(row)] as const;
    const key = JSON.stringify(asked);
    if (last?.key !== key) last = { key, snippet: highlighterOf(...asked) };
    return last.snippet(text(row), lengthAt(given.length, row));
  };
  return texts(each(snippetAt, ''));
}

function lengthAt(lengths: ArrayData | undefined, row: number): number {
  if (!lengths) return DEFAULT_SNIPPET_LENGTH;
  const length = Number(
    bigAt(lengths.buffer(1, 8 * (lengths.offset + lengths.length)), 8, lengths.offset + row),
  );
  if (length < 1) throw new FlightcaseError('invalid', 'The length of a snippet must be at least 1.');
  return Math.min(length, 2 ** 30);
}

function highlighterOf(encoded?: string, query?: string, name?: string): ReturnType<typeof highlighter> {
  const searched: Searched | undefined =
    encoded === undefined
      ? undefined
      : JSON.parse(Buffer.from(encoded.slice(PRIVATE_PREFIX.length), 'hex').toString());
  const tokenizer =
    name === undefined && searched ? searched.tokenizer : tokenizerOf({ tokenizer: name ?? 'simple' });
  const matches =
    query === undefined ? (searched?.matches ?? []) : wantedMatches(parseQuery(query), tokenizer);
  try {
    return highlighter(matches, analyzerOf(tokenizer));
  } catch (cause) {
    throw new FlightcaseError('invalid', `The query of a snippet has a fault: ${messageOf(cause)}.`, {
      cause,
    });
  }
}

function wantedMatches(clause: Clause, tokenizer: Tokenizer): Match[] {
  if (clause.kind === 'test') return matchesOf(clause.test, tokenizer);
  return [...clause.must, ...clause.should].flatMap((member) => wantedMatches(member, tokenizer));
}

const provider: ProviderFactory<Detail> = () => ({
  scalar:
    ({ name, form }) =>
    ({ array, rows }) => {
      const { children } = readArray(array);
      const given = Object.fromEntries(form.map((argument, i) => [argument, children[i]])) as Arguments;
      const nulls = Array.from({ length: rows }, (_, row) => children.some((child) => isNull(child, row)));
      const each: Each = (value, blank) => nulls.map((is, row) => (is ? blank : value(row)));
      const { field, vector } = withNulls(BODIES[name](given, each), nulls);
      return { field, vectors: [vector] };
    },
});

export default provider;
