import type { Index } from '../../bundle/operations/indexes.js';
import { BTREE_KIND } from './btree/kind.js';
import type { IndexKind, IndexOf } from './kind.js';
import { TEXT_KIND } from './text/kind.js';

/** A kind that the log can hold does not compile without its row. Every query loads this, so a row imports its builder lazily. */
export const INDEX_KINDS: { readonly [Kind in Index['kind']]: IndexKind<IndexOf<Kind>> } = {
  text: TEXT_KIND,
  btree: BTREE_KIND,
};

export function kindOf({ kind }: Pick<Index, 'kind'>): IndexKind {
  return INDEX_KINDS[kind];
}
