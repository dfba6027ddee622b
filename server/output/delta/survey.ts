// What a data file holds, read from its values in one pass.
import { sha256 } from '../../bundle/commit.js';
import { parquetFiles } from '../../snapshot-sql/scan-sql.js';
import { literal } from '../../sql/quote.js';
import { formatType, type Member } from '../../sql/type.js';
import type { Site } from './site.js';
import { statisticsOf, type Valued } from './statistics.js';

export interface Survey {
  rows: number;
  /**
   * The sum of the rows' 64-bit hashes. Files that hold the same rows between them have the same total, in any
   * order and with or without columns that are all NULL.
   */
  checksum: string;
  /** The same for two files that have the same columns and rows, in whatever order the engine wrote those. */
  hash: string;
  statistics: string;
}

/** The statistics are of `tableColumns`, some of which the file may lack. */
export async function survey(
  site: Site,
  file: string,
  tableColumns: readonly Member[] = [],
): Promise<Survey> {
  const columns = (await site.columnsIn(file)).map(({ name, type }, i) => ({ name, type, value: `c${i}` }));
  const values = new Map(columns.map(({ name, value }) => [name, value]));
  const statistics = statisticsOf(
    tableColumns.map(({ name, type }) => ({
      name,
      type,
      value: values.get(name) ?? `CAST(NULL AS ${formatType(type)})`,
    })),
  );
  const items = [
    'CAST(count(*) AS VARCHAR) AS records',
    `CAST(coalesce(sum(hash(${xorOf(columns.map(cellHash))})), 0) AS VARCHAR) AS checksum`,
    ...statistics.items,
  ];
  const [results = {}] = await site.rows<Record<string, string | null>>(
    `SELECT ${items.join(', ')} FROM ${parquetFiles([file])} AS file(${[...values.values()].join(', ')})`,
  );
  const [rows, checksum] = [Number(results.records), String(results.checksum)];
  const hash = sha256(JSON.stringify([columns, rows, checksum]));
  return { rows, checksum, hash, statistics: statistics.json(results, rows) };
}

export function haveSameRows(
  some: readonly Pick<Survey, 'checksum'>[],
  others: readonly Pick<Survey, 'checksum'>[],
): boolean {
  const total = (files: typeof some): bigint => files.reduce((sum, file) => sum + BigInt(file.checksum), 0n);
  return total(some) === total(others);
}

function cellHash(column: Valued): string {
  const hash = `hash(hash(${literal(column.name)}, ${hashable(column)}))`;
  return `CASE WHEN ${column.value} IS NULL THEN CAST(0 AS UBIGINT) ELSE ${hash} END`;
}

/** The engine's own hash is sound only for values of up to 64 bits, and even there takes -0 for 0. */
function hashable({ type, value }: Valued): string {
  if (type.id === 'FLOAT' || type.id === 'DOUBLE') return `${value}, ${value} = 0 AND signbit(${value})`;
  if (type.id === 'VARCHAR' || type.id === 'BLOB') return `md5_number(${value})`;
  const isWide =
    ['LIST', 'MAP', 'STRUCT'].includes(type.id) || (type.id === 'DECIMAL' && type.precision > 18);
  return isWide ? `md5_number(CAST(${value} AS VARCHAR))` : value;
}

/** A balanced tree keeps thousands of columns within the parser's depth. */
function xorOf(terms: readonly string[]): string {
  const half = terms.length >>> 1;
  return half === 0 ? String(terms[0]) : `xor(${xorOf(terms.slice(0, half))}, ${xorOf(terms.slice(half))})`;
}
