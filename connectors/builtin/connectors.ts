import type { SourceArguments } from '../contract.js';
import { suggestion } from '../error.js';
import { BUCKET_SCHEMES, serverSchemes } from '../schemes.js';
import { type Builtin, invalid } from './builtin.js';

/** What is known of a built-in connector before it is loaded. */
interface BuiltinEntry {
  /** Its module is loaded when a source needs it, since the clients of servers are slow to import. */
  load(): Promise<{ connector: Builtin }>;
  /** A shorter name that users may write. The log never holds it. */
  alias?: string;
  /** The schemes of the URLs that ATTACH reads through it. */
  attaches?: readonly string[];
  /**
   * All that it reads lies at or below its argument `url`, or passes `Settings.admit` first, as a redirect or a link's
   * target does. A remote writer may fetch such a source when that URL is in a listed place.
   */
  readsOnlyBelowUrl?: true;
}

/** The built-in connectors, by the names under which the log stores them. */
const BUILTINS: Readonly<Record<string, BuiltinEntry>> = {
  http: {
    load: () => import('./http/connector.js'),
    attaches: serverSchemes('http'),
    readsOnlyBelowUrl: true,
  },
  remote_dir: {
    load: () => import('./remote-dir/connector.js'),
    attaches: ['file', ...BUCKET_SCHEMES],
    readsOnlyBelowUrl: true,
  },
  sftp_directory: {
    load: () => import('./sftp/connector.js'),
    alias: 'sftp',
    attaches: serverSchemes('sftp'),
    // Its arguments key_path and known_hosts name local files, but those serve only to log in to the URL's host.
    readsOnlyBelowUrl: true,
  },
  ftp_directory: {
    load: () => import('./ftp/connector.js'),
    alias: 'ftp',
    attaches: serverSchemes('ftp'),
    readsOnlyBelowUrl: true,
  },
  kaggle: { load: () => import('./kaggle/connector.js') },
  postgres: { load: () => import('./database/postgres.js') },
  mysql: { load: () => import('./database/mysql.js') },
};

export const BUILTIN_NAMES: readonly string[] = Object.keys(BUILTINS);

/** The name under which a built-in connector is stored, given that name or its alias in any case. */
export function builtinName(name: string): string | undefined {
  const folded = name.toLowerCase();
  return BUILTIN_NAMES.find((stored) => stored === folded || BUILTINS[stored]?.alias === folded);
}

function entryOf(name: string): BuiltinEntry | undefined {
  return BUILTINS[builtinName(name) ?? ''];
}

/** The shortest name of the connector through which ATTACH reads URLs of this scheme, if there is one. */
export function connectorOfScheme(scheme: string): string | undefined {
  const name = BUILTIN_NAMES.find((stored) => BUILTINS[stored]?.attaches?.includes(scheme));
  return name && (BUILTINS[name]?.alias ?? name);
}

/** False for a plug-in, which may read anything. */
export function readsOnlyBelowUrl(name: string): boolean {
  return entryOf(name)?.readsOnlyBelowUrl ?? false;
}

export async function loadBuiltin(name: string): Promise<Builtin> {
  const entry = entryOf(name);
  if (entry) return (await entry.load()).connector;
  const known = [...BUILTIN_NAMES, ...Object.values(BUILTINS).flatMap(({ alias }) => alias ?? [])];
  const cure = suggestion(name, known) || ` Use one of ${BUILTIN_NAMES.join(', ')}, or IMPORT CONNECTOR.`;
  throw invalid(`There is no connector ${name}.${cure}`);
}

/**
 * The arguments of a new source, checked and with absolute paths.
 * @param otherNames What else may stand in the same WITH, for the suggestion after a slip.
 */
export async function checkArguments(
  name: string,
  args: SourceArguments,
  otherNames: readonly string[] = [],
): Promise<SourceArguments> {
  const { argumentNames, check } = await loadBuiltin(name);
  const unknown = Object.keys(args).find((given) => !argumentNames.includes(given));
  if (unknown === undefined) return check(args);
  const cure =
    suggestion(unknown, [...argumentNames, ...otherNames]) || ` It takes ${argumentNames.join(', ')}.`;
  throw invalid(`The connector ${name} has no argument ${unknown}.${cure}`);
}
