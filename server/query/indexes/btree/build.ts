// Writes the segments that look-up.ts reads.
import type { Block, Column } from '../../../bundle/model.js';
import type { Segment } from '../../../bundle/operations/indexes.js';
import { type BlockPaths, ROW, scanSql, valueName } from '../../../snapshot-sql/scan-sql.js';
import { type SegmentWriter, stage, write } from '../segment-writer.js';

/** A look-up unpacks one row group, and reads the footer's entry for each of the others. */
const GROUP_ROWS = 32_768;

export async function buildBtreeSegment(
  writer: SegmentWriter,
  block: Block,
  column: Column,
): Promise<Segment> {
  const value = valueName(column.id);
  const sorted = (paths: BlockPaths): string =>
    `SELECT ${value} AS value, ${ROW} AS row
      FROM (${scanSql([block], [column], { paths, bindings: [] }, true)}) WHERE ${value} IS NOT NULL ORDER BY ${value}, row`;
  const written = await stage(writer, await write(writer, sorted, `ROW_GROUP_SIZE ${GROUP_ROWS}`));
  const tokens = block.rows - (block.columns.find(({ id }) => id === column.id)?.nulls ?? 0);
  return { block: block.id, ...written, columns: [{ column: column.id, type: column.type, tokens }] };
}
