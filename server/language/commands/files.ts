import { EXPORTED_FORMATS } from '../../ingest/formats.js';
import type { Options } from '../../sql/options.js';
import type { Syntax } from './syntax.js';

export type FileCommand =
  | { type: 'attach'; location: string; pack?: string; options: Options }
  | { type: 'detach'; location: string }
  | { type: 'replace'; location: string; by: string; options: Options }
  | { type: 'exportData'; path: string; options: Options; query?: string }
  | { type: 'exportBundle'; path: string }
  | { type: 'exportDelta'; path: string; options: Options };

export const FILE_SYNTAX: Syntax<FileCommand>[] = [
  {
    opens: 'ATTACH',
    form: "ATTACH 'path, URL or glob' [TO pack] [WITH (k = v, …)]",
    summary: 'Adds the rows of files to the bundle, or to one of its packs.',
    read: (reader) => ({
      type: 'attach',
      location: reader.string('a path or URL'),
      pack: reader.accept('TO') ? reader.name('a pack') : undefined,
      options: reader.options(),
    }),
  },
  {
    opens: 'DETACH',
    form: "DETACH 'location'",
    summary: 'Removes the rows that came from a file.',
    read: (reader) => ({ type: 'detach', location: reader.string('a location') }),
  },
  {
    opens: 'REPLACE',
    form: "REPLACE 'old' WITH 'new' [WITH (k = v, …)]",
    summary: 'Detaches one file and attaches another to the same pack.',
    read(reader) {
      const location = reader.string('a location');
      reader.expect('WITH');
      return { type: 'replace', location, by: reader.string('a path or URL'), options: reader.options() };
    },
  },
  {
    opens: 'EXPORT DATA',
    form: `EXPORT DATA TO 'f${[...EXPORTED_FORMATS.keys()].join('|')}' [WITH (escape_formulas = true)] [query]`,
    summary: 'Writes the rows of the bundle, or of a query, to a file.',
    read(reader) {
      reader.expect('TO');
      const path = reader.string('a path');
      const options = reader.options();
      const query = reader.accept('AS') || !reader.isAtEnd ? reader.sql('a query') : undefined;
      return { type: 'exportData', path, options, query };
    },
  },
  {
    opens: 'EXPORT BUNDLE',
    form: "EXPORT BUNDLE TO 'path'",
    summary: 'Writes a new bundle that holds only what readers see.',
    read(reader) {
      reader.expect('TO');
      return { type: 'exportBundle', path: reader.string('a path') };
    },
  },
  {
    opens: 'EXPORT DELTA',
    form: "EXPORT DELTA TO 'path' [WITH (overwrite = true)]",
    summary: 'Writes what readers see as a Delta Lake table, or as the next version of an earlier export.',
    read(reader) {
      reader.expect('TO');
      return { type: 'exportDelta', path: reader.string('a path or URL'), options: reader.options() };
    },
  },
];
