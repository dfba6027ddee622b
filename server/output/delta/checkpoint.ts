// A checkpoint holds a version's whole state, so that no reader needs the commits before it.
import { writeFile } from 'node:fs/promises';
import { posix } from 'node:path';
import { FlightcaseError } from '../../../connectors/error.js';
import { parquetFiles } from '../../snapshot-sql/scan-sql.js';
import { exactPath, literal } from '../../sql/quote.js';
import { type Action, LOG_FOLDER, logPath, parseActions, readActions } from './actions.js';
import { damagedTable, type Site, withCopy, withFile } from './site.js';

/** One file, one of several parts, or a file with an id of its own that may lead to sidecars. */
const NAME = /^(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10})|\.[\da-f-]{36})?\.(?:parquet|json)$/;

const TEXTS = 'MAP(VARCHAR, VARCHAR)';
const FILE = `path VARCHAR, partitionValues ${TEXTS}, size BIGINT, dataChange BOOLEAN`;
const COLUMNS = {
  txn: 'appId VARCHAR, version BIGINT, lastUpdated BIGINT',
  add: `${FILE}, modificationTime BIGINT, stats VARCHAR, tags ${TEXTS}`,
  remove: `${FILE}, deletionTimestamp BIGINT, extendedFileMetadata BOOLEAN`,
  metaData: `id VARCHAR, name VARCHAR, description VARCHAR, format STRUCT(provider VARCHAR, options ${TEXTS}),
    schemaString VARCHAR, partitionColumns VARCHAR[], configuration ${TEXTS}, createdTime BIGINT`,
  protocol:
    'minReaderVersion INTEGER, minWriterVersion INTEGER, readerFeatures VARCHAR[], writerFeatures VARCHAR[]',
};

export interface Checkpoint {
  version: number;
  names: string[];
}

/** The newest checkpoint among the log's files that has all its parts. */
export function newestCheckpoint(names: readonly string[]): Checkpoint | undefined {
  const begun = new Map<string, string[]>();
  for (const name of names.toSorted().reverse()) {
    const [, version, parts] = NAME.exec(name) ?? [];
    if (!version) continue;
    const key = parts ? `${version} ${parts}` : name;
    const found = [...(begun.get(key) ?? []), name];
    if (found.length === Number(parts ?? 1)) return { version: Number(version), names: found };
    begun.set(key, found);
  }
  return undefined;
}

export async function* checkpointActions(site: Site, { names }: Checkpoint): AsyncIterable<Action[]> {
  for (const name of names) {
    const actions = await actionsIn(site, `${LOG_FOLDER}/${name}`);
    yield actions;
    for (const { sidecar } of actions)
      if (sidecar) yield await actionsIn(site, `${LOG_FOLDER}/_sidecars/${posix.basename(sidecar.path)}`);
  }
}

async function actionsIn(site: Site, path: string): Promise<Action[]> {
  async function readParquet(file: string): Promise<Action[]> {
    const sql = `SELECT CAST(to_json(action) AS VARCHAR) AS line FROM ${parquetFiles([file])} AS action`;
    const rows = await site.rows<{ line: string }>(sql).catch((error: unknown) => {
      const isFaulty = error instanceof FlightcaseError && error.code === 'invalid';
      throw isFaulty ? damagedTable(site, `${path} cannot be read`, error) : error;
    });
    return parseActions(
      site,
      path,
      rows.map(({ line }) => line),
    );
  }
  const actions = await (path.endsWith('.json')
    ? readActions(site, path)
    : withCopy(site, path, readParquet));
  if (!actions) throw damagedTable(site, `${path} is missing`);
  return actions;
}

/** Writes a checkpoint of the classic kind from the lines of a version's reconciled actions. */
export async function writeCheckpoint(site: Site, version: number, lines: readonly string[]): Promise<void> {
  const columns = Object.entries(COLUMNS).map(
    ([name, members]) => `${literal(name)}: ${literal(`STRUCT(${members})`)}`,
  );
  await withFile(site, '.jsonl', async (source) => {
    await writeFile(
      source,
      lines.map((line) => `${line}\n`),
    );
    const actions = `read_ndjson(${literal(exactPath(source))}, columns = {${columns}}, hive_partitioning = false)`;
    await withFile(site, '.parquet', async (file) => {
      await site.rows(`COPY (FROM ${actions}) TO ${literal(file)} (FORMAT parquet)`);
      await site.store.upload(logPath(version, 'checkpoint.parquet'), file, site.signal);
    });
  });
  const pointer = JSON.stringify({ version, size: lines.length });
  await site.store.write(`${LOG_FOLDER}/_last_checkpoint`, Buffer.from(pointer));
}
