import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { sales, UNCHANGED } from '../../commands/delta/sales.js';
import { reopen } from '../../support/bundle.js';
import type { Emulator } from '../servers/emulator.js';
import { startMoto } from '../servers/moto.js';
import { edgeTable, ODD_NAMES, SKIPPING, skipsRightly, TYPED_ROWS, TYPES, typedTable } from './cases.js';
import { type Engine, startDeltaRs } from './engines.js';

const EXPORT = "EXPORT DELTA TO 't'";
let moto: Emulator;
let delta: Engine;

beforeAll(async () => {
  moto = await startMoto();
  for (const [name, value] of Object.entries(moto.env)) vi.stubEnv(name, value);
  delta = startDeltaRs();
});
afterAll(() => Promise.all([delta?.stop(), moto?.stop()]));

const ids = (location = resolve('t')) => delta.run`sorted(row['id'] for row in rows(${location}))`;

test('every type and odd name arrives exactly, through both of its readers', async () => {
  const table = await typedTable();
  const results = await delta.run`[rows(${table}), query(${table}, 'SELECT * FROM t')]`;
  for (const rows of results) {
    expect(rows.map(Object.values)).toEqual(TYPED_ROWS);
    expect(Object.keys(rows[0]).slice(1, 5)).toEqual(ODD_NAMES);
  }
  const types = await delta.run`[field.type.type for field in table(${table}).schema().fields[5:]]`;
  const spelled: Record<string, string> = {
    tinyint: 'byte',
    smallint: 'short',
    int: 'integer',
    bigint: 'long',
  };
  expect(types).toEqual(TYPES.map(([, type]) => spelled[type] ?? type.replace(/<.*/, '')));
});

skipsRightly(() => delta, 't');

test("statistics hide no row from pyarrow's filters", async () => {
  await delta.run`edges = table(${await edgeTable()}).to_pyarrow_dataset(); None`;
  for (const [, filter, ids] of SKIPPING)
    expect(await delta.run`sorted(edges.to_table(filter=eval(${filter}))['id'].to_pylist())`, filter).toEqual(
      ids,
    );
});

test.each([
  ['a folder', () => resolve('t')],
  ['a bucket', () => `${moto.root}/lake/sales`],
])('in %s, each version can be read, also past our checkpoint and its OPTIMIZE', async (_, place) => {
  const { run, notices } = await sales("DROP COLUMN ssn; FILTER WHERE city <> 'HIDDEN'");
  const location = place();
  const exported = (changes: string) =>
    run(`${changes}; EXPORT DELTA TO '${location}'`).then(() => notices.at(-1));
  await exported("SET NAME 'Sales'");
  await exported("DELETE WHERE id = 3; ATTACH 'wider.csv'");
  for (let version = 2; version <= 10; version++)
    await exported(`UPDATE SET id = ${version + 5} WHERE id > 5`);
  expect(await delta.run`sorted(rows(${location}), key=lambda row: row['id'])`).toEqual([
    { id: 1, city: 'Oslo', note: null },
    { id: 4, city: 'Oslo', note: null },
    { id: 15, city: 'Oslo', note: 'new' },
  ]);
  expect(await delta.run`sorted(row['id'] for row in rows(${location}, version=0))`).toEqual([1, 3, 4]);
  expect(await delta.run`t = table(${location}); [t.version(), t.metadata().name]`).toEqual([10, 'Sales']);

  await delta.run`t.optimize.compact(); t.vacuum(0, dry_run=False, enforce_retention_duration=False, full=True)`;
  expect(await exported("ATTACH 'c.csv'")).toContain('1 file added, 0 removed, 1 kept');
  expect(await exported('DELETE WHERE id = 1')).toContain('2 files added, 1 removed, 1 kept');
  expect(await ids(location)).toEqual([4, 5, 15]);
});

test('in a bucket, exports that race make one version, and other files are refused', async () => {
  const { run } = await sales();
  await Promise.all([1, 2, 3].map(() => reopen(`EXPORT DELTA TO '${moto.root}/race/t'`)));
  expect(await delta.run`table(${`${moto.root}/race/t`}).version()`).toBe(0);
  expect(await ids(`${moto.root}/race/t`)).toEqual([1, 2, 3, 4]);
  await expect(run(`EXPORT DELTA TO '${moto.root}/race'`)).rejects.toThrow('holds other files, such as t/');
  await expect(run(`EXPORT BUNDLE TO '${moto.root}/b'; EXPORT DELTA TO '${moto.root}/b'`)).rejects.toThrow(
    'is a bundle',
  );
});

test('an empty snapshot is an empty table with its columns', async () => {
  await sales(`FILTER WHERE false; ${EXPORT}`);
  const found = await delta.run`t = table(${resolve('t')}).to_pyarrow_table(); [t.num_rows, t.column_names]`;
  expect(found).toEqual([0, ['id', 'ssn', 'city']]);
});

test('with its commits cleaned up, a table that was optimized is told from one that was updated', async () => {
  const { run, notices } = await sales(`ADD COLUMN seen AS [TIMESTAMP '2026-01-02']; ${EXPORT}`);
  const table = resolve('t');
  await delta.run`table(${table}).optimize.compact(); clean_up(${table})`;
  await run(EXPORT);
  expect(notices.at(-1)).toContain(`${UNCHANGED} since version 1`);
  await run(`ATTACH 'c.csv'; ${EXPORT}`);
  expect(await ids()).toEqual([1, 2, 3, 4, 5]);

  await delta.run`table(${table}).update({'id': '50'}, predicate='id = 5'); clean_up(${table})`;
  await expect(run(EXPORT)).rejects.toThrow('changed the rows');
  await run(`${EXPORT} WITH (overwrite = true)`);
  expect(await ids()).toEqual([1, 2, 3, 4, 5]);
});

test("another's rows and another's table are left alone", async () => {
  const { run } = await sales(EXPORT);
  await delta.run`row = pa.table({'id': [9], 'ssn': ['x'], 'city': ['y']})
    write_deltalake(${resolve('t')}, row, mode='append')
    write_deltalake(${resolve('theirs')}, row)`;
  await expect(run(EXPORT)).rejects.toThrow('changed the rows');
  await expect(run("EXPORT DELTA TO 'theirs'")).rejects.toThrow('did not make');
  expect([await ids(), readdirSync('theirs').length]).toEqual([[1, 2, 3, 4, 9], 2]);
});
