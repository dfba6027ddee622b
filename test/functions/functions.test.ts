import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { folder } from '../support/folder.js';
import { created, ENTRIES, PLUGIN, reopened } from './support.js';

let bundle: Awaited<ReturnType<typeof created>>;
const one = async (sql: string) => (await bundle.sql(sql))[0];
const csv = (text: string) => join(folder({ 'a.csv': text }), 'a.csv');

beforeAll(async () => {
  bundle = await created();
  await bundle.importTempFunction('acme.*', ENTRIES.ipc);
});

describe('a scalar function', () => {
  test.each([
    ['flag', 'i % 2 = 0'],
    ['tiny', 'CAST(i % 100 AS TINYINT)'],
    ['huge', 'CAST(18446744073709551615 - i AS UBIGINT)'],
    ['real', 'CAST(i AS FLOAT) / 4'],
    ['text', "repeat('é😀', i % 9)"],
    ['bytes', "encode('x' || i)"],
    ['day', "DATE '1969-12-01' + CAST(i AS INTEGER)"],
    ['moment', "TIMESTAMP '2026-01-01 00:00:00.000001' + to_seconds(i)"],
    ['money', 'CAST(i * -0.25 AS DECIMAL(9,2))'],
    ['list', "['a long text, number ' || i, NULL][1 : i % 3]"],
    ['pair', "{a: i, b: nullif('b' || i % 3, 'b1')}"],
    ['lookup', "MAP {'k' || i: i, 'z': NULL}"],
    ['coded', "'a long text, number ' || i % 4"],
    ['parts', 'i'],
  ])('gives back every %s that it is given, NULLs too', async (name, value) => {
    const rows = `SELECT CASE WHEN i % 7 > 0 THEN ${value} END AS v FROM range(5000) t(i)`;
    const same = `SELECT count_if(acme.${name}(v) IS NOT DISTINCT FROM v) AS same FROM (${rows})`;
    expect(await one(same)).toEqual({ same: 5000n });
  });

  test('decides for itself what NULL gives, and may give nothing but NULL', async () => {
    expect(await one('SELECT acme.or_none(NULL) AS a, acme.twice(NULL) AS b, acme.nothing(1) AS c')).toEqual({
      a: 'none',
      b: null,
      c: null,
    });
  });

  test('names its column as it was written, in any case and at any depth', async () => {
    const sql = `SELECT DISTINCT ACME."Twice"(i), 1 + acme.twice(acme.twice(i)), acme.twice(i) x, s.*
      FROM (SELECT 3) t(i), (SELECT acme.tally(2) IS NULL) s WHERE acme.twice(i) > $1`;
    expect(await bundle.query(sql, [0]).toArray()).toEqual([
      { 'ACME."Twice"(i)': 6n, '1 + acme.twice(acme.twice(i))': 13n, x: 6n, 'acme.tally(2) IS NULL': false },
    ]);
    expect(await one("SELECT 'acme.twice(1)' AS a, acme.upper() AS b FROM (SELECT 'x') t(acme)")).toEqual({
      a: 'acme.twice(1)',
      b: 'X',
    });
  });

  test('that is misspelled or given the wrong type is named in the error', async () => {
    await expect(one('SELECT acme.twise(1)')).rejects.toThrow('Did you mean acme.twice?');
    await expect(one("SELECT acme.twice('x' || 'y')")).rejects.toThrow("'acme.twice(VARCHAR)'");
  });
});

describe('an aggregate agrees with the engine’s own', () => {
  const table = (rows: number) => `(SELECT i, i % 4 AS g, nullif(i % 1000, 3) AS x FROM range(${rows}) t(i))`;
  const differences = (ours: string, theirs: string, rest: string) =>
    one(`SELECT count(*) > 0 AS some, count_if(a IS DISTINCT FROM b) AS wrong
      FROM (SELECT ${ours} AS a, ${theirs} AS b FROM ${rest})`);

  test.each([
    ['acme.mean(x)', 'avg(x)', `${table(260_000)} GROUP BY g`],
    ['acme.tally(x)', 'count(x)', table(20_000)],
    ['acme.tally(x)', 'count(x)', table(0)],
    [
      'acme.mean(DISTINCT x) FILTER (WHERE g > 0)',
      'avg(DISTINCT x) FILTER (WHERE g > 0)',
      `${table(9000)} GROUP BY g`,
    ],
    ['acme.dot(x, acme.twice(g))', 'sum(x * 2 * g)', `${table(9000)} GROUP BY g HAVING acme.tally(x) > 0`],
    ["acme.joined('' || i ORDER BY g, i DESC)", "string_agg(i, '' ORDER BY g, i DESC)", table(5000)],
    ['acme.mean(acme.tally(x)) OVER ()', 'avg(count(x)) OVER ()', `${table(99)} GROUP BY g`],
    [
      'acme.dot(g, acme.tally(x)) OVER (ORDER BY g)',
      'sum(g * count(x)) OVER (ORDER BY g)',
      `${table(99)} GROUP BY g`,
    ],
  ])('%s', async (ours, theirs, rest) => {
    expect(await differences(ours, theirs, rest)).toEqual({ some: true, wrong: 0n });
  });

  test.each([
    ['OVER (PARTITION BY g)', 140_000],
    ['OVER ()', 9000],
    ['OVER w', 9000],
    ['FILTER (WHERE g <> 1 AND i % 3 = 0) OVER (PARTITION BY g)', 9000],
    ['OVER (PARTITION BY g ORDER BY i ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)', 9000],
    ['OVER (PARTITION BY g RANGE BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)', 9000],
    ['OVER (PARTITION BY g ORDER BY i GROUPS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)', 9000],
    [
      'OVER (PARTITION BY g ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING EXCLUDE CURRENT ROW)',
      30,
    ],
    ['OVER (w ORDER BY i)', 30],
    ['OVER (ORDER BY i ROWS BETWEEN 2 PRECEDING AND 1 PRECEDING)', 30],
  ])('%s', async (window, rows) => {
    const rest = `${table(rows)} WINDOW w AS (PARTITION BY g)`;
    expect(await differences(`acme.mean(x) ${window}`, `avg(x) ${window}`, rest)).toEqual({
      some: true,
      wrong: 0n,
    });
  });
});

test('stored SQL of every kind calls a stored function, at each version its own', async () => {
  const draft = await created();
  await draft
    .importFunction('acme.double', `node::${PLUGIN}:twice`)
    .importFunction('acme.mean', ENTRIES.node);
  await draft.sql(`ALWAYS DELETE WHERE acme.double(id) = 4; ALWAYS UPDATE SET n = acme.double(n)`);
  await draft.attach(csv('id,n\n1,10\n2,20\n3,30\n4,40\n'));
  await draft.sql(`FILTER WHERE acme.double(id) < 8; ADD COLUMN big AS acme.double(n); RENAME COLUMN n TO m;
    CREATE VIEW totals AS SELECT acme.mean(big) FROM bundle; COMMIT 'one';
    IMPORT FUNCTION acme.double FROM 'node::${PLUGIN}:twice'; DROP VIEW totals; DROP FUNCTION acme.mean; COMMIT 'two'`);

  const reader = await reopened(draft.location);
  expect(await reader.toArray()).toEqual([
    { id: 1n, m: 20n, big: 40n },
    { id: 3n, m: 60n, big: 120n },
  ]);
  expect(await reader.sql('FROM totals AT (VERSION => 1)')).toEqual([{ 'acme.mean(big)': 80 }]);
  const exported = join(folder(), 'exported');
  await reader.sql(
    `OPEN '${draft.location}' AT VERSION 1; EXPORT BUNDLE TO '${exported}'; OPEN '${exported}'`,
  );
  expect(await reader.sql('FROM totals')).toEqual([{ 'acme.mean(big)': 80 }]);
  expect(await reader.sql('SELECT name FROM bundle_info.functions')).toEqual([{ name: 'acme.mean' }]);
  await reader.sql(`OPEN '${draft.location}'`);
  // Without the plug-in's function, this is the engine's way to write `mean(acme, id)`.
  await expect(reader.sql('SELECT acme.mean(id) FROM bundle')).rejects.toThrow(
    'Referenced column "acme" not found',
  );
  await draft.sql(`IMPORT FUNCTION acme.same FROM 'node::${PLUGIN}:parts'; ADD COLUMN c AS acme.same(id);
    COMMIT 'three'; RESTORE VERSION 2; COMMIT 'four'; DIFF VERSION 3 TO 4`);
  expect(JSON.stringify(await draft.sql('EXPLAIN SELECT acme.double(big) FROM bundle'))).toMatch(
    /"?acme.double/,
  );
  await expect(draft.dropFunction('acme.double')).rejects.toThrow('FILTER WHERE acme.double(id) < 8 uses it');
  await expect(draft.renameFunction('acme.double', 'acme.d')).rejects.toThrow('Cannot rename');
});

test('a change that rests on a TEMP function warns, and other sessions are told what they lack', async () => {
  const draft = await created();
  await draft.importTempFunction('acme.twice', ENTRIES.node).attach(csv('id\n1\n'));
  await draft.sql("ADD COLUMN big AS acme.twice(id); COMMIT 'one'");
  expect(draft.notices.join()).toContain('acme.twice is TEMP and is not stored');

  const other = await reopened(draft.location);
  await expect(other.toArray()).rejects.toThrow(
    'no function acme.twice, which ADD COLUMN big AS acme.twice(id) calls',
  );
  await other.importTempFunction('acme.twice', ENTRIES.node);
  expect(await other.toArray()).toEqual([{ id: 1n, big: 2n }]);
  await other.dropTempFunction('acme.twice').extend().dropColumn('big');
  expect(await other.toArray()).toEqual([{ id: 1n }]);
});

test('RENAME and DESCRIBE need no new start of the plug-in', async () => {
  await bundle.sql('RENAME FUNCTION acme.flag TO other.flag');
  expect(await bundle.describeFunction('other.flag')).toMatchObject([
    { name: 'other.flag', kind: 'scalar', input_types: 'Boolean', return_type: 'Boolean', temporary: true },
  ]);
  expect(await one('SELECT other.flag(true) AS a')).toEqual({ a: true });
  await expect(one('SELECT acme.flag(true)')).rejects.toThrow('There is no function acme.flag.');
});
