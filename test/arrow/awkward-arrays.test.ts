// Sound Arrow data that the engine's own reader gets wrong, and small inputs that stand for endless work.
import { expect, test } from 'vitest';
import { StreamCheck } from '../../connectors/runtimes/subprocess/stream-check.js';
import { resultColumn } from '../../server/functions/hosting/frames.js';
import { type Layout, packed } from '../fuzz/arrow/arrays.js';
import { int } from '../fuzz/arrow/flat.js';
import { dictionaryDraft, draftsOf, streamOf, written } from '../fuzz/arrow/ipc.js';
import { integer, list, of, struct, type Type, timestamp } from '../fuzz/arrow/types.js';
import { database, read } from '../ingest/reading.js';

function array(type: Type, length: number, values?: (number | bigint)[], ...children: Layout[]): Layout {
  const buffers = values ? [packed(type.width, values)] : [];
  return { type, length, nullCount: 0, buffers: [Buffer.alloc(0), ...buffers], children };
}

const numbers = (type: Type, ...values: (number | bigint)[]) => array(type, values.length, values);
const streamWith = (column: Layout) => streamOf(draftsOf([[column]]).map(written));
const cells = async (column: Layout) => (await read('t.arrow', streamWith(column))).rows.flat();

test('bytes of a fixed size come from their own row, below a struct in a list', async () => {
  const bytes = numbers(of('fixed', 15, { width: 1, slots: [int(4, 1)] }), ...Buffer.from('abc'));
  const pairs = array(struct(bytes.type), 3, undefined, bytes);
  expect(await cells(array(list(pairs.type), 2, [1, 2, 3], pairs))).toEqual(["[{'f0': b}]", "[{'f0': c}]"]);
});

test('a date in milliseconds is the day in which it lies, or is refused if that is too far', async () => {
  const date = of('fixed', 8, { width: 8, slots: [int(2, 1)] });
  expect(await cells(numbers(date, -1, 0, 86_399_999))).toEqual(['1969-12-31', '1970-01-01', '1970-01-01']);
  await expect(cells(numbers(date, 2n ** 62n))).rejects.toThrow('Check its unit');
});

test('a timestamp that a block could not give back is refused', async () => {
  for (const type of [timestamp(0), timestamp(1), timestamp(1, 'UTC')])
    await expect(cells(numbers(type, -(2n ** 54n)))).rejects.toThrow('Check its unit');
  expect(await cells(numbers(timestamp(1), 2n ** 63n - 1n))).toEqual(['infinity']);
});

test('a parameter that is a list of lists may begin with an empty one', async () => {
  const lists = [null, [], [null], ['a']];
  expect(await database.rows('SELECT ? AS lists', { parameters: [lists] })).toEqual([{ lists }]);
});

test('each delta of a dictionary counts for the whole that it copies', () => {
  const values = numbers(integer(8), ...Array(1000).keys());
  const type = { ...integer(4), dictionary: { id: 0, values: values.type } };
  const drafts = draftsOf([[{ ...numbers(type, 0), dictionary: values }]]);
  const delta = dictionaryDraft(0, numbers(values.type, 1), undefined, true);
  const withDeltas = (count: number) => streamOf([...drafts, ...Array(count).fill(delta)].map(written));
  expect(resultColumn(withDeltas(10), 1e6)).toMatchObject({ vectors: [{ length: 1 }] });
  expect(() => resultColumn(withDeltas(200), 1e6)).toThrow('unpacks to more');
});

test("a plug-in's schema that claims billions of fields is refused before anything counts them", () => {
  const stream = streamOf(draftsOf([Array(5).fill(numbers(integer(1), 0))]).map(written));
  stream.writeInt32LE(2 ** 31 - 1, stream.indexOf(packed(4, [5]), 8));
  expect(() => new StreamCheck().push(stream)).toThrow('has a damaged message');
});
