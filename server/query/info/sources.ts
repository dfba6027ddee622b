import { byId } from '../../bundle/snapshot.js';
import { sourceUrl } from '../../edition/source-url.js';
import type { InfoTable } from './table.js';

export const SOURCE_TABLE: InfoTable = {
  columns: {
    id: 'BIGINT',
    pack: 'VARCHAR',
    connector: 'VARCHAR',
    source_url: 'VARCHAR',
    arguments: 'VARCHAR',
  },
  rows: ({ snapshot }) =>
    snapshot.sources.map((source) => [
      source.id,
      byId(snapshot.packs, source.pack).name,
      source.connector,
      sourceUrl(source),
      JSON.stringify({ ...source.arguments, ...source.options }),
    ]),
};
