// The layer of `Bundle` that keeps indexes.

import { FlightcaseError } from '../../connectors/error.js';
import type { Index } from '../bundle/operations/indexes.js';
import { INDEX_KINDS } from '../query/indexes/kinds.js';
import type { Options } from '../sql/options.js';
import { Checking } from './checks.js';
import type { Chain } from './reading.js';

export interface IndexOptions {
  /** By default `idx_` and the columns, joined by `_`. */
  name?: string;
  /** What follows WITH in the statement, such as `{ tokenizer: 'en_stem' }`. */
  args?: Options;
}

function requireIndexKind(kind: string): void {
  const kinds = Object.keys(INDEX_KINDS);
  if (kinds.includes(kind)) return;
  const known = kinds.map((name) => `'${name}'`).join(' or ');
  throw new FlightcaseError('usage', `There is no kind of index ${kind}. Give ${known}.`);
}

export class Indexing extends Checking {
  /**
   * Indexes the words of some columns for `search()`, or with `btree` one column for look-ups. Later
   * changes keep the index up to date.
   *
   * @example
   * await bundle.createIndex(['title', 'body'], 'text', { name: 'docs', args: { tokenizer: 'en_stem' } });
   */
  createIndex(
    columns: string | readonly string[],
    kind: Index['kind'] = 'btree',
    { name, args = {} }: IndexOptions = {},
  ): Chain {
    requireIndexKind(kind);
    return this.run({ type: 'createIndex', kind, name, columns: [columns].flat(), options: args });
  }

  dropIndex(name: string): Chain {
    return this.run({ type: 'dropIndex', name });
  }

  /** Builds one index again from the blocks, or without a name all of them. */
  reindex(name?: string): Chain {
    return this.run({ type: 'reindex', name });
  }
}
