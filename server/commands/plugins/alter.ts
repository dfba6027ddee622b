// DROP and RENAME, of stored and of TEMP plug-ins.
import { FlightcaseError } from '../../../connectors/error.js';
import { parsePlatform } from '../../../connectors/runtimes/platform.js';
import {
  type Choice,
  isChosen,
  withoutPlugins,
  withPluginsRenamed,
} from '../../bundle/operations/plugins.js';
import type { Snapshot } from '../../bundle/snapshot.js';
import { changeOnce } from '../../change/change.js';
import type { OpenBundle } from '../../change/open-bundle.js';
import type { Statement } from '../../change/statement.js';
import { newName } from '../../functions/names.js';
import {
  entriesNamed,
  type KnownPlugin,
  pluginsOf,
  setTemporaryPlugins,
  temporaryPlugins,
} from '../../functions/registry.js';
import { storedCalls } from '../../functions/stored-calls.js';
import type { PluginCommand } from '../../language/commands/plugins.js';
import { foldName } from '../../sql/name.js';

type Drop = Extract<PluginCommand, { type: 'dropPlugin' }>;
type Rename = Extract<PluginCommand, { type: 'renamePlugin' }>;

export function changeTemporaries(
  bundle: OpenBundle,
  make: (known: readonly KnownPlugin[]) => readonly KnownPlugin[],
): void {
  setTemporaryPlugins(bundle, make(temporaryPlugins(bundle)));
  // An edition never changes, so a new one is needed for SHOW and queries to see the new plug-ins.
  bundle.update(bundle.statements);
}

/** The plug-in that a command means. Without TEMP that is the stored one, or the TEMP one if none is stored. */
function chosen(command: Drop | Rename, bundle: OpenBundle): { choice: Choice; isTemporary: boolean } {
  const { role } = command;
  const all = command.isTemporary ? temporaryPlugins(bundle) : pluginsOf(bundle.edition, role);
  const named = entriesNamed(all, role, command.name);
  const isTemporary = named.every(({ temporary }) => temporary);
  const name = foldName(command.name);
  if (!('platform' in command) || command.platform === undefined)
    return { choice: { role, name }, isTemporary };
  const platform = parsePlatform(command.platform);
  const platforms = named.filter(({ temporary }) => isTemporary || !temporary).map((each) => each.platform);
  if (platforms.includes(platform)) return { choice: { role, name, platform }, isTemporary };
  throw new FlightcaseError(
    'not_found',
    `The ${role} ${name} has no entry for ${platform}. It has ${platforms.join(', ')}.`,
  );
}

/** Refuses to drop or rename a plug-in that stored SQL or a source uses. */
function requireUnused(snapshot: Snapshot, { role, name }: Choice, verb: string): void {
  const source = snapshot.sources.find(({ connector }) => foldName(connector) === name);
  const user = role === 'function' ? storedCalls(snapshot).get(name) : source && `the source ${source.id}`;
  if (user === undefined) return;
  throw new FlightcaseError(
    'invalid',
    `Cannot ${verb} the ${role} ${name}, because ${user} uses it. Remove that first.`,
  );
}

export async function dropPlugin(command: Drop, statement: Statement): Promise<void> {
  const { bundle } = statement.session;
  const { choice, isTemporary } = chosen(command, bundle);
  if (isTemporary) return changeTemporaries(bundle, (known) => withoutPlugins(known, choice));
  const { role, name, platform } = choice;
  await changeOnce(
    statement,
    `Drop the ${role} ${name}${platform ? ` for ${platform}` : ''}`,
    (transaction) => {
      transaction.apply({ type: 'dropPlugin', ...choice });
      if (!transaction.snapshot.plugins.some((plugin) => isChosen(plugin, { role, name })))
        requireUnused(transaction.snapshot, choice, 'drop');
    },
  );
}

export async function renamePlugin(command: Rename, statement: Statement): Promise<void> {
  const { bundle } = statement.session;
  const { choice, isTemporary } = chosen(command, bundle);
  const { role, name } = choice;
  const to = newName(command.to, role);
  if (pluginsOf(bundle.edition, role).some((plugin) => plugin.name === to))
    throw new FlightcaseError('exists', `There is already a ${role} ${to}. Choose another name.`);
  const { snapshot } = bundle.edition;
  const isStored = snapshot.plugins.some((plugin) => isChosen(plugin, choice));
  // Renaming a stored connector renames it in its sources too. Stored SQL is never rewritten, and a TEMP rename
  // changes no source.
  if (isTemporary ? !isStored : role === 'function') requireUnused(snapshot, choice, 'rename');
  if (isTemporary) return changeTemporaries(bundle, (known) => withPluginsRenamed(known, choice, to));
  await changeOnce(statement, `Rename the ${role} ${name} to ${to}`, (transaction) => {
    transaction.apply({ type: 'renamePlugin', role, name, to });
    const spellings = snapshot.sources
      .map(({ connector }) => connector)
      .filter((each) => foldName(each) === name);
    for (const connector of role === 'connector' ? new Set(spellings) : [])
      transaction.apply({ type: 'renameSourceConnector', connector, name: to });
  });
}
