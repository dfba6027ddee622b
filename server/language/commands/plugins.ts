import type { Role } from '../../bundle/operations/plugins.js';
import type { Options } from '../../sql/options.js';
import type { TokenReader } from '../token-reader.js';
import type { Syntax } from './syntax.js';

interface Named {
  role: Role;
  name: string;
  isTemporary: boolean;
}

export type PluginCommand =
  | ({ type: 'importPlugin'; entry: string; options: Options } & Named)
  | ({ type: 'dropPlugin'; platform?: string } & Named)
  | ({ type: 'renamePlugin'; to: string } & Named)
  | { type: 'describePlugin'; role: Role; name: string }
  | { type: 'testConnector'; connector: { name: string } | { entry: string }; options: Options };

function openings(verb: string): string {
  return ['CONNECTOR', 'FUNCTION', 'TEMP CONNECTOR', 'TEMP FUNCTION']
    .map((rest) => `${verb} ${rest}`)
    .join('|');
}

function named(reader: TokenReader, opened: string): Named {
  const role = opened.endsWith('CONNECTOR') ? 'connector' : 'function';
  return { role, name: reader.dottedName(`the name of a ${role}`), isTemporary: opened.includes(' TEMP ') };
}

export const PLUGIN_SYNTAX: Syntax<PluginCommand>[] = [
  {
    opens: openings('IMPORT'),
    form: "IMPORT [TEMP] CONNECTOR|FUNCTION ns.name FROM 'runtime::entry' [WITH (platform = 'linux/amd64')]",
    summary:
      "Adds a plug-in to the bundle, or with TEMP to this session. ns.* takes all of a plug-in's functions.",
    read(reader, opened) {
      const plugin = named(reader, opened);
      reader.expect('FROM');
      return { type: 'importPlugin', ...plugin, entry: reader.string('an entry'), options: reader.options() };
    },
  },
  {
    opens: openings('DROP'),
    form: "DROP [TEMP] CONNECTOR|FUNCTION ns.name [FOR PLATFORM 'linux/amd64']",
    summary: 'Removes a plug-in, or its entry for one platform.',
    read: (reader, opened) => ({
      type: 'dropPlugin',
      ...named(reader, opened),
      platform: reader.accept('FOR PLATFORM') ? reader.string('a platform') : undefined,
    }),
  },
  {
    opens: openings('RENAME'),
    form: 'RENAME [TEMP] CONNECTOR|FUNCTION ns.old TO ns.new',
    summary: "Renames a plug-in. A connector's sources follow it.",
    read(reader, opened) {
      const plugin = named(reader, opened);
      reader.expect('TO');
      return { type: 'renamePlugin', ...plugin, to: reader.dottedName('a new name') };
    },
  },
  {
    opens: 'DESCRIBE CONNECTOR|DESCRIBE FUNCTION',
    form: 'DESCRIBE CONNECTOR|FUNCTION ns.name',
    summary: "Shows a plug-in's entries, and which of them runs here.",
    read(reader, opened) {
      const { role, name } = named(reader, opened);
      return { type: 'describePlugin', role, name };
    },
  },
  {
    opens: 'TEST CONNECTOR|TEST TEMP CONNECTOR',
    form: "TEST CONNECTOR name | TEST TEMP CONNECTOR 'runtime::entry' [WITH (k = v, …)]",
    summary: 'Discovers locations and reads the first, without changing the bundle.',
    read(reader, opened) {
      const entry = opened.includes(' TEMP ') ? reader.acceptString('an entry') : undefined;
      const connector =
        entry === undefined ? { name: reader.dottedName('the name of a connector') } : { entry };
      return { type: 'testConnector', connector, options: reader.options() };
    },
  },
];
