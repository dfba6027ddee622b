// Which columns an index covers in a snapshot, and which blocks it has a segment for.

import type { Block, Column } from '../../bundle/model.js';
import type { Index, Segment, TextIndex } from '../../bundle/operations/indexes.js';
import { BASE_PACK, baseBlocks, type Snapshot, visibleColumns } from '../../bundle/snapshot.js';
import { hasRange, storedType } from '../../snapshot-sql/conversion.js';
import { parseType } from '../../sql/type.js';

export interface Coverage {
  block: Block;
  /** The index's columns that the block holds. */
  columns: Column[];
  /** Absent if there is none, or if it lacks one of those columns as it now is. */
  segment?: Segment;
}

export function isText({ type }: Column): boolean {
  return type === 'VARCHAR' || type === 'VARCHAR[]';
}

/** Whether a btree can hold a column: its values have an order, which Parquet's statistics keep. */
export function isOrdered({ type }: Column): boolean {
  return (
    /^(VARCHAR|UUID|BLOB|TIME|BOOLEAN)$/.test(type) ||
    (hasRange(parseType(type)) && storedType(type) === type)
  );
}

export function textIndexes({ indexes }: Snapshot): TextIndex[] {
  return indexes.filter((index) => index.kind === 'text');
}

/** A column that has been dropped, or cast to a type that the index cannot hold, is no longer one of them. */
export function indexedColumns(snapshot: Snapshot, index: Index): Column[] {
  const fits = index.kind === 'text' ? isText : isOrdered;
  const stored = visibleColumns(snapshot).filter((column) => column.pack === BASE_PACK && fits(column));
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
