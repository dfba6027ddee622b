// Reads and changes an exported table as another engine would, with none of the exporter's code.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll } from 'vitest';
import { DEFAULT_LIMITS } from '../../../server/config/limits.js';
import { Executor } from '../../../server/executor/executor.js';

const executor = new Executor({ workers: 1, limits: DEFAULT_LIMITS });
const database = executor.open({});
afterAll(() => executor.close());

export async function engine(sql: string): Promise<any[]> {
  return (await database).rows(sql);
}

export const commitPath = (version: number) => `t/_delta_log/${String(version).padStart(20, '0')}.json`;

/** The actions of each commit of the table `t`. */
export function commits(): any[][] {
  const names = readdirSync('t/_delta_log').filter((name) => /^\d+\.json$/.test(name));
  return names.sort().map((name) =>
    readFileSync(join('t/_delta_log', name), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  );
}

export function commitAsAnother(...actions: object[]) {
  writeFileSync(commitPath(commits().length), actions.map((action) => JSON.stringify(action)).join('\n'));
}

export function state() {
  const files = new Map<string, any>();
  let [metaData, protocol]: any[] = [];
  for (const action of commits().flat()) {
    if (action.add) files.set(action.add.path, action.add);
    if (action.remove) files.delete(action.remove.path);
    metaData = action.metaData ?? metaData;
    protocol = action.protocol ?? protocol;
  }
  return { files: [...files.values()], metaData, protocol, fields: JSON.parse(metaData.schemaString).fields };
}

export function scanOf(files: { path: string }[]) {
  return `read_parquet([${files.map(({ path }) => `'${resolve('t', path)}'`)}], union_by_name = true)`;
}

/** The table's rows as sorted text, with every column that any of its files has. */
export async function tableRows(): Promise<string[]> {
  const { files, fields } = state();
  const rows = files.length > 0 ? await engine(`FROM ${scanOf(files)}`) : [];
  const blank = Object.fromEntries(fields.map(({ name }: any) => [name, null]));
  return asText(rows.map((row) => ({ ...blank, ...row })));
}

export function asText(rows: object[]): string[] {
  return rows.map((row) => Object.entries(row).join(' ')).sort();
}

/** Merges files into one, as OPTIMIZE does. */
export async function optimize(files = state().files, select = '*') {
  const path = `merged-${commits().length}.parquet`;
  await engine(`COPY (SELECT ${select} FROM ${scanOf(files)}) TO '${resolve('t', path)}'`);
  commitAsAnother(...files.map((file) => ({ remove: { path: file.path, dataChange: false } })), {
    add: { path, partitionValues: {}, size: 1, modificationTime: 1, dataChange: false },
  });
}

export const dataFiles = () => readdirSync('t').filter((name) => name.endsWith('.parquet'));
