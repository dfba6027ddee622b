import type { Block, Column } from '../../bundle/model.js';
import type { Index, Segment } from '../../bundle/operations/indexes.js';
import type { Options } from '../../sql/options.js';
import type { SegmentWriter } from './segment-writer.js';

export type IndexOf<Kind extends Index['kind']> = Extract<Index, { kind: Kind }>;

/** What the log keeps of an index besides that which every kind has: its `kind`, and such as a tokenizer. */
type OwnFields<Some extends Index> = Some extends unknown
  ? Omit<Some, 'id' | 'name' | 'columns' | 'segments'>
  : never;

/**
 * All that differs between kinds of index in making and keeping one. The rest is shared: an index has one segment for
 * each block of the base pack, and every change ends by building those that are missing.
 */
export interface IndexKind<Some extends Index = Index> {
  /** Validates CREATE INDEX's number of columns and its options, and gives what the log is to keep of them. */
  define(columnCount: number, options: Options): OwnFields<Some>;
  canHold(column: Column): boolean;
  /** The message for a column that it cannot hold. `name` is as the user wrote it. */
  refusal(name: string, column: Column): string;
  /** For the column `tokenizer` of SHOW INDEXES, which is otherwise NULL. */
  shownTokenizer?(index: Some): string;
  /** Indexes one block. `columns` are those of the index that the block holds, and at least one. */
  buildSegment(
    writer: SegmentWriter,
    index: Some,
    block: Block,
    columns: readonly Column[],
  ): Promise<Segment>;
}
