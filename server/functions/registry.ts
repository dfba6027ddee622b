// Which plug-ins there are: those that a snapshot stores, and those that the session has imported as TEMP.
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { bestFit, THIS_PLATFORM } from '../../connectors/runtimes/platform.js';
import { isChosen, type Plugin, type Role } from '../bundle/operations/plugins.js';
import type { Snapshot } from '../bundle/snapshot.js';
import type { Configuration } from '../config/configuration.js';
import type { BundleHandle } from '../edition/edition.js';
import { foldName } from '../sql/name.js';

export interface KnownPlugin extends Plugin {
  /** Only for TEMP: the working directory when it was imported, and an id that differs for each import. */
  temporary?: { cwd: string; id: string };
}

/** A bundle at one snapshot. An `Edition` is one, and so is a `Transaction`. */
export interface BundleSnapshot {
  bundle: BundleHandle;
  snapshot: Snapshot;
}

/**
 * Each session's TEMP plug-ins. They are kept by its configuration, which it takes along to every bundle that it
 * opens.
 */
const temporaries = new WeakMap<Configuration, readonly KnownPlugin[]>();

export function temporaryPlugins({ configuration }: BundleHandle): readonly KnownPlugin[] {
  return temporaries.get(configuration) ?? [];
}

export function setTemporaryPlugins({ configuration }: BundleHandle, plugins: readonly KnownPlugin[]): void {
  temporaries.set(configuration, plugins);
}

export function pluginsOf({ bundle, snapshot }: BundleSnapshot, role: Role): KnownPlugin[] {
  return [...temporaryPlugins(bundle), ...snapshot.plugins].filter((plugin) => plugin.role === role);
}

/** Those of `plugins` that have a name. It is an error if none has. */
export function entriesNamed<T extends Plugin>(plugins: readonly T[], role: Role, name: string): T[] {
  const entries = plugins.filter((plugin) => isChosen(plugin, { role, name: foldName(name) }));
  if (entries.length > 0) return entries;
  const known = plugins.filter((plugin) => plugin.role === role).map((plugin) => plugin.name);
  const hint = suggestion(name, known) || ` IMPORT ${role.toUpperCase()} adds one.`;
  throw new FlightcaseError('not_found', `There is no ${role} ${name}.${hint}`);
}

/** The one of a name's entries that runs here. */
export function activeEntry(entries: readonly KnownPlugin[]): KnownPlugin | undefined {
  return bestFit(entries.filter(({ temporary }) => temporary)) ?? bestFit(entries);
}

function noEntryError(entries: readonly Plugin[]): FlightcaseError {
  const platforms = [...new Set(entries.map(({ platform }) => platform))].join(', ');
  return new FlightcaseError(
    'unsupported',
    `The ${entries[0]?.role} ${entries[0]?.name} runs on ${platforms}, and this machine is ${THIS_PLATFORM}. ` +
      `Import an entry for it WITH (platform = '${THIS_PLATFORM}').`,
  );
}

export function findPlugin(bundleSnapshot: BundleSnapshot, role: Role, name: string): KnownPlugin {
  const entries = entriesNamed(pluginsOf(bundleSnapshot, role), role, name);
  const active = activeEntry(entries);
  if (active) return active;
  throw noEntryError(entries);
}
