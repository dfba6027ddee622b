import { indexedColumns } from '../indexes/coverage.js';
import { kindOf } from '../indexes/kinds.js';
import type { InfoCell, InfoTable } from './table.js';

export const INDEX_TABLES = {
  indexes: {
    isServed: true,
    columns: {
      name: 'VARCHAR',
      type: 'VARCHAR',
      columns: 'VARCHAR',
      tokenizer: 'VARCHAR',
      segments: 'BIGINT',
      bytes: 'BIGINT',
    },
    rows: ({ snapshot }, isServed) =>
      snapshot.indexes.flatMap((index): InfoCell[][] => {
        const { name, kind, segments } = index;
        const columns = indexedColumns(snapshot, index).map((column) => column.name);
        const bytes = segments.reduce((sum, segment) => sum + segment.bytes, 0);
        const described = [name, kind, columns.join(', '), kindOf(index).shownTokenizer?.(index) ?? null];
        // Sizes count the rows that a filter hides.
        if (isServed) return columns.length > 0 ? [[...described, null, null]] : [];
        return [[...described, segments.length, bytes]];
      }),
  },
} satisfies Record<string, InfoTable>;
