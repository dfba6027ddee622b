// Writers race on one bundle. Whatever is acknowledged must equal some order of those commits, run one at a time.
import { writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newBundle, reopen, type Tried } from '../support/bundle.js';

type Row = [id: number, v: number];
interface State {
  rows: Row[];
  /** The name of the third column. */
  third: string;
  /** Each rule deletes the rows whose v has this remainder by 7. */
  rules: number[];
}
/** A statement, and what it does to the model. Undefined where it would fail. */
interface Step {
  sql: string;
  apply(state: State): State | undefined;
}

const csv = (rows: Row[]) => `id,v,note\n${rows.map((row) => `${row},x\n`).join('')}`;
const ruled = (rows: Row[], rules: number[]) => rows.filter(([, v]) => !rules.includes(v % 7));
const sorted = (rows: Row[]) => rows.toSorted((a, b) => a[0] - b[0]);

function* orders<T>(items: T[]): Generator<T[]> {
  if (items.length === 0) yield [];
  for (const [i, item] of items.entries())
    for (const rest of orders(items.toSpliced(i, 1))) yield [item, ...rest];
}

/** Makes random steps from a seed. */
function stepper(seed: number) {
  const numbers = fc.sample(fc.noBias(fc.nat(999_999)), { seed, numRuns: 5000 });
  const below = (limit: number) => numbers.pop()! % limit;
  let [lastId, files] = [0, 0];

  function condition(): [string, (row: Row) => boolean] {
    const [id, value] = [1 + below(lastId + 4), below(12)];
    return below(3) > 0
      ? [`id = ${id}`, (row) => row[0] === id]
      : [`v = ${value}`, (row) => row[1] === value];
  }
  function append(): Step {
    const rows = [1, 2].map((): Row => [++lastId, below(12)]);
    writeFileSync(`${++files}.csv`, csv(rows));
    return {
      sql: `ATTACH '${files}.csv'`,
      apply: (s) => ({ ...s, rows: [...s.rows, ...ruled(rows, s.rules)] }),
    };
  }
  function remove(): Step {
    const [sql, meets] = condition();
    return {
      sql: `DELETE WHERE ${sql}`,
      apply: (s) => ({ ...s, rows: s.rows.filter((row) => !meets(row)) }),
    };
  }
  function update(): Step {
    const [[sql, meets], by] = [condition(), 1 + below(5)];
    const changed = (row: Row): Row => (meets(row) ? [row[0], (row[1] + by) % 12] : row);
    return {
      sql: `UPDATE SET v = (v + ${by}) % 12 WHERE ${sql}`,
      apply: (s) => ({ ...s, rows: s.rows.map(changed) }),
    };
  }
  function rename({ third }: State): Step {
    const to = `note${++files}`;
    return {
      sql: `RENAME COLUMN ${third} TO ${to}`,
      apply: (s) => (s.third === third ? { ...s, third: to } : undefined),
    };
  }
  function rule({ rules }: State): Step {
    if (rules.length > 0)
      return {
        sql: 'DROP ALWAYS DELETE',
        apply: (s) => (s.rules.length > 0 ? { ...s, rules: [] } : undefined),
      };
    const rest = below(7);
    return {
      sql: `ALWAYS DELETE WHERE v % 7 = ${rest}`,
      apply: (s) =>
        s.rules.includes(rest) ? s : { ...s, rules: [...s.rules, rest], rows: ruled(s.rows, [rest]) },
    };
  }
  const compact = (): Step => ({ sql: 'COMPACT', apply: (s) => s });
  const often = [append, append, remove, update];
  const kinds = [...often, ...often, ...often, ...often, compact, compact, rename, rule];
  return { below, append, next: (state: State) => kinds[below(kinds.length)]!(state) };
}

async function stateOf(): Promise<State> {
  const { rows, bundle } = await reopen();
  const rules = (await rows('SHOW RULES')).map(([, text]) => Number(text.at(-1)));
  const state = {
    rows: (await rows('SELECT id, v FROM bundle ORDER BY id')) as Row[],
    third: bundle.schema[2]!.name,
    rules,
  };
  await bundle.close();
  return state;
}

test.each([1, 2])('with seed %i, each round ends as some order of its acknowledged commits', async (seed) => {
  const operator = await newBundle({}, 'SAVE CONFIG compact_block_rows = 6');
  const { below, append, next } = stepper(seed);
  await operator.run(`${[1, 2, 3, 4, 5, 6].map(() => append().sql).join(';')}; COMMIT 'First'`);
  const counts = { conflicts: 0, rebased: 0 };

  for (let round = 0; round < Number(process.env.FUZZ_RUNS ?? 8); round++) {
    const start = await stateOf();
    const drafts: { writer: Tried; steps: Step[]; base: number }[] = [];
    const acknowledged: Step[][] = [];
    async function begin(): Promise<void> {
      const writer = await reopen('EXTEND');
      let state = acknowledged.length > 0 ? await stateOf() : start;
      const steps = Array.from({ length: 1 + below(2) }, () => {
        const step = next(state);
        state = step.apply(state)!;
        return step;
      });
      await writer.run(steps.map(({ sql }) => sql).join(';'));
      drafts.push({ writer, steps, base: writer.bundle.version });
    }

    for (let i = 0; i < 3; i++) await begin();
    for (let turn = 0; drafts.length > 0; turn++) {
      const [{ writer, steps, base }] = drafts.splice(below(drafts.length), 1) as [(typeof drafts)[number]];
      const error = await writer.run("COMMIT 'Race'").then(
        () => undefined,
        (thrown) => thrown,
      );
      if (error) expect(error.code, error.message).toBe('conflict');
      else acknowledged.push(steps);
      counts.conflicts += Number(error !== undefined);
      counts.rebased += Number(!error && writer.bundle.version > base + 1);
      await writer.bundle.close();
      if (turn === 0) await begin();
      if (below(5) === 0) await operator.run('VACUUM KEEP 1 VERSIONS');
    }

    const serial = [...orders(acknowledged)].flatMap((order) => {
      const end = order.flat().reduce<State | undefined>((state, step) => state && step.apply(state), start);
      return end ? [{ ...end, rows: sorted(end.rows) }] : [];
    });
    const story = JSON.stringify(acknowledged.map((steps) => steps.map(({ sql }) => sql)));
    expect(serial, `round ${round}: ${story}`).toContainEqual(await stateOf());
  }
  expect(counts.conflicts).toBeGreaterThan(2);
  expect(counts.rebased).toBeGreaterThan(5);
  await reopen('VERIFY DATA');
});

const FILES = {
  'a.csv': 'id,v\n1,10\n2,20\n',
  'b.csv': 'id,v\n3,30\n',
  'c.csv': 'id,v,w\n4,10,7\n',
  'd.csv': 'id,v,x\n5,50,8\n',
};
const START = "ATTACH 'a.csv'; ATTACH 'b.csv'; CREATE INDEX ON id; COMMIT 'One'";

async function race(winning: string, losing: string): Promise<string> {
  const winner = await newBundle(FILES, START);
  const loser = await reopen(`EXTEND; ${losing}`);
  await winner.run(`${winning}; COMMIT 'Won'`);
  await loser.run("COMMIT 'Lost'");
  const { rows } = await reopen('VERIFY DATA');
  const [[blocks, segments]] = (await rows(
    'SELECT count(*), (SELECT segments FROM bundle_info.indexes) FROM bundle_info.blocks',
  )) as any;
  expect(segments).toBe(blocks);
  return (await rows("SELECT id || ':' || v FROM bundle ORDER BY id")).join(' ');
}

test.each([
  ['COMPACT', "ATTACH 'c.csv'", '1:10 2:20 3:30 4:10'],
  ["ATTACH 'c.csv'", 'COMPACT', '1:10 2:20 3:30 4:10'],
  [
    "ATTACH 'c.csv'",
    "ATTACH 'd.csv'; UPDATE SET x = 9, v = 51 WHERE id = 5; COMPACT",
    '1:10 2:20 3:30 4:10 5:51',
  ],
  ['DELETE WHERE id = 1', 'UPDATE SET v = 31 WHERE id = 3', '2:20 3:31'],
  ['DELETE WHERE id = 1', "ATTACH 'c.csv'", '2:20 3:30 4:10'],
  ["ATTACH 'c.csv'", 'DELETE WHERE v = 10', '2:20 3:30 4:10'],
  ["ATTACH 'c.csv'", "DETACH 'b.csv'", '1:10 2:20 4:10'],
  ["ATTACH 'c.csv'", "SET NAME 'n'; CREATE VIEW low AS FROM bundle; CREATE TAG t", '1:10 2:20 3:30 4:10'],
  ['CREATE TAG t', 'RENAME COLUMN v TO u; RENAME COLUMN u TO v', '1:10 2:20 3:30'],
])('after %s, a commit of %s stands too', async (winning, losing, rows) => {
  expect(await race(winning, losing)).toBe(rows);
});

test.each([
  ['DELETE WHERE id = 1', 'DELETE WHERE id = 2', 'rewritten a block'],
  ['UPDATE SET v = 10 WHERE id = 3', 'UPDATE SET v = 0 WHERE v = 10', 'would change too'],
  ["DELETE WHERE id = 4; ATTACH 'c.csv'", "DELETE WHERE id = 4; ATTACH 'c.csv'", 'would change too'],
  ["ATTACH 'd.csv'", 'DELETE WHERE v = (SELECT max(v) FROM bundle)', 'has read'],
  ['RENAME COLUMN v TO u', 'COMPACT', 'columns, rules or joins'],
  ["SET NAME 'a'", "SET NAME 'b'", 'the name'],
  ['CREATE TAG t', 'CREATE TAG t', 'tag'],
  ["ATTACH 'c.csv'; CREATE TAG t", 'DELETE WHERE v = 10', 'would change too'],
  ["SET NAME 'a'", "REPLACE 'b.csv' WITH 'c.csv'", 'cannot be combined'],
])('after %s, a commit of %s is a conflict', async (winning, losing, reason) => {
  await expect(race(winning, losing)).rejects.toMatchObject({
    code: 'conflict',
    message: expect.stringContaining(reason),
  });
});

test('a fetch that comes after its source was dropped is a conflict', async () => {
  const winner = await newBundle(
    { 'in/a.csv': 'id\n1\n' },
    "CREATE SOURCE USING remote_dir WITH (url = 'in'); COMMIT 'One'",
  );
  writeFileSync('in/b.csv', 'id\n2\n');
  const loser = await reopen('EXTEND; FETCH ALL ADD');
  const [[id]] = (await winner.rows('SELECT id FROM bundle_info.sources')) as any;
  await winner.run(`DROP SOURCE ${id}; COMMIT 'Won'`);
  await expect(loser.run("COMMIT 'Lost'")).rejects.toMatchObject({
    code: 'conflict',
    message: expect.stringContaining('has dropped source'),
  });
});
