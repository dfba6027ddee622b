import type { TokenReader } from '../token-reader.js';
import type { Syntax } from './syntax.js';

interface ConfigFields {
  key: string;
  value: string;
  scope?: string;
}

export type BundleCommand =
  | { type: 'create'; path: string; ifNotExists?: boolean }
  | { type: 'open'; path: string; version?: number }
  | { type: 'extend'; path?: string }
  | { type: 'setName'; name: string }
  | { type: 'setDescription'; description: string }
  | ({ type: 'setConfig' } & ConfigFields)
  | ({ type: 'saveConfig' } & ConfigFields);

function configFields(reader: TokenReader): ConfigFields {
  const key = reader.dottedName('the name of a setting').toLowerCase();
  reader.symbol('=');
  const value = String(reader.value());
  return { key, value, scope: reader.accept('FOR') ? reader.name('a scope') : undefined };
}

export const BUNDLE_SYNTAX: Syntax<BundleCommand>[] = [
  {
    opens: 'CREATE',
    form: "CREATE 'path' [IF NOT EXISTS]",
    summary: 'Starts a new bundle. It is written by its first COMMIT.',
    read: (reader) => ({
      type: 'create',
      path: reader.string('a path'),
      ifNotExists: reader.accept('IF NOT EXISTS'),
    }),
  },
  {
    opens: 'OPEN',
    form: "OPEN 'path' [AT VERSION n]",
    summary: 'Opens a bundle for reading.',
    read: (reader) => ({
      type: 'open',
      path: reader.string('a path'),
      version: reader.accept('AT VERSION') ? reader.integer('a version') : undefined,
    }),
  },
  {
    opens: 'EXTEND',
    form: "EXTEND [TO 'new path']",
    summary: 'Allows changes to the open bundle, or to a copy of it with its history.',
    read: (reader) => ({ type: 'extend', path: reader.accept('TO') ? reader.string('a path') : undefined }),
  },
  {
    opens: 'SET NAME',
    form: "SET NAME 'text'",
    summary: 'Names the bundle.',
    read: (reader) => ({ type: 'setName', name: reader.string('a name') }),
  },
  {
    opens: 'SET DESCRIPTION',
    form: "SET DESCRIPTION 'text'",
    summary: 'Says what the bundle holds.',
    read: (reader) => ({ type: 'setDescription', description: reader.string('a description') }),
  },
  {
    opens: 'SET CONFIG',
    form: "SET CONFIG key = 'value' [FOR 'scope']",
    summary: 'Changes a setting for this session.',
    read: (reader) => ({ type: 'setConfig', ...configFields(reader) }),
  },
  {
    opens: 'SAVE CONFIG',
    form: "SAVE CONFIG key = 'value' [FOR 'scope']",
    summary: 'Stores a setting that is no secret in the bundle.',
    read: (reader) => ({ type: 'saveConfig', ...configFields(reader) }),
  },
];
