import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { folder } from '../support/folder.js';
import { newServer, newSession, type Query } from './support.js';

let root: string;
let query: Query;
/** It serves a copy of `sales` that has lost its blocks. */
let blockless: Query;

beforeAll(async () => {
  root = folder({
    'sales.csv': 'id,region,amount,card\n1,north,2.5,x\n2,south,4.0,y\n3,west,1.0,z\n',
    'staff.csv': 'region,boss\nnorth,Ann\nsouth,Bob\n',
  });
  const run = await newSession();
  await run(`CREATE '${root}/sales'; ATTACH '${root}/sales.csv'; COMMIT 'Load';
    DROP COLUMN card; FILTER WHERE region <> 'west'; CAST COLUMN amount TO DECIMAL(8, 2);
    SET DESCRIPTION 'What was sold'; DESCRIBE COLUMN amount AS 'In the shop''s money';
    CREATE VIEW big AS SELECT * FROM bundle WHERE amount > 3;
    CREATE VIEW totals AS SELECT region, count(*) FROM bundle GROUP BY 1; COMMIT 'Shape';
    CREATE '${root}/staff'; ATTACH '${root}/staff.csv'; COMMIT 'Load'`);
  query = await newServer([join(root, 'sales'), join(root, 'staff')], true);
  cpSync(join(root, 'sales'), join(root, 'copy'), { recursive: true });
  rmSync(join(root, 'copy', 'blocks'), { recursive: true });
  blockless = await newServer([`sales=${join(root, 'copy')}`]);
});

const lines = async (sql: string, reader = {}) => (await query(sql, reader)).rows.map((row) => row.join(' '));

describe('information_schema', () => {
  test('lists the tables, views and schemas', async () => {
    expect(
      await lines(
        'SELECT table_catalog, table_schema, table_name, table_type, table_comment FROM information_schema."tables"',
      ),
    ).toEqual([
      'flightcase sales bundle BASE TABLE What was sold',
      'flightcase sales big VIEW ',
      'flightcase sales totals VIEW ',
      'flightcase staff bundle BASE TABLE ',
    ]);
    expect(await lines('SELECT schema_name FROM flightcase.INFORMATION_SCHEMA.SCHEMATA')).toEqual([
      'sales',
      'staff',
    ]);
    expect(
      await lines("SELECT view_definition FROM information_schema.views WHERE table_name = 'big'"),
    ).toEqual(['SELECT * FROM bundle WHERE amount > 3']);
  });

  test("answers Metabase's query for fields", async () => {
    const sql = `SELECT column_name AS "name", ordinal_position - 1 AS "database-position", table_schema AS "table-schema",
      UPPER(data_type) AS "database-type", FALSE AS "pk?", CASE WHEN is_nullable = 'NO' THEN TRUE ELSE FALSE END, NULL
      FROM information_schema.columns WHERE 1 >= 1 AND LOWER(table_catalog) = 'flightcase'
      AND LOWER(table_schema) IN ('sales') AND LOWER(table_name) IN ('bundle') ORDER BY table_schema, table_name, ordinal_position`;
    expect(await lines(sql)).toEqual([
      'id 0 sales BIGINT false false ',
      'region 1 sales VARCHAR false false ',
      'amount 2 sales DECIMAL(8,2) false false ',
    ]);
  });

  test('gives precision and descriptions, and joins to itself and to bundles', async () => {
    const sql = `SELECT t.table_name, information_schema.columns.numeric_precision, columns.numeric_scale, column_comment,
      (SELECT count(*) FROM bundle) FROM information_schema.columns JOIN information_schema.tables t
      USING (table_schema, table_name) WHERE column_name = 'amount' ORDER BY 1`;
    expect(await lines(sql)).toEqual(["big 8 2 In the shop's money 2", "bundle 8 2 In the shop's money 2"]);
  });

  test('has the tables of keys, without rows', async () => {
    const sql = `SELECT k.column_name FROM information_schema.table_constraints c JOIN information_schema.key_column_usage k
      USING (constraint_name) LEFT JOIN information_schema.referential_constraints USING (constraint_name)
      WHERE constraint_type = 'PRIMARY KEY'`;
    expect(await query(sql)).toEqual({ names: ['column_name'], rows: [] });
    await expect(query('SELECT * FROM information_schema.colums')).rejects.toThrow('Did you mean columns?');
  });

  test("shows only the reader's own bundles", async () => {
    const sql = 'SELECT DISTINCT table_schema FROM information_schema.columns';
    expect(await lines(sql, { bundles: ['staff'] })).toEqual(['staff']);
    expect(await lines(sql, { bundles: [] })).toEqual([]);
  });

  test('lists an enum as the text that it is sent as', async () => {
    const run = await newSession();
    await run(`ATTACH '${root}/staff.csv'; CAST COLUMN region TO ENUM('north', 'south')`);
    expect((await run('SELECT DISTINCT data_type FROM information_schema.columns')).rows).toEqual([
      ['VARCHAR'],
    ]);
    expect((await run('DESCRIBE bundle')).rows[0]).toEqual(['region', 'VARCHAR', 'YES', null]);
  });

  test('follows the changes of a session at once', async () => {
    const run = await newSession();
    const sql = 'SELECT column_name FROM information_schema.columns';
    expect((await run(`ATTACH '${root}/staff.csv'; ${sql}`)).rows.flat()).toEqual(['region', 'boss']);
    expect((await run(`RENAME COLUMN boss TO chief; ${sql}`)).rows.flat()).toEqual(['region', 'chief']);
  });
});

test.each([
  ['SHOW TABLES FROM staff;', ['flightcase staff bundle BASE TABLE']],
  ['show all tables in flightcase."Sales" like \'b_g\'', ['flightcase sales big VIEW']],
  ['SHOW SCHEMAS', ['flightcase sales', 'flightcase staff']],
  ['SHOW DATABASES', ['flightcase']],
  [
    'SHOW COLUMNS FROM staff.bundle',
    ['flightcase staff bundle region VARCHAR YES ', 'flightcase staff bundle boss VARCHAR YES '],
  ],
  [
    'DESCRIBE "sales"."big"',
    ['id BIGINT YES ', 'region VARCHAR YES ', "amount DECIMAL(8,2) YES In the shop's money"],
  ],
  ['DESC TABLE totals', ['region VARCHAR YES ', 'count(*) BIGINT YES ']],
  ['DESCRIBE SELECT max(id), 1 AS one FROM bundle', ['max(id) BIGINT YES ', 'one INTEGER YES ']],
  [
    'SELECT current_schema(), current_schema, current_database(), current_catalog',
    ['sales sales flightcase flightcase'],
  ],
  ['SELECT max(flightcase.staff.bundle.boss) FROM flightcase.staff.bundle', ['Bob']],
])('%s answers', async (sql, expected) => {
  expect(await lines(sql)).toEqual(expected);
});

test('SHOW and DESCRIBE have the columns that Metabase reads', async () => {
  expect((await query('SHOW TABLES')).names).toEqual([
    'table_catalog',
    'table_schema',
    'table_name',
    'table_type',
  ]);
  expect((await query('DESCRIBE bundle')).names).toEqual([
    'column_name',
    'data_type',
    'is_nullable',
    'description',
  ]);
  await expect(query('SHOW TABLES WHERE 1')).rejects.toThrow('There is SHOW TABLES [FROM schema]');
});

test("current_schema is the reader's own", async () => {
  expect(await lines('SELECT current_schema()', { defaultSchema: 'staff' })).toEqual(['staff']);
});

test.each([
  'SELECT * FROM information_schema.columns',
  'SHOW TABLES',
  'DESCRIBE totals',
  'DESCRIBE FROM big',
  'EXPLAIN FROM big',
])('%s reads no block', async (sql) => {
  await expect(blockless('FROM big')).rejects.toThrow('is missing');
  expect((await blockless(sql)).rows.length).toBeGreaterThan(0);
});

test('the listed fields are those that a query sends', async () => {
  for (const { schema, name, columns } of await query.tables()) {
    const { fields } = (await query.prepare(`SELECT * FROM ${schema}.${name}`)).description;
    expect(columns.map(({ field }) => field)).toEqual(fields);
  }
});

test.each([
  'AT (VERSION => 1) AS b',
  'AT (VERSION => 1) b(id)',
  'AS b AT (VERSION => 1)',
  'b AT (VERSION => 1)',
])('an earlier version is read with bundle %s', async (clause) => {
  const sql = `SELECT b.card FROM bundle ${clause} LEFT JOIN bundle n ON n.id = b.id WHERE n.id IS NULL`;
  expect(await lines(sql)).toEqual(['z']);
});

describe('EXPLAIN', () => {
  const sql =
    'SELECT boss, sum(amount) FROM bundle JOIN staff.bundle s USING (region) WHERE id > 1 GROUP BY 1';

  test("shows the operators over the reader's own names", async () => {
    const { names, rows } = await query(`EXPLAIN ${sql};`);
    expect(names).toEqual(['plan_type', 'plan']);
    expect(rows).toEqual([['physical_plan', expect.stringMatching(/GROUP_BY[\s\S]*HASH_JOIN/)]]);
    expect(rows[0]?.[1]).toMatch(/SCAN: table=\[sales\.bundle\].*filters=\[id>1\]/);
  });

  test('with ANALYZE runs the query, but not when it is only described', async () => {
    const { rows } = await query(`EXPLAIN ANALYZE ${sql}`);
    expect(rows[1]).toEqual(['execution', expect.stringMatching(/^output_rows=1, elapsed=[\d.]+ms$/)]);
    const failing = "EXPLAIN ANALYZE SELECT error('ran') FROM bundle";
    expect((await query.prepare(failing)).description.columns).toHaveLength(2);
    await expect(query(failing)).rejects.toThrow('ran');
  });

  test('tells two versions of a table apart', async () => {
    const { rows } = await query(
      'EXPLAIN SELECT card FROM bundle AT (VERSION => 1) a JOIN bundle b USING (id)',
    );
    expect(rows[0]?.[1]).toContain('card');
  });

  test('says where a fault is, and refuses parameters', async () => {
    await expect(query('EXPLAIN\n  SELECT FROM WHERE')).rejects.toThrow('(line 2, column 15)');
    await expect(query('EXPLAIN SELECT * FROM bundle WHERE id = ?')).rejects.toThrow('takes no parameters');
  });

  test('leaves the connections clean, when it is cancelled or run side by side', async () => {
    const attempts = Array.from({ length: 24 }, async (_, i) => {
      const rows = await query.stream(`EXPLAIN ${sql}`, { signal: AbortSignal.timeout(i * 8) });
      await rows.close();
    });
    await Promise.allSettled(attempts);
    const plans = await Promise.all(attempts.map(() => lines(`EXPLAIN ${sql}`)));
    expect(new Set(plans.flat()).size).toBe(1);
    await expect
      .poll(() => query.service.gauges, { timeout: 30_000 })
      .toMatchObject({ running: 0, handles: 0 });
  });
});
