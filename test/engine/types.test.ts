import { tableFromIPC } from 'apache-arrow';
import { expect, test } from 'vitest';
import { newBundle } from '../support/bundle.js';
import { flightcase } from '../support/in-process.js';
import { EVERY_TYPE, everyTypeQuery } from './every-type.js';

test('every type keeps its exact value, and its NULLs, across many chunks', async () => {
  const { stdout, stderr } = await flightcase(['sql', '--format', 'jsonl', '-c', everyTypeQuery(5000)]);
  const row = (value: (json: string) => string) =>
    `{${EVERY_TYPE.map(([, , json], i) => `"c${i}":${value(json)}`).join(',')}}`;
  const lines = stdout.trimEnd().split('\n');
  expect(lines, stderr).toHaveLength(5000);
  expect(new Set(lines.filter((_, i) => i % 3 !== 1))).toEqual(new Set([row((json) => json)]));
  expect(new Set(lines.filter((_, i) => i % 3 === 1))).toEqual(new Set([row(() => 'null')]));
});

test('a result without rows has the same types as one with rows', async () => {
  const { bytes } = await flightcase(['sql', '--format', 'arrow', '-c', everyTypeQuery(0)]);
  const { bundle } = await newBundle({});
  const [empty, full] = [tableFromIPC(bytes), await bundle.query(everyTypeQuery(2)).toTable()];
  expect([empty.numRows, full.numRows]).toEqual([0, 2]);
  expect(empty.schema.fields.map(String)).toEqual(full.schema.fields.map(String));
});

test('dates far from today and infinite ones are written in full', async () => {
  const { rows } = await newBundle({});
  expect(
    await rows(
      `SELECT DATE '0001-01-01' a, DATE '300000-02-29' b, 'infinity'::DATE c, '-infinity'::TIMESTAMP d`,
    ),
  ).toEqual([['0001-01-01', '+300000-02-29', 'infinity', '-infinity']]);
});

test('parameters of every kind arrive as they were given', async () => {
  const { bundle } = await newBundle({});
  const cases: [parameter: any, value: unknown][] = [
    [null, null],
    [true, true],
    [7, 7n],
    [0.5, 0.5],
    [2n ** 70n, 2n ** 70n],
    ["'; DROP TABLE bundle; --\0é", "'; DROP TABLE bundle; --\0é"],
    [Uint8Array.of(0, 255), Uint8Array.of(0, 255)],
    [new Date('2026-01-02T03:04:05.678Z'), '2026-01-02T03:04:05.678'],
    [
      [1, 2.5, null],
      [1, 2.5, null],
    ],
    [{ type: 'decimal', unscaled: -105n, precision: 5, scale: 2 }, '-1.05'],
    [{ type: 'date', days: -1 }, '1969-12-31'],
    [{ type: 'interval', months: 1, days: 2, micros: 3_000_000n }, 'P1M2DT3S'],
  ];
  const [row] = await bundle
    .query(
      `SELECT ${cases.map((_, i) => `? AS c${i}`)}`,
      cases.map(([given]) => given),
    )
    .toArray();
  expect(Object.values(row!)).toEqual(cases.map(([, value]) => value));
});

test.each([
  [[], /takes 1 parameter, but was given 0/],
  [[{ type: 'decimal', unscaled: 1000n, precision: 2, scale: 0 }], /out of range/],
  [[2n ** 200n], /out of range/],
  [[undefined], /type that SQL does not have/],
  [[{ some: 'object' }], /type that SQL does not have/],
  [[[1, 'a', [2]]], /out of range/],
])('the parameters %o are refused', async (parameters: any, message) => {
  const { bundle } = await newBundle({});
  await expect(bundle.query('SELECT ?', parameters).toArray()).rejects.toThrow(message);
});
