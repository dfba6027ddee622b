import { FlightcaseError } from '../../../../connectors/error.js';
import type { Column } from '../../../bundle/model.js';
import { hasRange, storedType } from '../../../snapshot-sql/conversion.js';
import { parseType } from '../../../sql/type.js';
import type { IndexKind, IndexOf } from '../kind.js';

export const BTREE_KIND: IndexKind<IndexOf<'btree'>> = {
  define(columnCount, options) {
    if (columnCount === 1 && Object.keys(options).length === 0) return { kind: 'btree' };
    throw new FlightcaseError(
      'invalid',
      'A btree index takes one column, and no options. For words, use CREATE TEXT INDEX.',
    );
  },

  // The values must have an order, and one that Parquet's statistics keep.
  canHold: ({ type }) =>
    /^(VARCHAR|UUID|BLOB|TIME|BOOLEAN)$/.test(type) ||
    (hasRange(parseType(type)) && storedType(type) === type),

  refusal: (name, { type }) => `${name} is ${type}, which a btree index cannot hold. CAST it to VARCHAR.`,

  buildSegment: async (writer, _, block, [column]) =>
    (await import('./build.js')).buildBtreeSegment(writer, block, column as Column),
};
