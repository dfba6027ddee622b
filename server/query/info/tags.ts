import type { InfoTable } from './table.js';

/** A tag that is not committed yet has no time and no author. */
export const TAG_TABLE: InfoTable = {
  isServed: true,
  needsHistory: true,
  columns: { name: 'VARCHAR', version: 'BIGINT', timestamp: 'TIMESTAMPTZ', author: 'VARCHAR' },
  rows: ({ tags }) =>
    tags
      .toSorted((a, b) => a.version - b.version)
      .map(({ name, version, timestamp, author }) => [name, version, timestamp || null, author || null]),
};
