import type { TokenReader } from '../token-reader.js';
import type { Syntax } from './syntax.js';

export type ColumnCommand =
  | { type: 'normalizeColumnNames' }
  | { type: 'addColumn'; name: string; sql: string }
  | { type: 'dropColumn'; name: string }
  | { type: 'renameColumn'; name: string; to: string }
  | { type: 'castColumn'; name: string; to: string }
  | { type: 'describeColumn'; name: string; description: string };

/** A name, and then `keyword`. */
export function nameBefore(reader: TokenReader, what: string, keyword: string): string {
  const name = reader.name(what);
  reader.expect(keyword);
  return name;
}

export const COLUMN_SYNTAX: Syntax<ColumnCommand>[] = [
  {
    opens: 'NORMALIZE COLUMN NAMES',
    form: 'NORMALIZE COLUMN NAMES',
    summary: 'Puts column names in lower snake case, now and for every file that arrives.',
    read: () => ({ type: 'normalizeColumnNames' }),
  },
  {
    opens: 'ADD COLUMN',
    form: 'ADD COLUMN name AS expression',
    summary: 'Adds a column that is computed from the others.',
    read: (reader) => ({
      type: 'addColumn',
      name: nameBefore(reader, 'a name', 'AS'),
      sql: reader.sql('an expression'),
    }),
  },
  {
    opens: 'DROP COLUMN',
    form: 'DROP COLUMN name',
    summary: 'Hides a column from every reader. Its data stays in the folder.',
    read: (reader) => ({ type: 'dropColumn', name: reader.name('a column') }),
  },
  {
    opens: 'RENAME COLUMN',
    form: 'RENAME COLUMN old TO new',
    summary: 'Renames a column. Filters, joins, views and rules follow it.',
    read: (reader) => ({
      type: 'renameColumn',
      name: nameBefore(reader, 'a column', 'TO'),
      to: reader.name('a name'),
    }),
  },
  {
    opens: 'CAST COLUMN',
    form: 'CAST COLUMN name TO type',
    summary: 'Changes the type of a column, unless that would lose a value.',
    read: (reader) => ({
      type: 'castColumn',
      name: nameBefore(reader, 'a column', 'TO'),
      to: reader.sql('a type'),
    }),
  },
  {
    opens: 'DESCRIBE COLUMN',
    form: "DESCRIBE COLUMN name AS 'text'",
    summary: 'Says what a column holds.',
    read: (reader) => ({
      type: 'describeColumn',
      name: nameBefore(reader, 'a column', 'AS'),
      description: reader.string('a description'),
    }),
  },
];
