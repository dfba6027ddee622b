import { z } from 'zod';
import type { HashedFile } from '../../../connectors/stores/store.js';
import { Hash } from '../model.js';
import { operationOn } from './operation.js';

export const PLUGIN_NAME = /^[a-z_][a-z0-9_]*\.[a-z_][a-z0-9_]*$/;

const Role = z.enum(['connector', 'function']);
const PluginName = z.string().regex(PLUGIN_NAME, 'is not a name such as acme.crm');

/** A function as its plug-in declared it, so that it can be listed and planned without running any code. */
const Signature = z.strictObject({
  name: z.string(),
  kind: z.enum(['scalar', 'aggregate']),
  inputTypes: z.array(z.string()),
  returnType: z.string(),
  symbol: z.string(),
});

/** How one connector or function runs on one platform. */
export const Plugin = z.strictObject({
  role: Role,
  name: PluginName,
  platform: z.string(),
  entry: z.string(),
  /** The code, which the bundle holds under its hash. It runs under `name`, in place of the entry's file. */
  file: z
    .strictObject({ hash: Hash, name: z.string().regex(/^\w[\w.-]*$/, 'is not a file name') })
    .optional(),
  /** A function has one for each list of types that it takes. */
  signatures: z.array(Signature).optional(),
});

export type Plugin = z.infer<typeof Plugin>;
export type Role = z.infer<typeof Role>;

/** The entries of one name: all of them, or that for one platform. */
export interface Choice extends Pick<Plugin, 'role' | 'name'> {
  platform?: string;
}

export function isChosen(plugin: Plugin, { role, name, platform = plugin.platform }: Choice): boolean {
  return plugin.role === role && plugin.name === name && plugin.platform === platform;
}

export function withoutPlugins<T extends Plugin>(plugins: readonly T[], choice: Choice): T[] {
  return plugins.filter((plugin) => !isChosen(plugin, choice));
}

export function withPluginsRenamed<T extends Plugin>(
  plugins: readonly T[],
  choice: Choice,
  name: string,
): T[] {
  return plugins.map((plugin) => (isChosen(plugin, choice) ? { ...plugin, name } : plugin));
}

export const PLUGIN_STATE = { plugins: z.array(Plugin).default([]) };

const operation = operationOn<{ plugins: Plugin[] }>();

export const PLUGIN_OPERATIONS = [
  operation('importPlugin', Plugin.shape, ({ plugins }, plugin) => ({
    plugins: [...withoutPlugins(plugins, plugin), plugin],
  })),

  operation(
    'dropPlugin',
    { role: Role, name: PluginName, platform: z.string().optional() },
    ({ plugins }, choice) => ({ plugins: withoutPlugins(plugins, choice) }),
  ),

  operation(
    'renamePlugin',
    { role: Role, name: PluginName, to: PluginName },
    ({ plugins }, { to, ...choice }) => ({
      plugins: withPluginsRenamed(plugins, choice, to),
    }),
  ),
] as const;

export function pluginFile(hash: string): HashedFile {
  return { path: `plugins/${hash}`, hash };
}

export function pluginFiles({ plugins }: { plugins: Plugin[] }): HashedFile[] {
  return plugins.flatMap(({ file }) => (file ? [pluginFile(file.hash)] : []));
}
