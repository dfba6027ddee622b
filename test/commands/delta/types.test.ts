import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newBundle } from '../../support/bundle.js';
import { commitPath, state } from './table.js';

const EXPORT = "EXPORT DELTA TO 't'";

/** A bundle whose one visible column, `v`, has these values. */
function withValues(values: string) {
  const csv = `i\n${values
    .split(' | ')
    .map((_, i) => `${i + 1}\n`)
    .join('')}`;
  return newBundle(
    { 'a.csv': csv },
    `ATTACH 'a.csv'; ADD COLUMN v AS [${values.split(' | ')}][i]; DROP COLUMN i`,
  );
}

test.each([
  [`'1${'0'.repeat(38)}'::HUGEINT`, 'a number of more than 38 digits (1000'],
  [`MAP {'-1${'0'.repeat(38)}'::HUGEINT: 1}`, 'a number of more than 38 digits'],
  [`'2${'0'.repeat(38)}'::UHUGEINT`, 'a number of more than 38 digits'],
  [
    "TIMESTAMP_NS '2026-01-02 03:04:05.000000001'",
    'finer than a microsecond (2026-01-02 03:04:05.000000001)',
  ],
  ["[{'it''s': [NULL, TIMESTAMP_NS '1960-01-02 03:04:05.9999999']}]", 'finer than a microsecond'],
  ["DATE 'infinity'", 'an infinite date or time'],
  ["TIMESTAMP_NS 'infinity'", 'an infinite date or time'],
  ["[TIMESTAMPTZ '-infinity']::TIMESTAMPTZ[1]", 'an infinite date or time'],
  ['union_value(n := 1)', 'holds a UNION'],
  ["{'é': 1, 'É': 2}", 'members of "v" "é" and "É" would be one'],
])('%s is refused, and the cure that is named works', async (value, message) => {
  const { run } = await withValues(`NULL | ${value}`);
  const error = await run(EXPORT).catch((thrown) => thrown);
  expect(error.message).toContain(message);
  expect(existsSync(commitPath(0))).toBe(false);
  await run(`${/Run (CAST COLUMN \S+ TO \w+)/.exec(error.message)![1]}; ${EXPORT}`);
  expect(state().fields[0].type).toBe('string');
});

test('a value that a filter hides is no reason to refuse', async () => {
  const { run, notices } = await withValues("DATE 'infinity' | DATE '2026-01-02'");
  await run(`FILTER WHERE isfinite(v); ${EXPORT}`);
  expect(notices.at(-1)).toContain('Exported 1 row');
});

test('names that differ only in case are refused', async () => {
  await expect(
    newBundle({ 'a.csv': 'é\n1\n' }, `ATTACH 'a.csv'; ADD COLUMN "É" AS 2; ${EXPORT}`),
  ).rejects.toThrow('Run RENAME COLUMN "É" TO');
});

test('the user is told once of values that become text, and of names that Spark dislikes', async () => {
  const { run, notices } = await withValues("TIME '10:00'");
  await run(`RENAME COLUMN v TO "the time"; ${EXPORT}; ATTACH 'a.csv'; ${EXPORT}`);
  expect(notices.filter((line) => line.includes('"the time"'))).toEqual([
    expect.stringContaining('written as text'),
    expect.stringContaining('NORMALIZE COLUMN NAMES'),
  ]);
});

test.each([
  ["TIMESTAMPTZ '2026-01-02'", undefined],
  ["[{'at': TIMESTAMP_S '2026-01-02'}]", ['timestampNtz']],
])('%s needs the reader features %j', async (value, features) => {
  await (await withValues(value)).run(EXPORT);
  expect(state().protocol.readerFeatures).toEqual(features);
});

const LONG = 'x'.repeat(32);

test.each([
  ['9223372036854775807 | NULL | -9007199254740993', '-9007199254740993', '9223372036854775807'],
  ['0.5::DECIMAL(2,2) | (-0.25)::DECIMAL(2,2) | NULL', '-0.25', '0.50'],
  ['1234567890123456.55 | NULL', '1234567890123456.55', '1234567890123456.55'],
  ['true | NULL | false', 'false', 'true'],
  ['0.1::FLOAT | NULL | 0::FLOAT', '0.0', '0.10000000149011612'],
  ["1::DOUBLE | 'nan'::DOUBLE | NULL"],
  ["1::DOUBLE | '-inf'::DOUBLE | NULL"],
  ["0::DOUBLE | '-0.0'::DOUBLE | NULL", '-0.0', '0.0'],
  ["'-0.0'::DOUBLE | NULL", '-0.0', '-0.0'],
  [`'' | '"é' | NULL`, '""', '"\\"é"'],
  ["'😀' | '\uFFFD' | NULL", '"\uFFFD"', '"😀"'],
  [`'${LONG}a' | '${LONG}😀' | NULL`, `"${LONG}"`, `"${LONG}\u{10FFFF}"`],
  [`'${LONG}\u{10FFFF}z' | NULL`],
  ["DATE '0001-01-01' | DATE '9999-12-31' | NULL", '"0001-01-01"', '"9999-12-31"'],
  ["DATE '2026-01-01' | DATE '10000-01-01' | NULL"],
  ["TIMESTAMP '1969-12-31 23:59:59.9995' | NULL", '"1969-12-31T23:59:59.999"', '"1970-01-01T00:00:00.000"'],
  [
    "TIMESTAMPTZ '2026-06-01 12:00:00.25+02' | NULL",
    '"2026-06-01T10:00:00.250Z"',
    '"2026-06-01T10:00:00.250Z"',
  ],
])('the statistics of %s are %s to %s', async (values, ...ends) => {
  await (await withValues(values)).run(EXPORT);
  const [min, max] = ends;
  const ranges = typeof min === 'string' ? `"minValues":{"v":${min}},"maxValues":{"v":${max}},` : '';
  expect(state().files[0].stats).toBe(
    `{"numRecords":${values.split(' | ').length},${ranges}"nullCount":{"v":1}}`,
  );
});

test('statistics reach into structs, and count the NULLs of what has no range', async () => {
  await (await withValues("{'n': 1, 'list': [1], 'inner': {'none': NULL::DOUBLE}} | NULL")).run(EXPORT);
  const range = { v: { n: 1, inner: {} } };
  expect(JSON.parse(state().files[0].stats)).toEqual({
    ...{ numRecords: 2, minValues: range, maxValues: range },
    nullCount: { v: { n: 1, list: 1, inner: { none: 2 } } },
  });
});

test('a file that stays gets statistics for a new column, with no change of data', async () => {
  await newBundle(
    { 'a.csv': 'n\n5\n', 'b.csv': 'n,m\n6,7\n' },
    `ATTACH 'a.csv'; ${EXPORT}; ATTACH 'b.csv'; ${EXPORT}`,
  );
  expect(state().files.map(({ stats, dataChange }) => [JSON.parse(stats).nullCount, dataChange])).toEqual([
    [{ n: 0, m: 1 }, false],
    [{ n: 0, m: 0 }, true],
  ]);
});
