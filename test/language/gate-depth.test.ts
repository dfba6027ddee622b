import { beforeAll, expect, test } from 'vitest';
import type { Run } from '../query/support.js';
import { sampleSession } from './dialect/cases.js';

let run: Run;

beforeAll(async () => {
  run = await sampleSession();
});

const nested = (open: string, core: string, close: string, times: number) =>
  `SELECT ${open.repeat(times)}${core}${close.repeat(times)} AS v FROM bundle LIMIT 1`;

test.each([
  ['brackets', nested('(', 'id', ')', 990)],
  ['subqueries', `${'SELECT * FROM ('.repeat(300)}FROM bundle LIMIT 1${')'.repeat(300)}`],
  ['calls', nested('abs(', 'id', ')', 150)],
  ['casts and divisions', nested('CAST(', 'id', ' / id AS INT)', 20)],
  ['conditions', `FROM bundle WHERE ${'id = 1 OR '.repeat(1200)}false`],
  ['a list', `FROM bundle WHERE id IN (${'1, '.repeat(3000)}1)`],
])('ordinary nesting runs: %s', async (_, sql) => {
  expect((await run(sql)).rows).toHaveLength(1);
});

test.each([
  ['brackets', nested('(', 'id', ')', 1001)],
  ['CASE', nested('CASE WHEN true THEN ', 'id', ' END', 5000)],
  ['calls', nested('abs(', 'id', ')', 990)],
  ['operators', nested('id + ', 'id', '', 990)],
  ['divisions', nested('id / ', 'id', '', 2000)],
  ['subqueries of one value', nested('(SELECT ', '1', ')', 40)],
  ["the engine's macros", nested('NULLIF(', 'id', ', 0)', 40)],
  ["the dialect's macros", nested('ln(', 'id', ')', 40)],
  ['CASE of a CASE', nested('CASE ', 'id', ' WHEN 1 THEN 1 WHEN 2 THEN 2 END', 40)],
])('what would hold the engine for minutes is refused: %s', async (_, sql) => {
  await expect(run(sql)).rejects.toMatchObject({
    code: 'limit',
    message: expect.stringContaining('max_sql_depth'),
  });
});
