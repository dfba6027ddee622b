// Queries that differ only in the constants of their WHERE share what the server has found out about the first.
import { beforeAll, expect, test } from 'vitest';
import { newServer, newSession, type Query } from '../query/support.js';
import { folder } from '../support/folder.js';

let query: Query;

beforeAll(async () => {
  process.chdir(folder({ 'a.csv': "id,name\n1,Ann\n2,O'Neil\n-3,Zoë\n1000,x; FROM y\n" }));
  await (await newSession())("CREATE 'b'; ATTACH 'a.csv'; COMMIT 'Rows'");
  query = await newServer(['b'], false, { result_cache: 0 });
});

const describe = async (sql: string, parameters?: any[]) =>
  (await query.prepare(sql, {}, parameters)).description;
const first = async (sql: string, parameters?: any[]) => (await query(sql, {}, parameters)).rows[0]?.[0];

test('look-ups are described once, and each gets its own rows', async () => {
  const byId = (id: string) => `SELECT name FROM bundle WHERE id = ${id}`;
  expect(await describe(byId('2'))).toBe(await describe(byId('1')));
  expect(await describe(byId('?'), [2])).toBe(await describe(byId('?')));
  const names = [];
  for (const id of ['1', '2', '2.0', '2.5', '-1', '-3', '2_000', '1_000']) names.push(await first(byId(id)));
  expect(names).toEqual(['Ann', "O'Neil", "O'Neil", undefined, undefined, 'Zoë', undefined, 'x; FROM y']);

  const ids = [];
  for (const name of ["'Ann'", "'O''Neil'", "'Zoë'", "'x; FROM y'", "E'\\x41nn'", "'A'\n'nn'", "'Z'\n'oë'"])
    ids.push(await first(`SELECT id FROM bundle WHERE name = ${name}`));
  expect(ids).toEqual([1n, 2n, -3n, 1000n, 1n, 1n, -3n]);
});

test('a constant elsewhere makes another query', async () => {
  for (const [constant, type] of [
    ['1', 'INTEGER'],
    ['1.5', 'DECIMAL'],
    ['10000000000', 'BIGINT'],
  ]) {
    const { columns } = await describe(`SELECT ${constant} FROM bundle WHERE id = 1`);
    expect(columns).toMatchObject([{ name: constant, type: { id: type } }]);
  }
  for (const id of [1, 2]) {
    const { names } = await query(`SELECT (SELECT name FROM bundle WHERE id = ${id})`);
    expect(names[0]).toContain(String(id));
  }
  expect(await first('SELECT ? FROM bundle WHERE id = ?', ['text', 1])).toBe('text');
  expect(await first('SELECT ? FROM bundle WHERE id = ?', [true, 1])).toBe(true);
});

test('a look-up with too few parameters is refused, though its shape is known', async () => {
  expect(await first('SELECT name FROM bundle WHERE id = $1', [1])).toBe('Ann');
  await expect(query('SELECT name FROM bundle WHERE id = $1')).rejects.toThrow('takes 1 parameter');
});

test('a kept plan takes new parameters, and none is kept where chance or the clock has a say', async () => {
  for (const [id, name] of [
    [1, 'Ann'],
    [2, "O'Neil"],
    ['-3', 'Zoë'],
    [null, undefined],
    [1, 'Ann'],
  ])
    expect(await first('SELECT name FROM bundle WHERE id = ?', [id])).toBe(name);
  for (const sql of ['SELECT sum(range) FROM range(9999) USING SAMPLE 5', 'SELECT epoch_us(now())']) {
    const answers = new Set();
    for (let i = 0; i < 5; i++) answers.add(await first(sql));
    expect(answers.size).toBeGreaterThan(3);
  }
});

test('kept plans are freed as others take their place', async () => {
  for (let i = 0; i < 200; i++) expect(await first(`SELECT ${i} FROM bundle WHERE id = 1`)).toBe(i);
  await expect
    .poll(() => query.service.gauges, { timeout: 30_000 })
    .toMatchObject({ running: 0, waiting: 0, handles: 0 });
});
