import { activeEntry, type KnownPlugin, pluginsOf } from '../../functions/registry.js';
import type { InfoCell, InfoTable } from './table.js';

const TEXT = 'VARCHAR';
const ENTRY_COLUMNS = { entry: TEXT, platform: TEXT, temporary: 'BOOLEAN', active: 'BOOLEAN', hash: TEXT };

/** A row for each entry, and of a function for each signature. A server does not tell how a function runs. */
export function pluginRows(plugins: readonly KnownPlugin[], isServed: boolean): InfoCell[][] {
  return plugins
    .toSorted((a, b) => a.name.localeCompare(b.name, 'en'))
    .flatMap((plugin) => {
      const { role, name, entry, platform, temporary, file, signatures = [] } = plugin;
      const isActive = plugin === activeEntry(plugins.filter((other) => other.name === name));
      const cells = [isServed ? null : entry, platform, temporary !== undefined, isActive, file?.hash];
      if (role === 'connector') return [[name, ...cells]];
      return signatures.map(({ kind, inputTypes, returnType }) => [
        name,
        kind,
        inputTypes.join(', '),
        returnType,
        ...cells,
      ]);
    });
}

export const PLUGIN_TABLES = {
  connectors: {
    columns: { name: TEXT, ...ENTRY_COLUMNS },
    rows: (edition, isServed) => pluginRows(pluginsOf(edition, 'connector'), isServed),
  },
  functions: {
    isServed: true,
    columns: { name: TEXT, kind: TEXT, input_types: TEXT, return_type: TEXT, ...ENTRY_COLUMNS },
    rows: (edition, isServed) => pluginRows(pluginsOf(edition, 'function'), isServed),
  },
} satisfies Record<string, InfoTable>;
