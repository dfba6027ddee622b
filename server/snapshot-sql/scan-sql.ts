// The SQL that reads a pack's blocks. In it columns are named by their ids, and only the outermost SELECT gives them
// the names that readers see.

import type { Binding, Block, Column } from '../bundle/model.js';
import { exactPath, identifier, literalList } from '../sql/quote.js';
import { converted, lossTest } from './conversion.js';

/** Where a block's file is on this machine. */
export type BlockPaths = (block: Block) => string;

/** A row's address: the id of its block, and its number there, from 0. */
export const BLOCK = '__fc_block';
export const ROW = '__fc_row';

/**
 * A column's name in generated SQL. Stored SQL from before a CAST COLUMN still sees the earlier type, as a second
 * column that `keptType` names.
 */
export function valueName(column: number, keptType?: string): string {
  return identifier(keptType === undefined ? valueField(column) : `${valueField(column)} ${keptType}`);
}

export function valueField(column: number): string {
  return `__fc${column}`;
}

/** In an audit, the column that holds as text each value that would be lost, and otherwise NULL. */
export const LOST = '__fc_lost';

/** Makes a scan report, in the column `LOST`, the values of `column` that converting to `type` would lose. */
export interface Audit {
  column: number;
  type: string;
}

export interface ScanOptions {
  paths: BlockPaths;
  /** The bindings of all stored SQL. Those from before a CAST COLUMN need their column in its earlier type too. */
  bindings: readonly Binding[];
  audit?: Audit;
  /** For some blocks, by their ids, the numbers of the only rows to read. */
  rows?: ReadonlyMap<number, readonly number[]>;
}

/**
 * The select items that convert `value`, of the type `from`, to a column's type and to each earlier type that stored
 * SQL still sees.
 */
export function columnItems(
  value: string,
  from: string | undefined,
  column: Column,
  options: ScanOptions,
): string[] {
  const kept = new Set(options.bindings.flatMap((b) => (b.column === column.id && b.type ? [b.type] : [])));
  const items = [undefined, ...kept].map(
    (type) => `${converted(value, from, type ?? column.type)} AS ${valueName(column.id, type)}`,
  );
  if (options.audit?.column !== column.id) return items;
  const isLost = (from && lossTest(value, from, options.audit.type)) ?? 'false';
  return [...items, `CASE WHEN ${isLost} THEN CAST(${value} AS VARCHAR) END AS ${LOST}`];
}

export function parquetFiles(paths: readonly string[]): string {
  return `read_parquet(${literalList(paths.map(exactPath))}, hive_partitioning = false)`;
}

/** Blocks that hold the same columns in the same way, as one table whose columns have their `valueName`. */
export function blockTable(blocks: readonly Block[], paths: BlockPaths): string {
  const names = blocks[0]?.columns.map((held) => valueName(held.id)) ?? [];
  return `${parquetFiles(blocks.map(paths))} AS block(${names.join(', ')})`;
}

/** The blocks in runs that `blockTable` can read as one. Their order stays, and so does that of the rows. */
export function alikeRuns(blocks: readonly Block[]): Block[][] {
  const runs: Block[][] = [];
  let previous: string | undefined;
  for (const block of blocks) {
    const shape = JSON.stringify(block.columns.map(({ id, field, type }) => [id, field, type]));
    if (shape === previous) runs.at(-1)?.push(block);
    else runs.push([block]);
    previous = shape;
  }
  return runs;
}

/** The queries' rows in order. A balanced tree keeps a thousand of them within the parser's depth. */
export function unionAll(queries: readonly string[]): string {
  if (queries.length === 1) return queries[0] as string;
  const half = queries.length >>> 1;
  return `(${unionAll(queries.slice(0, half))}) UNION ALL (${unionAll(queries.slice(half))})`;
}

/** A query for `columns` over `blocks`, with each row's address. Without blocks, it has no rows and reads nothing. */
export function scanSql(
  blocks: readonly Block[],
  columns: readonly Column[],
  options: ScanOptions,
  addressed: boolean,
): string {
  const select = (run: readonly Block[], address: [string, string]): string => {
    // A column of nothing but NULLs may have any type, even one that the engine cannot convert.
    const withValues = run[0]?.columns.filter((_, i) =>
      run.some((block) => block.columns[i]?.nulls !== block.rows),
    );
    const types = new Map(withValues?.map((held) => [held.id, held.type]));
    const items = columns.flatMap((column) => {
      const from = types.get(column.id);
      return columnItems(from ? `block.${valueName(column.id)}` : 'NULL', from, column, options);
    });
    if (addressed)
      items.push(`CAST(${address[0]} AS BIGINT) AS ${BLOCK}`, `CAST(${address[1]} AS BIGINT) AS ${ROW}`);
    return `SELECT ${items.join(', ') || 'NULL AS __fc'}`;
  };
  const filled = blocks.filter((block) => block.rows > 0);
  const runs = options.rows ? filled.map((block) => [block]) : alikeRuns(filled);
  const queries = runs.map((run) => {
    const id = `[${run.map((block) => block.id).join(', ')}][CAST(file_index AS BIGINT) + 1]`;
    const rows = options.rows?.get(run[0]?.id ?? -1);
    const where = rows ? ` WHERE file_row_number IN (${rows.join(', ')})` : '';
    return `${select(run, [id, 'file_row_number'])} FROM ${blockTable(run, options.paths)}${where}`;
  });
  return queries.length > 0 ? unionAll(queries) : `${select([], ['NULL', 'NULL'])} LIMIT 0`;
}
