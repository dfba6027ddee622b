// The engine's real errors, as facts on the main thread. An upgrade that rewords one fails here.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { FlightcaseError } from '../../connectors/error.js';
import { faultOf, parseFaultOf } from '../../server/engine/errors.js';
import type { Database } from '../../server/executor/database.js';
import { Executor } from '../../server/executor/executor.js';
import { failureOf, valueIn } from '../../server/executor/reply.js';
import { folder } from '../support/folder.js';

const [ABSENT, DAMAGED] = ['a'.repeat(64), 'b'.repeat(64)];
const root = folder();
const executor = new Executor({ workers: 1 });
let database: Database;

beforeAll(async () => {
  writeFileSync(`${root}/${DAMAGED}.parquet`, 'This is not a Parquet file.');
  database = await executor.open({ sandbox: [root], memoryLimit: 32 << 20 });
});
afterAll(() => executor.close());

const errorOf = (sql: string): Promise<unknown> => database.rows(sql).catch((error) => error);

test.each([
  ['memory', 'SELECT list(range) FROM range(100000000)', { kind: 'memory' }],
  ['a path outside the sandbox', `FROM read_parquet('${folder()}/a.parquet')`, { kind: 'file' }],
  [
    'a missing block',
    `FROM read_parquet('${root}/${ABSENT}.parquet')`,
    { kind: 'file', hashedFile: { hash: ABSENT, isMissing: true } },
  ],
  [
    'a damaged block',
    `FROM read_parquet('${root}/${DAMAGED}.parquet')`,
    { hashedFile: { hash: DAMAGED, isMissing: false } },
  ],
  ['a name like that of a block', `SELECT "-${ABSENT}.parquet"()`, { kind: 'other', hashedFile: undefined }],
  ['division by zero', "SELECT CAST('Division by zero' AS INTEGER)", { kind: 'divisionByZero' }],
  ['an ungrouped column', 'SELECT sum(range), * FROM range(1)', { kind: 'ungrouped' }],
  ['an unknown column', 'SELECT "no such" FROM range(1)', { missingColumn: 'no such' }],
  ['error()', "SELECT error('It does not fit')", { raised: 'It does not fit', reason: 'It does not fit' }],
])('the fault is known for %s', async (_, sql, fault) => {
  expect(faultOf(await errorOf(sql))).toMatchObject(fault);
});

test.each([
  ['SELECT FROM WHERE', 'syntax'],
  ['DROP TABLE t', 'notSelect'],
  [`SELECT ${'1 + '.repeat(1500)}1`, 'tooDeep'],
])('the fault of a parse is known (%#)', async (sql, fault) => {
  const [row] = await database.rows<{ tree: string }>(`SELECT json_serialize_sql('${sql}') AS tree`);
  expect(parseFaultOf(JSON.parse(row!.tree).error_message)).toBe(fault);
});

test('a fault survives being sent as JSON', async () => {
  const error = (await errorOf("SELECT error('x')")) as Error;
  const sent = JSON.parse(JSON.stringify(failureOf(error)));
  const arrived = await (async () => valueIn(sent))().catch((thrown) => thrown);
  expect([arrived.code, arrived.message, faultOf(arrived)]).toEqual([
    'invalid',
    error.message,
    faultOf(error),
  ]);
});

test('a message of ours has no fault, whatever it says', () => {
  expect(faultOf(new FlightcaseError('limit', 'Out of Memory Error: not really'))).toBeUndefined();
});

test("no other file has a pattern for the engine's wording", () => {
  const wording = / Error\b|Error: |Out of Memory|LINE |Candidate |Referenced column|No files found|get_next/
    .source;
  const inRegExp = String.raw`(^|[(=,[!]\s*|\s)/(?![/*\s])[^/\n]*(${wording})[^\n]*/`;
  const inSearch = String.raw`(RegExp|includes|startsWith|endsWith|split|replace|replaceAll)\(\s*['"\`][^'"\`\n]*(${wording})`;
  const pattern = new RegExp(`${inRegExp}|${inSearch}`, 'm');
  const matching = ['server', 'connectors']
    .flatMap((top) => readdirSync(top, { recursive: true, encoding: 'utf8' }).map((name) => `${top}/${name}`))
    .filter((file) => file.endsWith('.ts') && pattern.test(readFileSync(file, 'utf8')));
  expect(matching).toEqual(['server/engine/errors.ts']);
});
