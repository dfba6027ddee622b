// A block that a query does not need may be missing, which is how these tests see what is read.
import { copyFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { folder } from '../support/folder.js';
import { newServer, newSession, type Run } from './support.js';

const ROWS = `SELECT i AS id, CAST(i AS DECIMAL(9, 2)) / 4 AS part, CAST(i / 10.0 AS DECIMAL(9, 1)) AS price,
  CASE WHEN i = 3 THEN CAST('NaN' AS DOUBLE) ELSE i * 0.1 END AS ratio, CAST(i * 0.1 AS FLOAT) AS single,
  9007199254740980 + i AS huge, DATE '2024-01-01' + CAST(i AS INTEGER) AS day,
  TIMESTAMP '2024-01-01' + to_microseconds(i * 43200000500) AS moment,
  TIMESTAMPTZ '2024-01-01' + to_hours(i * 12) AS zoned,
  CASE WHEN i >= 10 THEN i END AS late, i * 7 % 30 AS mixed, 'k' || i * 7 % 30 AS code`;

/** Three blocks of ten rows, with the ids 0 to 29. */
async function threeBlocks(statements = ''): Promise<Run> {
  process.chdir(folder({ 'one.csv': 'n\n1\n' }));
  const run = await newSession();
  await run("CREATE 'b'");
  for (const n of [0, 1, 2])
    await run(
      `EXPORT DATA TO '${n}.parquet' ${ROWS} FROM range(${10 * n}, ${10 * n + 10}) AS t(i); ATTACH '${n}.parquet'`,
    );
  await run(`${statements}; COMMIT 'Rows'`);
  return run;
}

function removeBlocks(run: Run, ...numbers: number[]) {
  const { blocks } = run.session.bundle.edition.snapshot.packs[0]!;
  for (const n of numbers) rmSync(join('b', blocks[n]!.path));
}

const ids = async (run: Run, rest: string, parameters?: any[]) =>
  (await run(`SELECT id FROM ${rest}`, parameters)).rows.map(([id]) => Number(id));

describe('the ranges in the log', () => {
  let run: Run;
  beforeAll(async () => {
    run = await threeBlocks('FILTER WHERE id <> 13; RENAME COLUMN day TO date');
    removeBlocks(run, 0, 2);
  });

  test.each([
    ['bundle WHERE id = 12', [12]],
    ['bundle WHERE 12 = bundle.id', [12]],
    ['bundle AS b WHERE b.ID IN (12, 13, 14, 99, -1)', [12, 14]],
    ['bundle WHERE id > 9 AND id < 20 AND id % 5 = 0', [10, 15]],
    ['bundle WHERE price BETWEEN 1.1 AND 1.2', [11, 12]],
    ["bundle WHERE date = '2024-01-11'", [10]],
    ["bundle WHERE date >= DATE '2024-01-20' AND date < DATE '2024-01-21'", [19]],
    ["bundle WHERE zoned = TIMESTAMPTZ '2024-01-07 00:00:00+00'", [12]],
    ['bundle WHERE late < 11', [10]],
    ['bundle JOIN range(99) ON range = id WHERE id = 12', [12]],
    ['(SELECT id FROM bundle WHERE id = 12)', [12]],
    ['bundle WHERE id = 99', []],
  ])('spare the other blocks in %s', async (rest, expected) => {
    expect(await ids(run, rest)).toEqual(expected);
  });

  test('are held against parameters too', async () => {
    expect(await ids(run, 'bundle WHERE id = ?', [12])).toEqual([12]);
    expect(await ids(run, 'bundle WHERE date = $1', [{ type: 'date', days: 19734 }])).toEqual([11]);
    expect(await ids(run, 'bundle WHERE id = ?', [null])).toEqual([]);
  });

  test.each([
    'bundle WHERE id = 12 OR id = 2',
    'bundle WHERE id <> 12',
    'bundle WHERE id = 1_2',
    'bundle AS b(part, id) WHERE part = 12',
    'bundle, range(3) AS other(id) WHERE other.id = 12 - 11',
  ])('spare nothing in %s', async (rest) => {
    await expect(run(`SELECT * FROM ${rest}`)).rejects.toThrow('is missing');
  });

  test('leave a date that does not exist to be refused', async () => {
    const whole = await threeBlocks();
    await expect(ids(whole, "bundle WHERE day = '2024-02-30'")).rejects.toThrow('out of range');
  });

  test('spare nothing where a row depends on the others', async () => {
    const ranked = await threeBlocks('ADD COLUMN rank AS row_number() OVER (ORDER BY id)');
    expect((await ranked('SELECT rank FROM bundle WHERE id = 25')).rows).toEqual([[26n]]);
  });
});

describe('a btree index', () => {
  test('finds the block of an unsorted value, through renames, edits and new blocks', async () => {
    const run = await threeBlocks('CREATE INDEX ON code; CREATE BTREE INDEX by_mix ON (mixed)');
    copyFileSync('0.parquet', 'again.parquet');
    await run(
      "RENAME COLUMN code TO key; UPDATE SET key = 'new' WHERE id = 21; ATTACH 'again.parquet'; COMMIT 'More'",
    );
    expect((await run('SELECT name, type, columns, segments FROM bundle_info.indexes')).rows).toEqual([
      ['idx_code', 'btree', 'key', 4n],
      ['by_mix', 'btree', 'mixed', 4n],
    ]);
    removeBlocks(run, 1);
    expect(await ids(run, "bundle WHERE key = 'new'")).toEqual([21]);
    expect(await ids(run, 'bundle WHERE key IN (?, ?)', ['k7', 'k27'])).toEqual([1, 1]);
    expect(await ids(run, 'bundle WHERE mixed BETWEEN 25 AND 26')).toEqual([8, 25, 8]);
    await run('DROP INDEX by_mix');
    await expect(ids(run, 'bundle WHERE mixed BETWEEN 25 AND 26')).rejects.toThrow('is missing');
  });

  test('stands beside a text index, and is no index to search', async () => {
    const run = await threeBlocks('CREATE INDEX ON mixed; CREATE TEXT INDEX ON code');
    expect(await ids(run, "search('k7')")).toEqual([1]);
    await expect(run("FROM search('idx_mixed', 'k7')")).rejects.toThrow('no text index idx_mixed');
  });

  test('quotes no hidden row', async () => {
    await threeBlocks("UPDATE SET code = '5' WHERE id = 5; FILTER WHERE id = 5; CREATE INDEX ON code");
    const query = await newServer(['b'], false, { hot_tables: 0 });
    expect((await query('SELECT id FROM bundle WHERE code = 5')).rows).toEqual([[5n]]);
  });

  test('with a damaged segment points to REINDEX, which mends it', async () => {
    const run = await threeBlocks('CREATE INDEX ON code');
    for (const name of readdirSync('b/indexes')) writeFileSync(join('b/indexes', name), 'PAR1');
    await expect(ids(run, "bundle WHERE code = 'k7'")).rejects.toThrow('Run REINDEX');
    await run("REINDEX; COMMIT 'Mend'");
    expect(await ids(run, "bundle WHERE code = 'k7'")).toEqual([1]);
  });

  test.each([
    ['CREATE INDEX ON (id, code)', 'takes one column'],
    ["CREATE INDEX ON id WITH (tokenizer = 'raw')", 'no options'],
    ['CREATE INDEX ON nope', 'no column nope'],
    ['ADD COLUMN twice AS id * 2; CREATE INDEX ON twice', 'only stored columns'],
    ['CAST COLUMN id TO HUGEINT; CREATE INDEX ON id', 'id is HUGEINT, which a btree index cannot hold'],
    ['CREATE INDEX ON id; CREATE INDEX ON id', 'already a btree index idx_id'],
  ])('refuses %s', async (statements, cause) => {
    await expect((await threeBlocks())(statements)).rejects.toThrow(cause);
  });
});

const INDEXES = ['id', 'price', 'ratio', 'single', 'huge', 'day', 'moment', 'zoned'].map(
  (c) => `CREATE INDEX ON ${c}`,
);

async function hotServer(): Promise<Run> {
  const query = await newServer(['b']);
  for (const n of [1, 2]) await query(`SELECT ${n} FROM bundle`);
  await expect.poll(() => query.service.gauges.hotLoads, { timeout: 60_000 }).toBe(0);
  expect(query.service.gauges.hotBytes).toBeGreaterThan(0);
  return ((sql: string) => query(sql)) as Run;
}

test.each([
  ['ranges', '', false],
  ['indexes', INDEXES.join(';'), false],
  ['the indexes of a hot table', INDEXES.join(';'), true],
  ['casts', 'CAST COLUMN id TO DOUBLE; CAST COLUMN day TO TIMESTAMP; CAST COLUMN price TO DOUBLE', false],
])(
  '%s lose no row of any comparison',
  async (_, statements, isHot) => {
    const run = await threeBlocks(statements);
    const tried = isHot ? await hotServer() : run;
    const edge = fc.constantFrom(0, 3, 9, 10, 19, 20, 29);
    const near = (value: (i: number) => string, ...ends: string[]) =>
      fc.tuple(edge, fc.constantFrom('', ...ends)).map(([i, end]) => value(i) + end);
    const tenths = near((i) => (i / 10).toFixed(1), '0', '0000000001', '000000000000000000001');
    const dayOf = (i: number) => `2024-01-${String(i + 1).padStart(2, '0')}`;
    const moments = (value: (i: number) => string) =>
      fc
        .tuple(
          fc.constantFrom('', 'DATE ', 'TIMESTAMP ', 'TIMESTAMPTZ '),
          near(value, ' 00:00', ' 12:00:00', ' 12:00:00.0045', ' 00:00:00.005', ' 01:00:00+02'),
        )
        .map(([type, text]) => `${type}'${text}'`);
    const compared = fc.oneof(
      fc.tuple(fc.constantFrom('id', 'late'), near(String, '.0', '.5', '.000000000000000000001')),
      fc.tuple(fc.constantFrom('price', 'ratio', 'single'), tenths),
      fc.tuple(
        fc.constant('huge'),
        near((i) => String(9007199254740980n + BigInt(i)), '.5'),
      ),
      fc.tuple(fc.constant('day'), moments(dayOf)),
      fc.tuple(
        fc.constantFrom('moment', 'zoned'),
        moments((i) => dayOf(i >> 1)),
      ),
    );
    const property = fc.asyncProperty(
      compared,
      fc.constantFrom('=', '<', '<=', '>', '>='),
      async ([column, constant], sign) => {
        const condition = `${column} ${sign} ${constant}`;
        expect(await ids(tried, `bundle WHERE ${condition}`)).toEqual(
          await ids(run, `bundle WHERE (${condition}) IS TRUE`),
        );
      },
    );
    await fc.assert(property, { seed: 8, numRuns: 250, endOnFailure: true });
  },
  300_000,
);
