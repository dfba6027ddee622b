import type { Index } from '../../bundle/operations/indexes.js';
import type { Options } from '../../sql/options.js';
import type { TokenReader } from '../token-reader.js';
import type { Syntax } from './syntax.js';

export type IndexCommand =
  | { type: 'createIndex'; kind: Index['kind']; name?: string; columns: string[]; options: Options }
  | { type: 'dropIndex'; name: string }
  /** Without a name, it builds all of them again. */
  | { type: 'reindex'; name?: string };

/** How each kind of index is created. A kind that the log can hold does not compile without its row. */
const CREATE_SYNTAX: Record<Index['kind'], Syntax<IndexCommand>> = {
  text: {
    opens: 'CREATE TEXT INDEX',
    form: "CREATE TEXT INDEX [name] ON (column, …) [WITH (tokenizer = 'en_stem')]",
    summary: 'Indexes the words of some columns for search(), and keeps the index up to date.',
    read: (reader) => readIndex(reader, 'text'),
  },
  btree: {
    opens: 'CREATE INDEX|CREATE BTREE INDEX',
    form: 'CREATE [BTREE] INDEX [name] ON column',
    summary:
      'Makes look-ups by a column quick, in whatever order its values lie, and keeps the index up to date.',
    read: (reader) => readIndex(reader, 'btree'),
  },
};

export const INDEX_SYNTAX: Syntax<IndexCommand>[] = [
  ...Object.values(CREATE_SYNTAX),
  {
    opens: 'DROP INDEX',
    form: 'DROP INDEX name',
    summary: 'Removes an index.',
    read: (reader) => ({ type: 'dropIndex', name: reader.name('an index') }),
  },
  {
    opens: 'REINDEX',
    form: 'REINDEX [name]',
    summary: 'Builds one index or all again from the blocks, which mends a missing or damaged segment.',
    read: (reader) => ({ type: 'reindex', name: reader.isAtEnd ? undefined : reader.name('an index') }),
  },
];

function readIndex(reader: TokenReader, kind: Index['kind']): IndexCommand {
  const name = reader.accept('ON') ? undefined : reader.name('a name');
  if (name !== undefined) reader.expect('ON');
  const column = (): string => reader.name('a column');
  const columns = reader.acceptSymbol('(') ? reader.list(')', column) : [column()];
  return { type: 'createIndex', kind, name, columns, options: reader.options() };
}
