// The tables of `bundle_info`, which are also what SHOW shows. All but a count and the storage come from the log alone.

import { formatOf } from '../bundle/commit.js';
import { editText, stepText } from '../bundle/describe.js';
import { columnsOf, joinOf, loggedRowCount, rowsIn, visibleColumns } from '../bundle/snapshot.js';
import type { Edition } from '../edition/edition.js';
import type { Topic } from '../language/commands/show.js';
import type { QueryRequest } from '../language/query-request.js';
import { type TableOptions, tableSql } from '../snapshot-sql/table-sql.js';
import { INFO_SCHEMA } from '../sql/catalog.js';
import { qualified, valuesQuery } from '../sql/quote.js';
import { CHECK_TABLES } from './info/checks.js';
import { INDEX_TABLES } from './info/indexes.js';
import { PLUGIN_TABLES } from './info/plugins.js';
import { SOURCE_TABLE } from './info/sources.js';
import { STORAGE_TABLE } from './info/storage.js';
import type { InfoTable } from './info/table.js';
import { TAG_TABLE } from './info/tags.js';

const TEXT = 'VARCHAR';
const NUMBER = 'BIGINT';

export const INFO_TABLES: Readonly<Record<Topic, InfoTable>> = {
  details: {
    isServed: true,
    columns: {
      name: TEXT,
      description: TEXT,
      version: NUMBER,
      location: TEXT,
      format: NUMBER,
      changes: NUMBER,
    },
    rows: ({ snapshot, version, bundle, changes }, isServed) => [
      [
        snapshot.name,
        snapshot.description,
        version.number,
        isServed ? null : bundle.log.store.location,
        formatOf(version.features),
        changes.length,
      ],
    ],
  },
  history: {
    isServed: true,
    columns: { version: NUMBER, timestamp: 'TIMESTAMPTZ', author: TEXT, message: TEXT },
    rows: async (edition) =>
      (await edition.history()).map((entry) => [entry.version, entry.timestamp, entry.author, entry.message]),
  },
  tags: TAG_TABLE,
  status: {
    columns: { change: NUMBER, description: TEXT },
    rows: ({ changes }) => changes.map(({ description }, i) => [i + 1, description]),
  },
  columns: {
    isServed: true,
    columns: { name: TEXT, type: TEXT, description: TEXT },
    rows: ({ snapshot }) =>
      visibleColumns(snapshot).map(({ name, type, description }) => [name, type, description]),
  },
  count: {
    isServed: true,
    sql({ snapshot }, options) {
      const count = loggedRowCount(snapshot);
      if (count !== undefined) return valuesQuery({ count: NUMBER }, [[count]]);
      return `SELECT count(*) AS count FROM (${tableSql(snapshot, options)})`;
    },
  },
  packs: {
    columns: {
      name: TEXT,
      join_type: TEXT,
      join_condition: TEXT,
      blocks: NUMBER,
      rows: NUMBER,
      columns: NUMBER,
    },
    rows: ({ snapshot }) =>
      snapshot.packs.map(({ id, name, blocks }) => {
        const join = joinOf(snapshot, id);
        const columns = columnsOf(snapshot, id).filter((column) => !column.dropped);
        return [name, join?.how, join?.sql, blocks.length, rowsIn(blocks), columns.length];
      }),
  },
  blocks: {
    columns: {
      pack: TEXT,
      block: TEXT,
      source: TEXT,
      version: TEXT,
      source_hash: TEXT,
      rows: NUMBER,
      bytes: NUMBER,
    },
    rows: ({ snapshot }) =>
      snapshot.packs.flatMap((pack) =>
        pack.blocks.map(({ path, origins, rows, bytes }) => {
          const [only] = origins.length === 1 ? origins : [];
          const sources = origins.map(({ source, entry }) => (entry ? `${source}/${entry}` : source));
          return [pack.name, path, sources.join(', '), only?.version, only?.sourceHash, rows, bytes];
        }),
      ),
  },
  sources: SOURCE_TABLE,
  views: {
    isServed: true,
    columns: { name: TEXT, sql: TEXT },
    rows: ({ snapshot }) => snapshot.views.map(({ name, sql }) => [name, sql]),
  },
  rules: {
    columns: { kind: TEXT, rule: TEXT },
    rows: ({ snapshot }) =>
      [...snapshot.rules, ...snapshot.steps]
        .sort((a, b) => a.id - b.id)
        .flatMap((item) => {
          if (!('kind' in item))
            return [[item.assignments ? 'update' : 'delete', `ALWAYS ${editText(item)}`]];
          return item.kind === 'join'
            ? []
            : [[item.kind === 'column' ? 'column' : 'filter', stepText(snapshot, item)]];
        }),
  },
  ...PLUGIN_TABLES,
  ...CHECK_TABLES,
  ...INDEX_TABLES,
  config: {
    columns: { scope: TEXT, key: TEXT, value: TEXT, origin: TEXT },
    rows: ({ bundle }) =>
      bundle.configuration.list().map(({ scope, key, value, origin }) => [scope, key, value, origin]),
  },
  storage: STORAGE_TABLE,
};

/** Gives the function that writes a table's SQL, once its rows are known. */
export async function infoSql(
  table: InfoTable,
  edition: Edition,
  isServed: boolean,
): Promise<(options: TableOptions) => string> {
  if ('sql' in table) return (options) => table.sql(edition, options);
  const rows = await table.rows(edition, isServed);
  return () => valuesQuery(table.columns, rows);
}

/** The query that `SHOW topic` stands for. */
export function infoQuery(topic: Topic): QueryRequest {
  return { kind: 'rows', sql: `SELECT * FROM ${qualified(INFO_SCHEMA, topic)}` };
}
