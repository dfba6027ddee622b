import { writeFileSync } from 'node:fs';
import { afterEach, beforeAll, describe, expect } from 'vitest';
import { loadZstd } from '../../server/arrow/zstd.js';
import { encode } from '../../server/flight/messages.js';
import { readParameters } from '../../server/flight/parameters.js';
import { resultColumn } from '../../server/functions/hosting/frames.js';
import { literal } from '../../server/sql/quote.js';
import { SCRIPTED } from '../connectors/runtimes/subprocess/support.js';
import { created } from '../functions/support.js';
import { database, executor, tablesOf } from '../ingest/reading.js';
import { folder } from '../support/folder.js';
import { fileOf, schemaOf, streamOf } from './arrow/ipc.js';
import { sample } from './arrow/sample.js';
import {
  anyType,
  BOOLEAN,
  DATE,
  DOUBLE,
  decimal,
  integer,
  list,
  map,
  of,
  parameterType,
  struct,
  TEXT,
  type Type,
  timestamp,
} from './arrow/types.js';
import { fuzz } from './fuzz.js';

const rowsOf = async (sql: string, parameters?: any[]) =>
  (await database.rows(sql, { parameters })).map(Object.values);

afterEach(() => expect(executor.load.handles).toBe(0));

const CHECKS = `a buffer is shorter than its array, a count of nulls is wrong, offsets run backwards
  an offset points outside, text is not UTF-8, a view points outside, an index points outside
  a decimal has more digits, a time lies outside the day, a list points outside, runs are out of order
  runs end before, a child is shorter, a batch does not match, differ in length, buffers overlap
  not valid LZ4, not valid Zstandard, a message points outside itself, has no valid type`.split(/, |\n +/);

fuzz(
  'the decoder lets no array through that breaks the format, and meets each of its checks',
  { runs: 2000, reaches: { 'decoding done': 0.3, ...Object.fromEntries(CHECKS.map((check) => [check, 0])) } },
  async (fuzzed) => {
    await loadZstd();
    const { messages, check } = sample(fuzzed, [anyType(fuzzed.dice)], [fuzzed.dice.below(10)]);
    if (await fuzzed.attempt('decoding', () => resultColumn(streamOf(messages), 1 << 24))) check();
  },
);

fuzz(
  'an Arrow file gives the rows that it holds, or is refused',
  { runs: 70, reaches: { 'sound rows': 0.15, 'spoiled rows': 0.1, 'scrambled rows': 0.02, damaged: 0.2 } },
  async (fuzzed) => {
    const { dice, attempt } = fuzzed;
    const types = dice.some(1, 3, () => anyType(dice));
    const lengths = dice.some(1, 2, () => dice.below(dice.oneIn(30) ? 2500 : 12));
    const { messages, verify } = sample(fuzzed, types, lengths);
    const bytes =
      lengths.length === 1 && dice.oneIn(2) ? fileOf(messages, schemaOf(types)) : streamOf(messages);
    const read = (content: Buffer) => attempt('reading', () => tablesOf('t.arrow', content));
    if (dice.oneIn(10)) await read(dice.damaged(bytes));
    const [table] = (await read(bytes)) ?? [];
    // What has become a block must be readable.
    verify(table && (await rowsOf(`FROM ${literal(table.path)}`)));
  },
);

fuzz(
  'bound parameters are the values that were sent, or are refused',
  { runs: 200, reaches: { 'sound rows': 0.15, 'spoiled rows': 0.1, 'scrambled rows': 0.02, damaged: 0.15 } },
  async (fuzzed) => {
    const { dice, attempt } = fuzzed;
    const types = dice.some(1, 2, () => parameterType(dice));
    const { messages, verify } = sample(fuzzed, types, [1 + dice.below(3)]);
    const rows = await attempt('binding', async () => {
      const bound = await readParameters(messages.map((message) => encode('FlightData', message)));
      const results = [];
      for (const row of bound.slice(0, 20))
        results.push(...(await rowsOf(`SELECT ${row.map(() => '?')}`, row)));
      return results;
    });
    if (rows?.length !== 20) verify(rows);
  },
);

describe("a subprocess plug-in's result", () => {
  const RETURNED: Record<string, Type[]> = {
    Int64: [integer(8)],
    Boolean: [BOOLEAN],
    Float64: [DOUBLE],
    Date32: [DATE],
    Timestamp: [timestamp(2)],
    'Decimal128(9,2)': [decimal(9, 2)],
    Binary: [of('bytes', 4)],
    Utf8: [TEXT, { ...integer(2), dictionary: { id: 1, values: TEXT } }],
    'List<List<Utf8>>': [list(list(TEXT))],
    'Struct<f0:Int64,f1:List<Boolean>>': [struct(integer(8), list(BOOLEAN))],
    'Map<Int64,Utf8>': [map(integer(8), TEXT)],
  };
  const functions = Object.keys(RETURNED).map((type, i) => ({
    name: `f${i}`,
    input_types: ['Int64'],
    return_type: type,
  }));
  let bundle: Awaited<ReturnType<typeof created>>;

  beforeAll(async () => {
    process.chdir(folder({ 'manifest.json': JSON.stringify({ functions }) }));
    bundle = await created();
    await bundle.importTempFunction('acme.*', `ipc::node "${SCRIPTED}"`);
  });

  fuzz(
    'is the column that it sent, or is refused',
    { runs: 60, reaches: { 'sound rows': 0.15, 'spoiled rows': 0.08, 'cannot be used': 0.15 } },
    async (fuzzed) => {
      const { dice, attempt } = fuzzed;
      const { name, return_type } = dice.pick(functions);
      const lengths = dice.some(1, 2, () => 1 + dice.below(9));
      const { messages, verify } = sample(fuzzed, [dice.pick(RETURNED[return_type]!)], lengths);
      writeFileSync('rows.arrows', streamOf(messages));
      const sql = `SELECT acme.${name}(range) FROM range(${lengths.join(' + ')})`;
      verify((await attempt('calling', () => bundle.sql(sql)))?.map(Object.values));
    },
  );
});
