import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readRows } from '#dist/server/arrow/values.js';
import { folder } from '../support/folder.js';
import { newServer, newSession, type Query } from './support.js';

const PATIENTLY = { timeout: 60_000, interval: 5 };
const month = (n: number) =>
  `id,region,amount\n${[1, 2, 3].map((i) => `${10 * n + i},${'nsw'[i - 1]},${n * i}`).join('\n')}\n`;

/** The bundle `b` with the first month, its writer, and a server without a result cache. */
async function setting(statements = '', system = {}) {
  const months = Array.from({ length: 12 }, (_, i) => [`${i + 1}.csv`, month(i + 1)]);
  process.chdir(folder({ ...Object.fromEntries(months), 'bosses.csv': 'area,boss\nn,Nia\ns,Sam\ne,Eve\n' }));
  const write = await newSession();
  await write(`CREATE 'b'; ATTACH '1.csv'; ${statements}; COMMIT 'First'`);
  const query = await newServer(['b'], true, { result_cache: 0, ...system });
  const commit = async (change: string) => {
    await write(`${change}; COMMIT 'More'`);
    await query.firstBundle.refresh();
  };
  return { write, query, commit };
}

async function heat(query: Query, table = 'bundle') {
  for (const _ of [1, 2]) await query(`SELECT count(*) FROM ${table}`);
  await expect.poll(() => query.service.gauges.hotLoads, PATIENTLY).toBe(0);
}

const removeBlocks = () => readdirSync('b/blocks').forEach((name) => void rmSync(join('b/blocks', name)));
const hotFiles = ({ firstBundle }: Query) =>
  readdirSync(firstBundle.files.scratch.path).filter((name) => name.endsWith('.duckdb'));
const total = async (query: Query, from = 'bundle') =>
  Number((await query(`SELECT sum(amount) FROM ${from}`)).rows[0]![0]);

test('a bundle is loaded after its second query, and then needs its blocks no more', async () => {
  const { query } = await setting('CREATE VIEW north AS FROM bundle WHERE region = $$n$$');
  await total(query);
  expect(query.service.gauges).toMatchObject({ hotBytes: 0, hotLoads: 0 });
  await heat(query);
  removeBlocks();
  expect([await total(query), await total(query, 'north')]).toEqual([6, 1]);
  expect(query.service.gauges.hotBytes).toBeGreaterThan(0);
});

test('a commit that adds a block loads only that, and small tables are merged', async () => {
  const { query, commit } = await setting();
  await heat(query);
  for (let n = 2; n <= 12; n++) {
    removeBlocks();
    await commit(`ATTACH '${n}.csv'`);
    expect(await total(query)).toBe(3 * n * (n + 1));
    await heat(query);
  }
  removeBlocks();
  const ids = (await query('SELECT id FROM bundle')).rows.map(([id]) => Number(id));
  expect(ids).toEqual(Array.from({ length: 36 }, (_, i) => 11 + 10 * Math.floor(i / 3) + (i % 3)));
  await expect.poll(() => hotFiles(query).length, PATIENTLY).toBeLessThanOrEqual(4);
});

test('a rename keeps the table, and a change of rows drops it once its last reader has left', async () => {
  const { query, commit } = await setting();
  await heat(query);
  const [first] = hotFiles(query);
  await commit('RENAME COLUMN region TO area');
  await heat(query);
  expect(hotFiles(query)).toEqual([first]);

  const slow = await query.stream('SELECT amount FROM bundle, range(3000000)');
  await commit('UPDATE SET amount = 100');
  await heat(query);
  expect([await total(query), await total(query, 'bundle AT (VERSION => 1)')]).toEqual([300, 6]);
  expect(hotFiles(query)).toContain(first);
  let sum = 0n;
  for await (const frame of slow)
    for (const [amount] of readRows(slow.fields, frame)) sum += amount as bigint;
  expect(sum).toBe(18_000_000n);
  await expect.poll(() => hotFiles(query), PATIENTLY).not.toContain(first);
});

test('a hot table holds no hidden row, so no error can quote one', async () => {
  const { query } = await setting("UPDATE SET region = '7' WHERE id = 11; FILTER WHERE id = 11");
  await heat(query);
  removeBlocks();
  expect((await query('SELECT id FROM bundle WHERE CAST(region AS INTEGER) = 7')).rows).toEqual([[11n]]);
});

test.each([
  ['is turned off', '', { hot_tables: 0 }],
  ['has no room for its blocks', '', { hot_tables: 100 }],
  ['finds that it outgrows the room', '', { hot_tables: '20KB' }],
  ['would freeze the clock', "FILTER WHERE now() > TIMESTAMPTZ '2000-01-01'", {}],
  ['would lose the sign of a zero', 'ADD COLUMN zero AS CAST(12 - id AS DOUBLE) * 0', {}],
  ['would lose it in a list', 'ADD COLUMN zero AS [CAST(12 - id AS FLOAT) * 0]', {}],
  ['would freeze chance', 'ADD COLUMN luck AS random()', {}],
])('a server that %s keeps to the blocks', async (_, statements, system) => {
  const { query } = await setting(statements, system);
  await heat(query);
  expect([await total(query), query.service.gauges.hotBytes, hotFiles(query)]).toEqual([6, 0, []]);
});

test('a file that the bundle refers to in place is looked at by every query', async () => {
  const source = folder({ 'more.csv': month(2) });
  const { query } = await setting(
    `CREATE SOURCE USING remote_dir WITH (url = '${source}', copy = 'false') FETCH`,
  );
  await heat(query);
  expect(await total(query)).toBe(18);
  rmSync(source, { recursive: true });
  await expect(total(query)).rejects.toThrow("cannot read the bundle's data");
});

test('a load that fails is logged, and queries say what is wrong', async () => {
  const { query } = await setting();
  removeBlocks();
  for (const _ of [1, 2]) await query('SELECT 1 FROM bundle WHERE id = 999');
  await expect.poll(() => query.notices.join(), PATIENTLY).toMatch(/b is read from its blocks.* is missing/);
  await expect(total(query)).rejects.toThrow('is missing');
});

test('every type keeps its values', async () => {
  const values = [
    "CAST('-0.0' AS DOUBLE)",
    "CAST(CASE WHEN id = 12 THEN '-0.0' ELSE '1.5' END AS FLOAT)",
    "CAST(CASE WHEN id = 12 THEN 'NaN' ELSE 'inf' END AS DOUBLE)",
    'CASE WHEN id = 12 THEN INTERVAL 1 MONTH ELSE INTERVAL 30 DAY END',
    'CAST(id AS HUGEINT) * 10000000000000000000000',
    'CAST(id AS DECIMAL(38, 30))',
    "TIMESTAMP_NS '2020-01-01 00:00:00.123456789'",
    "TIMETZ '10:00:00+02'",
    "CAST('0101' AS BIT)",
    "CAST('a' AS ENUM('b', 'a'))",
    "{'a': [id, NULL], 'b': MAP {region: id}}",
    'array_value(id, id)',
    "'a' || chr(0) || 'é'",
    'CAST(md5(region) AS UUID)',
    'NULL',
  ];
  const { query } = await setting(values.map((value, i) => `ADD COLUMN c${i} AS ${value}`).join(';'));
  const read = () => query('SELECT *, CAST(COLUMNS(*) AS VARCHAR) FROM bundle');
  const cold = await read();
  await heat(query);
  removeBlocks();
  expect(await read()).toEqual(cold);
});

test('a computed column keeps its collation', async () => {
  const { query } = await setting('ADD COLUMN area AS region COLLATE NOCASE');
  const read = () => query("SELECT id FROM bundle WHERE area = 'N'");
  const cold = await read();
  await heat(query);
  expect([cold.rows, await read()]).toEqual([[[11n]], cold]);
});

test('whatever is committed, hot tables give what the blocks give', async () => {
  const change = fc.oneof(
    { weight: 5, arbitrary: fc.integer({ min: 2, max: 12 }).map((n) => `ATTACH '${n}.csv'`) },
    {
      weight: 6,
      arbitrary: fc.constantFrom(
        "DETACH '1.csv'",
        'DELETE WHERE id % 4 = 1',
        'UPDATE SET amount = amount + 1 WHERE id > 40',
        "FILTER WHERE region <> 'w'",
        'FILTER WHERE amount >= (SELECT median(amount) FROM bundle)',
        'ADD COLUMN rank AS row_number() OVER (ORDER BY id)',
        'ADD COLUMN twice AS amount * 2',
        'CAST COLUMN amount TO DOUBLE',
        'DROP COLUMN region',
        "LEFT JOIN 'bosses.csv' AS bosses ON region = area",
        "FULL JOIN 'bosses.csv' AS bosses ON region = area",
        "ATTACH 'bosses.csv' TO bosses",
        'CREATE INDEX ON id',
        'COMPACT',
        'RESTORE VERSION 1',
      ),
    },
  );
  let hotAnswers = 0;
  const property = fc.asyncProperty(fc.array(change, { minLength: 8, maxLength: 8 }), async (changes) => {
    const { write, query, commit } = await setting();
    for (const statement of changes) {
      await heat(query);
      // Some cannot follow those before them.
      await commit(statement).catch((error) => expect(error.code).not.toBe('internal'));
      for (const isLoaded of [false, true]) {
        if (isLoaded) await heat(query);
        for (const sql of ['FROM bundle ORDER BY ALL', 'FROM bundle WHERE id = 12 ORDER BY ALL'])
          expect(await query(sql), statement).toEqual(await write(sql));
        if (query.service.gauges.hotBytes > 0) hotAnswers++;
      }
    }
    expect(query.notices.filter((line) => !line.startsWith('Serving'))).toEqual([]);
  });
  await fc.assert(property, { seed: 8, numRuns: 6, endOnFailure: true });
  expect(hotAnswers).toBeGreaterThan(60);
}, 300_000);
