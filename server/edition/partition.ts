// The columns that folders such as `year=2026/` give the files in them.
import { rm } from 'node:fs/promises';
import type { Location } from '../../connectors/contract.js';
import type { InPlace } from '../bundle/model.js';
import { writeParquet } from '../executor/parquet.js';
import type { IngestContext } from '../ingest/contract.js';
import { parquetFiles } from '../snapshot-sql/scan-sql.js';
import { foldName } from '../sql/name.js';
import { identifier, literal } from '../sql/quote.js';

export type Partition = InPlace['partition'];
type PartitionType = Partition[number]['type'];

/** Gives each location's columns. A column's type suits all its values in `all`, so that the files agree. */
export function partitionsOf(
  all: readonly Location[],
  isText: (column: string) => boolean,
): (location: Location) => Partition {
  const types = new Map<string, PartitionType>();
  for (const [name, value] of all.flatMap(({ partition }) => Object.entries(partition ?? {}))) {
    if (!value) continue;
    const known = types.get(name) ?? (isText(name) ? 'VARCHAR' : undefined);
    const type = typeOf(value);
    types.set(name, (known ?? type) === type ? type : 'VARCHAR');
  }
  return ({ partition }) =>
    Object.entries(partition ?? {}).map(([name, value]) => ({
      name,
      type: types.get(name) ?? 'VARCHAR',
      value: value || null,
    }));
}

/** A month or an hour is padded to two digits. Any other leading zero belongs to a code. */
function typeOf(value: string): PartitionType {
  if (/^(\d\d?|-?[1-9]\d{0,17})$/.test(value)) return 'BIGINT';
  const time = /^\d{4}-\d\d-\d\d$/.test(value) ? Date.parse(value) : Number.NaN;
  return !Number.isNaN(time) && new Date(time).toISOString().startsWith(value) ? 'DATE' : 'VARCHAR';
}

/** Replaces a Parquet file by one that also has the partition's columns, apart from those that it has already. */
export async function addPartition(
  path: string,
  partition: Partition,
  { database, signal }: IngestContext,
): Promise<string> {
  if (partition.length === 0) return path;
  const rows = parquetFiles([path]);
  const { columns } = await database.describe(`SELECT * FROM ${rows}`, { signal });
  const taken = new Set(columns.map(({ name }) => foldName(name)));
  const items = partition
    .filter(({ name }) => !taken.has(foldName(name)) && taken.add(foldName(name)))
    .map(({ name, type, value }) => `CAST(${literal(value)} AS ${type}) AS ${identifier(name)}`);
  if (items.length === 0) return path;
  const wider = `${path}.wider.parquet`;
  await writeParquet(database, `SELECT *, ${items.join(', ')} FROM ${rows}`, wider, { signal });
  await rm(path);
  return wider;
}
