import { tableOutcome } from '../change/statement.js';
import { entriesNamed, pluginsOf } from '../functions/registry.js';
import type { PluginCommand } from '../language/commands/plugins.js';
import { PLUGIN_TABLES, pluginRows } from '../query/info/plugins.js';
import type { Handlers } from './handler.js';

export const PLUGIN_HANDLERS: Handlers<PluginCommand> = {
  importPlugin: async (command, statement) =>
    (await import('./plugins/import.js')).importPlugin(command, statement),
  dropPlugin: async (command, statement) =>
    (await import('./plugins/alter.js')).dropPlugin(command, statement),
  renamePlugin: async (command, statement) =>
    (await import('./plugins/alter.js')).renamePlugin(command, statement),
  testConnector: async (command, statement) =>
    (await import('./plugins/test-connector.js')).testConnector(command, statement),

  async describePlugin({ role, name }, statement) {
    const entries = entriesNamed(pluginsOf(statement.session.bundle.edition, role), role, name);
    return tableOutcome(statement, PLUGIN_TABLES[`${role}s`].columns, pluginRows(entries, false));
  },
};
