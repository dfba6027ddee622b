// A plug-in for the tests. With ACME_MARK granted, it leaves a file there as soon as any of it runs.
import { appendFileSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { aggregate, arrow, definePlugin, isMain, scalar, serve } from 'flightcase/sdk';

if (process.env.ACME_MARK) appendFileSync(process.env.ACME_MARK, `${process.pid}\n`);

const ECHOED = {
  flag: 'Boolean',
  tiny: 'Int8',
  huge: 'UInt64',
  real: 'Float32',
  text: 'Utf8',
  bytes: 'Binary',
  day: 'Date32',
  moment: 'Timestamp',
  money: 'Decimal128(9,2)',
  list: 'List<Utf8>',
  pair: 'Struct<a:Int64,b:Utf8>',
  lookup: 'Map<Utf8,Int64>',
};

function misbehave(act) {
  if (act) console.log(`about to ${act}`);
  if (act === 'throw') throw new Error('it went wrong');
  if (act === 'exit') process.exit(3);
  if (act === 'hang') {
    if (process.env.ACME_MARK) appendFileSync(process.env.ACME_MARK, 'hanging\n');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  }
}

const summing = (add, result) => () => ({
  sum: 0,
  count: 0,
  add(...columns) {
    for (let row = 0; row < columns[0].length; row++) {
      const values = columns.map((column) => column.get(row));
      if (values.includes(null)) continue;
      this.sum += add(...values);
      this.count++;
    }
  },
  result() {
    return result(this);
  },
});

export const twice = scalar(['Int64'], 'Int64', (values) => Array.from(values, (x) => x && x * 2n));

const plugin = definePlugin({
  // With `folder`, each of its files is a location of ids. Otherwise there are `deals` and `people`.
  discover(_attached, { folder, version = '1', url }) {
    if (!folder) return ['deals', 'people'].map((location) => ({ location, version, mustCopy: !url }));
    return readdirSync(folder).map((name) => ({
      location: name,
      version: String(statSync(join(folder, name)).size),
    }));
  },

  data({ location }, { folder, stage = '', act }) {
    misbehave(act);
    if (folder) {
      const ids = readFileSync(join(folder, location), 'utf8').trim().split('\n').slice(1);
      return arrow.tableFromArrays({ id: Int32Array.from(ids, Number) });
    }
    const texts = (text) => arrow.vectorFromArray([text, text], new arrow.Utf8());
    const id = arrow.makeVector(BigInt64Array.of(1n, 2n));
    return new arrow.Table({ id, kind: texts(location), stage: texts(stage) });
  },

  stableUrl: (_, { url }) => url,

  functions: {
    ...Object.fromEntries(
      Object.entries(ECHOED).map(([name, type]) => [name, scalar([type], type, (v) => v)]),
    ),
    twice,
    or_none: scalar(['Utf8'], 'Utf8', (texts) => Array.from(texts, (text) => text ?? 'none')),
    env: scalar(['Utf8'], 'Utf8', (names) => Array.from(names, (name) => process.env[name] ?? null)),
    coded: scalar(['Utf8'], 'Utf8', (texts) => arrow.vectorFromArray([...texts])),
    parts: scalar(['Int64'], 'Int64', (values) => values.slice(0, 1).concat(values.slice(1))),
    nothing: scalar(['Int64'], 'Struct<a:Utf8>', (v) => arrow.vectorFromArray([...v], new arrow.Null())),
    act: scalar(['Utf8'], 'Int64', (acts) => {
      misbehave(acts.get(0));
      if (acts.get(0) === 'mistype') return acts;
      return acts.get(0) === 'shrink' ? [] : Array.from(acts, () => 1n);
    }),
    mean: aggregate(
      ['Float64'],
      'Float64',
      summing(Number, ({ sum, count }) => (count ? sum / count : null)),
    ),
    tally: aggregate(
      ['Float64'],
      'Int64',
      summing(Number, ({ count }) => BigInt(count)),
    ),
    dot: aggregate(
      ['Float64', 'Float64'],
      'Float64',
      summing(
        (a, b) => a * b,
        ({ sum }) => sum,
      ),
    ),
    joined: aggregate(['Utf8'], 'Utf8', () => {
      const seen = [];
      return { add: (texts) => void seen.push(...texts), result: () => seen.join('') };
    }),
  },
});

export default plugin;
if (isMain(import.meta.url)) await serve(plugin);
