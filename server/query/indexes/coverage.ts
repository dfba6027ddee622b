// Which columns an index covers in a snapshot, and which blocks it has a segment for.

import type { Block, Column } from '../../bundle/model.js';
import type { Index, Segment, TextIndex } from '../../bundle/operations/indexes.js';
import { BASE_PACK, baseBlocks, type Snapshot, visibleColumns } from '../../bundle/snapshot.js';
import { kindOf } from './kinds.js';

export interface Coverage {
  block: Block;
  /** The index's columns that the block holds. */
  columns: Column[];
  /** The block's segment. Absent if it has none, or one that was built before a column arrived or changed its type. */
  segment?: Segment;
}

export function textIndexes({ indexes }: Snapshot): TextIndex[] {
  return indexes.filter((index) => index.kind === 'text');
}

/** An index's columns, without those that have since been dropped, or cast to a type that it cannot hold. */
export function indexedColumns(snapshot: Snapshot, index: Index): Column[] {
  const kind = kindOf(index);
  const stored = visibleColumns(snapshot).filter(
    (column) => column.pack === BASE_PACK && kind.canHold(column),
  );
  return index.columns.flatMap((id) => stored.filter((column) => column.id === id));
}

/** The blocks that need a segment. */
export function coverageOf(snapshot: Snapshot, index: Index): Coverage[] {
  const indexed = indexedColumns(snapshot, index);
  const segments = new Map(index.segments.map((segment) => [segment.block, segment]));
  return baseBlocks(snapshot).flatMap((block) => {
    const columns = indexed.filter(({ id }) => block.columns.some((held) => held.id === id));
    if (block.rows === 0 || columns.length === 0) return [];
    const segment = segments.get(block.id);
    const isCurrent = columns.every(({ id, type }) =>
      segment?.columns.some((covered) => covered.column === id && covered.type === type),
    );
    return [{ block, columns, segment: isCurrent ? segment : undefined }];
  });
}
