import { afterAll, expect, test } from 'vitest';
import { readRows } from '../../server/arrow/values.js';
import type { Rows } from '../../server/executor/cursor.js';
import { Executor } from '../../server/executor/executor.js';
import { isVolatile } from '../../server/language/volatility.js';
import { ResultCache } from '../../server/service/reading/result-cache.js';

const executor = new Executor();
const database = await executor.open();
afterAll(() => executor.close());

/** Asks a cache for queries' rows, and counts how often one really runs. */
function counting(budget: number) {
  const cache = new ResultCache(budget);
  const runs: string[] = [];
  const start = (sql: string, signal?: AbortSignal) => {
    const run = () => {
      runs.push(sql);
      return database.stream(sql, { signal });
    };
    return cache.rows({ key: sql }, run, signal);
  };
  return {
    cache,
    runs,
    start,
    ask: async (sql: string, signal?: AbortSignal) => valuesOf(await start(sql, signal)),
  };
}

async function valuesOf(rows: Rows): Promise<unknown[]> {
  const values: unknown[][] = [];
  for await (const frame of rows) values.push(readRows(rows.fields, frame).flat());
  return values.flat();
}

test('identical queries, at once or later, share one run', async () => {
  const { ask, runs } = counting(1 << 20);
  expect(await Promise.all([ask('SELECT 1'), ask('SELECT 1'), ask('SELECT 2')])).toEqual([[1], [1], [2]]);
  expect([await ask('SELECT 1'), runs]).toEqual([[1], ['SELECT 1', 'SELECT 2']]);
});

test('the least recently used results leave when the budget is spent', async () => {
  const { ask, runs, cache } = counting(20_000);
  const [a, b, c] = [1, 2, 3].map((n) => `SELECT range + ${n} FROM range(1000)`) as [string, string, string];
  for (const sql of [a, b, a, c, a, b]) await ask(sql);
  expect(runs).toEqual([a, b, c, b]);
  expect(cache.bytes).toBeLessThanOrEqual(20_000);
});

test('a large result streams through whole, is not kept, and is freed when it is closed unread', async () => {
  const { ask, start, cache } = counting(1 << 30);
  const values = await ask('SELECT range::INTEGER FROM range(2000000)');
  expect([values.length, values.every((value, i) => value === i), cache.bytes]).toEqual([2_000_000, true, 0]);
  await (await start('FROM range(1000000000000)')).close();
  expect(executor.load.handles).toBe(0);
});

test("one reader's cancellation or error is not another's", async () => {
  const { ask, runs } = counting(1 << 20);
  const controller = new AbortController();
  const answers = Promise.all([
    ask('SELECT 1', controller.signal).catch((error) => error.code),
    ask('SELECT 1'),
  ]);
  controller.abort();
  expect(await answers).toEqual(['cancelled', [1]]);
  for (const _ of [1, 2]) await expect(ask("SELECT error('no')")).rejects.toThrow('no');
  expect(runs).toHaveLength(4);
});

test('every function of the clock or of chance that the engine has counts as volatile', async () => {
  const functions = await database.rows<{ name: string; unstable: boolean; body: string | null }>(
    `SELECT function_name AS name, stability <> 'CONSISTENT' AS unstable, macro_definition AS body FROM duckdb_functions()`,
  );
  // The gate refuses these, or their value cannot change while a version is served.
  const harmless =
    /^(error|stats|setseed|nextval|currval|sleep_ms|write_log|in_search_path|txid_current|current_(\w+_id|query|database|schemas?))$/;
  const suspects = functions.filter(
    ({ name, unstable, body }) => (unstable && !harmless.test(name)) || (body && isVolatile(body)),
  );
  expect(suspects.length).toBeGreaterThan(10);
  expect(suspects.map(({ name }) => name).filter((name) => !isVolatile(`SELECT ${name}()`))).toEqual([]);
  expect(
    ['SELECT age, "now" FROM t', 'FROM t USING SAMPLE 3', 'SELECT "RANDOM" /* */ ()'].map(isVolatile),
  ).toEqual([false, true, true]);
});
