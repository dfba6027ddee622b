import { existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ENTRIES } from '../../functions/support.js';
import { newBundle } from '../../support/bundle.js';
import { exported, sales, UNCHANGED } from './sales.js';
import { commitPath, commits, dataFiles, engine, state, tableRows } from './table.js';

const LEFT_JOIN = "LEFT JOIN 'lands.csv' AS lands ON bundle.city = lands.city";

test('no dropped column, filtered row or text of a filter is anywhere in the folder', async () => {
  await exported(await sales("DROP COLUMN ssn; FILTER WHERE city <> 'HIDDEN'"));
  const files = readdirSync('t', { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const bytes = files.map((file) => readFileSync(join(file.parentPath, file.name), 'latin1')).join();
  expect(bytes).toContain('Rome');
  expect(bytes).not.toMatch(/SECRET|HIDDEN|ssn/);
});

test.each([
  ['', '', UNCHANGED],
  ['', "ATTACH 'c.csv'", '+1 -0 =2'],
  ['', "ATTACH 'a.csv'", '+1 -0 =2'],
  ['', "ATTACH 'wider.csv'", '+1 -0 =2'],
  ['', "ATTACH 'fraction.csv'", '+3 -2 =0'],
  ['', "DETACH 'a.csv'", '+0 -1 =1'],
  ['', 'DELETE WHERE id = 3', '+1 -1 =1'],
  ['', "UPDATE SET city = 'Bern' WHERE id = 1", '+1 -1 =1'],
  ['', 'FILTER WHERE id <> 3', '+1 -1 =1'],
  ['', 'FILTER WHERE id > 0', UNCHANGED],
  ['', 'FILTER WHERE false', '+0 -2 =0'],
  ['', 'DROP COLUMN ssn', '+2 -2 =0'],
  ['', 'RENAME COLUMN city TO town', '+2 -2 =0'],
  ['', 'CAST COLUMN id TO VARCHAR', '+2 -2 =0'],
  ['', "DESCRIBE COLUMN id AS 'The key'", '+0 -0 =2'],
  ['', 'CREATE VIEW v AS SELECT id FROM bundle', UNCHANGED],
  ['', "ATTACH 'c.csv'; COMMIT 'More'; RESTORE VERSION 1", UNCHANGED],
  ["ATTACH 'c.csv'; DELETE WHERE id = 1; COMMIT 'More'", 'RESTORE VERSION 1', '+1 -2 =1'],
  ["ATTACH 'a.csv'", 'UNDO', '+0 -1 =2'],
  ['FILTER WHERE id < 5; ADD COLUMN twice AS id * 2', "ATTACH 'c.csv'", UNCHANGED],
  ['FILTER WHERE id > 2; ADD COLUMN twice AS id * 2', "ATTACH 'c.csv'", '+1 -0 =1'],
  ['ADD COLUMN last AS max(id) OVER ()', "ATTACH 'c.csv'", '+1 -1 =0'],
  ['FILTER WHERE id = (SELECT max(id) FROM bundle)', "ATTACH 'c.csv'", '+1 -1 =0'],
  ['FILTER WITH SELECT city, count(*) AS n FROM bundle GROUP BY city', '', UNCHANGED],
  ['FILTER WITH SELECT city, count(*) AS n FROM bundle GROUP BY city', "ATTACH 'c.csv'", '+1 -1 =0'],
  [LEFT_JOIN, "ATTACH 'c.csv'", '+1 -0 =2'],
  [LEFT_JOIN, "ATTACH 'italy.csv' TO lands", '+1 -1 =1'],
  [LEFT_JOIN.replace('LEFT', 'INNER'), "ATTACH 'c.csv'", UNCHANGED],
  [LEFT_JOIN.replace('LEFT', 'RIGHT'), "ATTACH 'wider.csv'", '+1 -1 =0'],
  [LEFT_JOIN.replace('LEFT', 'FULL'), "ATTACH 'c.csv'", '+1 -1 =0'],
  ["FILTER WHERE now() > '2000-01-01'", '', UNCHANGED],
])('after [%s] was exported, [%s] gives %s', async (before, change, outcome) => {
  const session = await sales(before);
  await exported(session);
  await session.run(change);
  expect(await exported(session)).toBe(outcome);
  expect(await exported(session)).toBe(UNCHANGED);
  expect(commits()).toHaveLength(outcome === UNCHANGED ? 1 : 2);
  expect(readdirSync('t/_flightcase_export')).toHaveLength(1);
});

test('any run of changes leaves the table with the rows of the bundle', async () => {
  const change = fc.constantFrom(
    ...['a', 'c', 'wider'].map((name) => `ATTACH '${name}.csv'`),
    ...['DELETE WHERE id % 3 = 0', 'UPDATE SET id = id + 1 WHERE id < 3', 'FILTER WHERE id <> 4'],
    ...['COMPACT', 'RESET; RESTORE VERSION 1', 'FILTER WHERE id > (SELECT min(id) FROM bundle)'],
  );
  const runs = fc.asyncProperty(fc.array(change, { minLength: 5, maxLength: 8 }), async (changes) => {
    const session = await sales();
    for (const statement of changes) await session.run(statement).then(() => exported(session));
  });
  await fc.assert(runs, { seed: 11, numRuns: 5 });
});

test('rows that only come in another order make no version', async () => {
  const session = await sales(
    "ATTACH 'c.csv'; FILTER WITH SELECT * FROM bundle, range(20) ORDER BY random()",
  );
  await exported(session);
  expect(await exported(session)).toBe(UNCHANGED);
});

test.each([
  ['0::DECIMAL(38,2)', '(-0.01)::DECIMAL(38,2)'],
  ['0::DOUBLE', "'-0.0'::DOUBLE"],
  ['[]::INTEGER[]', '[NULL]::INTEGER[]'],
  ["['NULL']", '[NULL]::TEXT[]'],
  ["{'a': NULL::INTEGER}", 'NULL::STRUCT(a INTEGER)'],
  ["''", 'NULL::TEXT'],
])('a change from %s to %s is seen', async (from, to) => {
  const { notices } = await sales(
    `ADD COLUMN v AS ${from}; EXPORT DELTA TO 't'; UNDO; ADD COLUMN v AS ${to}; EXPORT DELTA TO 't'`,
  );
  expect(notices.at(-1)).toContain('2 files added, 2 removed');
});

test('a block that is unchanged is not read again', async () => {
  const session = await sales('FILTER WHERE id > 2');
  await exported(session);
  for (const name of readdirSync('b/blocks')) rmSync(join('b/blocks', name));
  await session.run("EXPORT DELTA TO 't'");
  expect(session.notices.at(-1)).toContain(UNCHANGED);
});

test('what depends on chance is computed again by each export', async () => {
  const { run } = await sales("ADD COLUMN luck AS random(); EXPORT DELTA TO 't'");
  const first = await tableRows();
  await run("EXPORT DELTA TO 't'");
  expect((await tableRows()).filter((row) => !first.includes(row))).toHaveLength(4);
});

test('what a plug-in computes is computed again by each export', async () => {
  const session = await sales("SET CONFIG allow_external_code = 'true'");
  await session.bundle.importTempFunction('acme.*', ENTRIES.node).addColumn('twice', 'acme.twice(id)');
  await exported(session);
  for (const name of readdirSync('b/blocks')) rmSync(join('b/blocks', name));
  await expect(session.run("EXPORT DELTA TO 't'")).rejects.toThrow('is missing');
});

test.each([
  ['COMPACT', false],
  ["COMPACT; UPDATE SET city = 'Bern' WHERE id = 1", true],
  ['COMPACT; UPDATE SET id = 5 - id', true],
])('after %s, streaming readers are told that rows have changed: %s', async (change, changed) => {
  const session = await sales("ATTACH 'wider.csv'; EXPORT DELTA TO 't'");
  await session.run(change);
  expect(await exported(session)).toBe('+1 -3 =0');
  const flags = commits()[1]!.flatMap(({ add, remove }) => (add ?? remove)?.dataChange ?? []);
  expect(flags).toEqual([changed, changed, changed, changed]);
});

test('a data file that has gone missing is written again', async () => {
  const session = await sales("EXPORT DELTA TO 't'");
  rmSync(join('t', dataFiles()[0]!));
  expect(await exported(session)).toBe('+1 -1 =1');
});

test('a snapshot without rows is a table without files, and one without columns is refused', async () => {
  expect(await exported(await sales('DELETE WHERE true'))).toBe('+0 -0 =0');
  expect(state().fields.map(({ name }: any) => name)).toEqual(['id', 'ssn', 'city']);
  await expect(newBundle({}, "EXPORT DELTA TO 't'")).rejects.toThrow(/no columns yet.*ATTACH/);
  expect(existsSync('t')).toBe(false);
});

test('the table has the name and descriptions, and keeps its id', async () => {
  const { bundle } = await sales("EXPORT DELTA TO 't'");
  const { id } = state().metaData;
  await bundle.sql("SET NAME 'Sales'; SET DESCRIPTION 'All \"of\" them'; DESCRIBE COLUMN id AS 'Key'");
  await bundle.exportDelta('t', { overwrite: true });
  expect(state().metaData).toMatchObject({ id, name: 'Sales', description: 'All "of" them' });
  expect(state().fields[0].metadata).toEqual({ comment: 'Key' });
});

test('every tenth version has a checkpoint, from which the next export can go on', async () => {
  const session = await sales();
  for (let version = 0; version <= 10; version++) await session.run("ATTACH 'c.csv'; EXPORT DELTA TO 't'");
  expect(JSON.parse(readFileSync('t/_delta_log/_last_checkpoint', 'utf8'))).toEqual({
    version: 10,
    size: 16,
  });
  for (let version = 0; version <= 10; version++) rmSync(commitPath(version));
  // The same in two parts, beside a later checkpoint that was never finished.
  const checkpoint = (version: number, part = '') =>
    resolve(
      commitPath(version).replace('json', `checkpoint${part && `.000000000${part}.0000000002`}.parquet`),
    );
  for (const [part, rows] of ['add IS NULL', 'add IS NOT NULL'].entries())
    await engine(`COPY (FROM '${checkpoint(10)}' WHERE ${rows}) TO '${checkpoint(10, `${part + 1}`)}'`);
  renameSync(checkpoint(10), checkpoint(11, '1'));
  await session.run("DETACH 'a.csv'; EXPORT DELTA TO 't'");
  expect(session.notices.at(-1)).toMatch(/13 rows as version 11 .* 0 files added, 1 removed, 12 kept/);
});

test('a block that is larger than the memory limit is exported', async () => {
  const rows = 'SELECT i, repeat(md5(i::TEXT), 8) AS text FROM range(1500000) t(i)';
  const { run, notices } = await newBundle(
    {},
    `EXPORT DATA TO 'a.parquet' ${rows}; ATTACH 'a.parquet'; COMMIT 'Big'`,
  );
  await run("SET CONFIG memory_limit = '200MB'; EXPORT DELTA TO 't'");
  expect(notices.at(-1)).toContain('Exported 1,500,000 rows');
});
