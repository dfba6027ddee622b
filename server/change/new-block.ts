// Turns a Parquet file of the scratch folder into a staged block. Its row count and statistics come from its footer.
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { inParallel } from '../../connectors/stores/in-parallel.js';
import type { Block, BlockColumn, Origin } from '../bundle/model.js';
import type { ResultColumn } from '../engine/statement.js';
import { hasRange } from '../snapshot-sql/conversion.js';
import { type BlockPaths, parquetFiles } from '../snapshot-sql/scan-sql.js';
import { exactPath, literalList } from '../sql/quote.js';
import { formatType } from '../sql/type.js';
import type { Transaction } from './transaction.js';

/** A block's file, before its columns are matched with a pack's. */
export interface BlockFile extends Pick<Block, 'path' | 'bytes' | 'rows'> {
  columns: Omit<BlockColumn, 'id'>[];
}

/**
 * A Parquet file of the scratch folder, and its columns. No two files that are staged together may have the same
 * base name.
 */
export interface ParquetTable {
  file: string;
  columns: ResultColumn[];
}

interface Statistics {
  file_name: string;
  field: string;
  nulls: bigint | null;
  min: string | null;
  max: string | null;
}

const FOOTERS_AT_ONCE = 256;

export async function stageBlock(transaction: Transaction, file: string): Promise<BlockFile> {
  return (
    await stageBlocks(transaction, [{ file, columns: await columnsIn(transaction, file) }])
  )[0] as BlockFile;
}

export function columnsIn(transaction: Transaction, file: string): Promise<ResultColumn[]> {
  return transaction.describe(`SELECT * FROM ${parquetFiles([file])}`);
}

/**
 * Stages many files. A query costs more than reading a small footer, so one query reads the footers of all files
 * with the same columns.
 */
export async function stageBlocks(
  transaction: Transaction,
  tables: readonly ParquetTable[],
): Promise<BlockFile[]> {
  const alike = new Map<string, ParquetTable[]>();
  for (const table of tables) {
    const key = JSON.stringify(table.columns.map(({ name, type }) => [name, formatType(type)]));
    alike
      .set(key, alike.get(key) ?? [])
      .get(key)
      ?.push(table);
  }
  const staged = new Map<ParquetTable, BlockFile>();
  for (const group of alike.values()) {
    while (group.length > 0) {
      const some = group.splice(0, FOOTERS_AT_ONCE);
      const paths = literalList(some.map(({ file }) => exactPath(file)));
      const footers = await transaction.rows<{ file_name: string; num_rows: bigint }>(
        () => `SELECT file_name, num_rows FROM parquet_file_metadata(${paths})`,
      );
      const rows = new Map(footers.map((footer) => [basename(footer.file_name), Number(footer.num_rows)]));
      const statistics = await readStatistics(transaction, paths, some[0]?.columns ?? []);
      await inParallel(some, 8, transaction.signal, async (table) => {
        const name = basename(table.file);
        staged.set(
          table,
          await stage(transaction, table, rows.get(name) as number, (field) =>
            statistics.get(`${name}/${field}`),
          ),
        );
      });
    }
  }
  return tables.map((table) => staged.get(table) as BlockFile);
}

async function stage(
  transaction: Transaction,
  { file, columns }: ParquetTable,
  rows: number,
  statisticsOf: (field: string) => Statistics | undefined,
): Promise<BlockFile> {
  return {
    rows,
    bytes: (await stat(file)).size,
    path: await transaction.bundle.files.stage(file, (hash) => `blocks/${hash}.parquet`, transaction.signal),
    columns: columns.map(({ name, type }) => {
      const { nulls, min, max } = statisticsOf(name) ?? {};
      const range = min && max ? { min, max } : {};
      return {
        field: name,
        type: formatType(type),
        ...(typeof nulls === 'bigint' ? { nulls: Number(nulls) } : {}),
        ...range,
      };
    }),
  };
}

/**
 * Reads each column's NULL count and range. One is kept only if every row group has it, and a nested column has
 * none.
 */
async function readStatistics(
  transaction: Transaction,
  paths: string,
  columns: ResultColumn[],
): Promise<Map<string, Statistics>> {
  const byType = new Map<string, string[]>();
  for (const { name, type } of columns) {
    if ('members' in type || 'element' in type || 'key' in type || name.includes(', ')) continue;
    const ranged = hasRange(type) ? formatType(type) : '';
    byType.set(ranged, [...(byType.get(ranged) ?? []), name]);
  }
  const queries = [...byType].map(([type, names]) => {
    const bound = (end: string): string => {
      const value = `TRY_CAST(stats_${end}_value AS ${type})`;
      const isKnown = `bool_and(${value} IS NOT NULL OR coalesce(stats_null_count = num_values, false))`;
      return `CAST(${type ? `CASE WHEN ${isKnown} THEN ${end}(${value}) END` : 'NULL'} AS VARCHAR) AS ${end}`;
    };
    const nulls = 'CASE WHEN count(stats_null_count) = count(*) THEN sum(stats_null_count) END AS nulls';
    return `SELECT file_name, path_in_schema AS field, ${nulls}, ${bound('min')}, ${bound('max')} FROM footer
      WHERE list_contains(${literalList(names)}, path_in_schema) GROUP BY 1, 2`;
  });
  if (queries.length === 0) return new Map();
  const sql = `WITH footer AS MATERIALIZED (FROM parquet_metadata(${paths})) ${queries.join(' UNION ALL ')}`;
  return new Map(
    (await transaction.rows<Statistics>(() => sql)).map((row) => [
      `${basename(row.file_name)}/${row.field}`,
      row,
    ]),
  );
}

/** Writes a query's rows as a new block, whose columns are those with the ids `columns`. */
export async function writeBlock(
  transaction: Transaction,
  query: (paths: BlockPaths) => string,
  columns: readonly number[],
  origins: Origin[],
): Promise<Block> {
  const file = transaction.bundle.scratch.newPath('.parquet');
  await transaction.write(query, file, 'Writing');
  const written = await stageBlock(transaction, file);
  return { id: transaction.nextId, ...written, columns: withIds(written, columns), origins };
}

export function withIds(file: BlockFile, ids: readonly number[]): BlockColumn[] {
  return file.columns.map((column, i) => ({ id: ids[i] as number, ...column }));
}
