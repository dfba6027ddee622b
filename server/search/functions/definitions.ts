// The functions that search adds to an engine. Each is registered when it is first needed.
import type { Database } from '../../executor/database.js';
import type { FunctionThread } from '../../executor/function-thread.js';
import { parseType } from '../../sql/type.js';
import type { Match } from '../query/match.js';
import type { Tokenizer } from '../tokenizers.js';

/** No reader can call a function whose name starts so. */
export const PRIVATE_PREFIX = '__fc_search_';

export const INVERT = `${PRIVATE_PREFIX}invert`;
export const UNPACK = `${PRIVATE_PREFIX}unpack`;
export const PHRASES = `${PRIVATE_PREFIX}phrases`;
export const EDITS = `${PRIVATE_PREFIX}edits`;
/** `snippet` in a query that searches. Its first argument is the `Searched`, in hexadecimal after this prefix. */
export const SEARCHED_SNIPPET = `${PRIVATE_PREFIX}snippet`;

/** What `snippet` needs to know of the search in the same query. */
export interface Searched {
  tokenizer: Tokenizer;
  matches: Match[];
}

const PIECES = 'STRUCT("term" VARCHAR, "row" INTEGER, "packed" BLOB)[]';
const POSTINGS = 'STRUCT("rows" INTEGER[], "counts" INTEGER[], "lengths" INTEGER[], "positions" INTEGER[][])';

/** The type of each argument, by the name that the provider knows it under. */
const ARGUMENTS = {
  searched: 'VARCHAR',
  tokenizer: 'VARCHAR',
  text: 'VARCHAR',
  other: 'VARCHAR',
  query: 'VARCHAR',
  length: 'BIGINT',
  rows: 'INTEGER[]',
  texts: 'VARCHAR[]',
  packed: 'BLOB',
  positions: 'INTEGER[][]',
  offsets: 'INTEGER[]',
  slop: 'INTEGER',
  isPrefix: 'INTEGER',
};

export type ArgumentName = keyof typeof ARGUMENTS;

const FUNCTIONS = {
  similarity_score: { returns: 'DOUBLE', forms: ['text other'] },
  snippet: {
    returns: 'VARCHAR',
    forms: ['text', 'text query', 'text query length', 'text query length tokenizer'],
  },
  [SEARCHED_SNIPPET]: {
    returns: 'VARCHAR',
    forms: ['', ' length', ' query', ' query length', ' query length tokenizer'].map(
      (rest) => `searched text${rest}`,
    ),
  },
  [INVERT]: { returns: PIECES, forms: ['tokenizer rows texts'] },
  [UNPACK]: { returns: POSTINGS, forms: ['packed'] },
  [PHRASES]: { returns: 'INTEGER', forms: ['positions offsets slop'] },
  [EDITS]: { returns: 'INTEGER', forms: ['text other isPrefix'] },
};

export type FunctionName = keyof typeof FUNCTIONS;

export interface Detail {
  name: FunctionName;
  form: ArgumentName[];
}

export function isSearchFunction(name: string): name is FunctionName {
  return Object.hasOwn(FUNCTIONS, name);
}

/** The search functions in one engine. They share a thread, which starts with the first of them. */
export class SearchFunctions {
  readonly #registered = new Map<FunctionName, Promise<void>>();
  #thread: FunctionThread | undefined;

  constructor(private readonly database: Database) {}

  register(name: FunctionName): Promise<void> {
    this.#thread ??= this.database.functions.open({ module: '#dist/server/search/functions/provider.js' });
    const registered = this.#registered.get(name) ?? register(name, this.#thread);
    this.#registered.set(name, registered);
    return registered;
  }
}

function register(name: FunctionName, thread: FunctionThread): Promise<void> {
  const { returns, forms } = FUNCTIONS[name];
  const overloads = forms
    .map((form) => form.split(' ') as ArgumentName[])
    .map((form) => ({
      parameters: form.map((argument) => parseType(ARGUMENTS[argument])),
      returns: parseType(returns),
      detail: { name, form },
    }));
  return thread.register<Detail>({ name, kind: 'scalar', overloads });
}
