import { randomUUID } from 'node:crypto';
import { FlightcaseError, suggestion } from '../../../connectors/error.js';
import { type Entry, entryText, parseEntry, splitTarget } from '../../../connectors/runtimes/entry.js';
import {
  ANY_PLATFORM,
  bestFit,
  parsePlatform,
  THIS_PLATFORM,
} from '../../../connectors/runtimes/platform.js';
import { functionsOf } from '../../../connectors/runtimes/runtime.js';
import type { Signature } from '../../../connectors/runtimes/subprocess/replies.js';
import { type Plugin, withoutPlugins } from '../../bundle/operations/plugins.js';
import { changeOnce, requireWritable } from '../../change/change.js';
import type { OpenBundle } from '../../change/open-bundle.js';
import type { Statement } from '../../change/statement.js';
import { validateDefinitions } from '../../change/validate.js';
import { newName } from '../../functions/names.js';
import { type KnownPlugin, pluginsOf } from '../../functions/registry.js';
import { requireExternalCode, runnable } from '../../functions/runnable.js';
import { requireUsable } from '../../functions/signatures.js';
import { requireCodeFile, stageCode } from '../../functions/stored-code.js';
import type { PluginCommand } from '../../language/commands/plugins.js';
import { explained } from '../../query/reader-text.js';
import { foldName, sameName } from '../../sql/name.js';
import type { Options } from '../../sql/options.js';
import { changeTemporaries } from './alter.js';

type Import = Extract<PluginCommand, { type: 'importPlugin' }>;

export async function importPlugin(command: Import, statement: Statement): Promise<void> {
  const { bundle } = statement.session;
  const { role, isTemporary } = command;
  const isWildcard = role === 'function' && command.name.endsWith('.*');
  const name = isWildcard
    ? `${newName(`${command.name.slice(0, -1)}_`, role).slice(0, -1)}*`
    : newName(command.name, role);
  const entry = parseEntry(command.entry);
  const platform = platformOf(command.options);
  requireExternalCode(bundle.configuration, name);
  if (!isTemporary && entry.runtime === 'python') {
    const cure = `Use IMPORT TEMP ${role.toUpperCase()}, or store a script of one file as 'ipc::python3 ./script.py'`;
    throw new FlightcaseError(
      'invalid',
      `A python:: plug-in depends on this machine's packages, and is not stored. ${cure}.`,
    );
  }
  if (!isTemporary) requireWritable(bundle);
  await requireCodeFile(entry);

  const code = isTemporary ? temporaryCode(entry) : await stageCode(entry, bundle.files, statement.signal);
  const plugin: KnownPlugin = { role, name, platform, ...code };
  const plugins =
    role === 'connector' ? [plugin] : await functionsIn(plugin, entry, bundle, statement.signal);
  const what = `the ${role}${plugins.length > 1 ? 's' : ''} ${plugins.map((each) => each.name).join(', ')}`;
  if (isTemporary) {
    changeTemporaries(bundle, (known) => [...plugins.reduce(withoutPlugins, known), ...plugins]);
    if (isWildcard) statement.notice(`Imported ${what}.`);
    return;
  }
  await changeOnce(statement, `Import ${what}`, async (transaction) => {
    for (const each of plugins) transaction.apply({ type: 'importPlugin', ...each });
    if (role === 'function') await explained(`Cannot import ${what}`, () => validateDefinitions(transaction));
    const kept = plugin.file
      ? `The bundle holds a copy of ${plugin.file.name}.`
      : 'The bundle holds the command, and not the program.';
    transaction.notices.push(`Imported ${what}. ${kept}`);
  });
}

/** An entry as a TEMP plug-in holds it. */
export function temporaryCode(entry: Entry): Pick<KnownPlugin, 'entry' | 'temporary'> {
  return { entry: entryText(entry), temporary: { cwd: process.cwd(), id: randomUUID() } };
}

function platformOf({ platform = ANY_PLATFORM, ...others }: Options): string {
  const [unknown] = Object.keys(others);
  if (unknown === undefined) return parsePlatform(String(platform));
  throw new FlightcaseError('invalid', `IMPORT has no option ${unknown}. Its one option is platform.`);
}

/** The function that `plugin` names, or for `ns.*` all that its code declares. */
async function functionsIn(
  plugin: KnownPlugin,
  entry: Entry,
  bundle: OpenBundle,
  signal?: AbortSignal,
): Promise<KnownPlugin[]> {
  if (!bestFit([plugin])) return likeThoseHere(plugin, bundle);
  const declared = await functionsOf(await runnable(plugin, bundle, signal), signal);
  if (declared.length === 0) throw new FlightcaseError('invalid', `${plugin.entry} declares no functions.`);
  const [namespace, short = ''] = plugin.name.split('.');
  const names = short === '*' ? [...new Set(declared.map(({ name }) => foldName(name)))] : [short];
  return names.map((each) => {
    const name = newName(`${namespace}.${each}`, 'function');
    const signatures = declaredAs(each, short === '*' ? undefined : splitTarget(entry).name, declared);
    requireUsable(name, signatures, entry);
    return { ...plugin, name, signatures };
  });
}

/** `exported` is the name after the colon in an entry, which chooses the function whatever SQL calls it. */
function declaredAs(name: string, exported: string | undefined, declared: readonly Signature[]): Signature[] {
  const isAlone = exported !== undefined && new Set(declared.map((each) => each.name)).size === 1;
  const matches = [
    declared.filter((each) => each.name === exported),
    declared.filter((each) => each.symbol === exported),
    declared.filter((each) => sameName(each.name, name)),
    isAlone ? [...declared] : [],
  ].find((found) => found.length > 0);
  if (matches) return matches;
  const names = [...new Set(declared.map((each) => each.name))];
  const hint = suggestion(name, names) || ` It has ${names.join(', ')}.`;
  throw new FlightcaseError('not_found', `The plug-in declares no function ${name}.${hint}`);
}

/**
 * Code for another platform cannot be asked what it declares, so it takes the signatures of an entry that is already
 * imported under its name.
 */
function likeThoseHere(plugin: KnownPlugin, bundle: OpenBundle): KnownPlugin[] {
  const isMeant = ({ name }: Plugin): boolean =>
    plugin.name.endsWith('*') ? name.startsWith(plugin.name.slice(0, -1)) : name === plugin.name;
  const known = new Map(
    pluginsOf(bundle.edition, 'function')
      .filter(isMeant)
      .map((each) => [each.name, each]),
  );
  if (known.size > 0)
    return [...known.values()].map(({ name, signatures }) => ({ ...plugin, name, signatures }));
  throw new FlightcaseError(
    'invalid',
    `Code for ${plugin.platform} cannot run here to declare the types of ${plugin.name}. Import its entry for ${THIS_PLATFORM} first.`,
  );
}
