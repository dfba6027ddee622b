import { rmSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newBundle, reopen } from '../support/bundle.js';

const FILES = {
  'a.csv': 'id,v\n1,a\n2,b\n2,b\n2,b\n',
  'b.csv': 'id,v\n3,c\n',
  'wide.csv': 'id,v,extra\n4,d,x\n',
};
const FIRST = "ATTACH 'a.csv'; COMMIT '1';";
const changes = (range: string, table = 'bundle') => `FROM changes('${table}', ${range}) ORDER BY ALL`;

test('an UPDATE is a delete and an insert, copies count, and COMPACT changes nothing', async () => {
  const { rows, bundle } = await newBundle(
    FILES,
    `${FIRST} CREATE TAG one; ATTACH 'b.csv'; UPDATE SET v = 'z' WHERE id = 1; COMMIT '2'; COMPACT; COMMIT '3';
     DELETE WHERE id = 2; COMMIT '4'`,
  );
  const second = [
    [1, 'a', 'delete'],
    [1, 'z', 'insert'],
    [3, 'c', 'insert'],
  ];
  expect(await rows(changes("'one', 1 + 1"))).toEqual(second);
  expect(await rows(changes('1, 3', 'flightcase.b.bundle'))).toEqual(second);
  expect(await rows(changes('2, 3', 'b'))).toEqual([]);
  expect(await rows(changes('2, 2'))).toEqual([]);
  expect(await rows(changes('0, 0'))).toEqual([]);
  expect(await rows(changes('4, 3'))).toEqual(Array(3).fill([2, 'b', 'insert']));
  expect(await rows(changes('4, 0'))).toEqual([
    [1, 'z', 'delete'],
    [3, 'c', 'delete'],
  ]);
  expect(await rows("SELECT c.id, b.v FROM changes('bundle', 0, 'one') c JOIN bundle b USING (id)")).toEqual([
    [1, 'z'],
  ]);
  expect(await bundle.changes('one', 2).toArray()).toHaveLength(3);
  expect((await rows(`DESCRIBE ${changes('1, 2')}`)).map(([name]) => name)).toEqual(['id', 'v', '_change']);
  expect(await rows(`EXPLAIN ${changes('1, 2')}`)).toHaveLength(1);
});

test('columns are paired across renames and casts, and a block that both versions hold is not read', async () => {
  const { run } = await newBundle(
    FILES,
    `ATTACH 'a.csv'; ADD COLUMN twice AS id * 2; FILTER WHERE v <> 'no'; COMMIT '1';
     RENAME COLUMN v TO w; CAST COLUMN id TO VARCHAR; ATTACH 'wide.csv'; COMMIT '2'`,
  );
  rmSync(`b/${(await run('SHOW BLOCKS'))[0].block}`);
  const other = await reopen();
  expect(await other.run(changes('1, 2'))).toEqual([
    { id: '4', w: 'd', twice: 8n, extra: 'x', _change: 'insert' },
  ]);
  await expect(other.run(changes('0, 2'))).rejects.toThrow('is missing');
});

test('a block that both versions hold is read when they show it differently', async () => {
  const { rows } = await newBundle(
    { 'a.csv': 'id,v\n1,a\n' },
    `${FIRST} DROP COLUMN v; COMMIT '2'; ADD COLUMN _change AS id + 1; COMMIT '3'`,
  );
  expect(await rows(changes('1, 2'))).toEqual([]);
  expect(await rows(changes('2, 1'))).toEqual([
    [1, 'a', 'insert'],
    [1, null, 'delete'],
  ]);
  expect(await rows("SELECT _change_2 FROM changes('bundle', 2, 3) WHERE _change = 'insert'")).toEqual([[2]]);
});

test('a cast that changes how a stored value is shown is a change', async () => {
  const { rows } = await newBundle(
    {},
    `EXPORT DATA TO 'p.parquet' SELECT '1.50' AS p; ATTACH 'p.parquet'; COMMIT '1'; CAST COLUMN p TO DOUBLE; COMMIT '2'`,
  );
  expect(await rows(changes('1, 2'))).toEqual([]);
  expect(await rows(changes('2, 1'))).toEqual([
    ['1.5', 'delete'],
    ['1.50', 'insert'],
  ]);
});

test.each([
  ['2.4', 'round(v)', 'BIGINT', 2],
  ['2.4', 'NULL', 'BIGINT', null],
  ['2.4x', "'2'", 'BIGINT', 2],
  ['2026-01-02 10:30:00', "date_trunc('day', v)", 'DATE', expect.anything()],
])(
  '%s, set to %s and cast to %s, is a change that shows no rounded value',
  async (value, edit, type, now) => {
    const { rows } = await newBundle(
      { 'a.csv': `id,v\n1,${value}\n2,\n` },
      `${FIRST} UPDATE SET v = ${edit} WHERE id = 1; CAST COLUMN v TO ${type}; COMMIT '2'`,
    );
    expect(await rows("FROM changes('bundle', 1, 2) ORDER BY _change")).toEqual([
      [1, null, 'delete'],
      [1, now, 'insert'],
    ]);
    expect((await rows('DIFF VERSION 1 TO 2')).slice(-2).map((row) => row.at(-1))).toEqual([1, 1]);
  },
);

test('a view is compared by its own rows, through renames, and has none before it is made', async () => {
  const { rows, run } = await newBundle(
    FILES,
    `${FIRST} CREATE VIEW "my total" AS SELECT sum(id) AS n FROM bundle;
     CREATE VIEW odd AS SELECT * FROM bundle WHERE id % 2 = 1; COMMIT '2';
     ATTACH 'b.csv'; RENAME COLUMN v TO w; RENAME VIEW odd TO uneven; COMMIT '3'`,
  );
  expect(await rows(changes('2, 3', '"my total"'))).toEqual([
    [7, 'delete'],
    [10, 'insert'],
  ]);
  expect(await run(changes('2, 3', 'b.uneven'))).toEqual([{ id: 3n, w: 'c', _change: 'insert' }]);
  expect(await rows(changes('1, 2', 'uneven'))).toEqual([[1, 'a', 'insert']]);
});

test('a call that is wrong says how, and stored SQL cannot make one', async () => {
  const { run } = await newBundle(FILES, FIRST);
  for (const [statement, message] of Object.entries({
    "FROM changes('bundle', 1)": "Write changes('table', from, to)",
    "FROM changes('bun' || 'dle', 0, 1)": 'as a plain string',
    [changes('0, NULL')]: "Write changes('table', from, to)",
    [changes('0, 1.5')]: "Write changes('table', from, to)",
    [changes('-1, 1')]: 'There is no version -1',
    [changes('0, 2')]: 'There is no version 2',
    [changes("0, '1'")]: 'There is no tag 1. A version is given as a number',
    [changes('0, (SELECT 1)')]: 'cannot be given by a subquery',
    [changes('0, 1', 'bundel')]: 'Table bundel does not exist',
    [changes('0, 1', 'x.bundle')]: 'Table x.bundle does not exist',
    [changes('0, 1', 'bundle; x')]: 'is not the name of a table',
    [changes('0, 1', 'bundle_info.history')]: 'compares a bundle or a view',
    [`CREATE VIEW v AS ${changes('0, 1')}`]: 'cannot call changes()',
    [`FILTER WHERE id IN (SELECT id ${changes('0, 1')})`]: 'cannot call changes()',
  }))
    await expect(run(statement), statement).rejects.toThrow(message);
});

test('applying changes(a, b) to version a gives version b', async () => {
  const small = fc.integer({ min: 0, max: 3 });
  const kinds = [
    'attach',
    'attach',
    'widen',
    'delete',
    'update',
    'compact',
    'filter',
    'add',
    'drop',
    'rename',
    'cast',
    'restore',
  ] as const;
  const steps = fc.array(fc.tuple(fc.constantFrom(...kinds), small, small), { minLength: 6, maxLength: 6 });
  const property = fc.asyncProperty(steps, async (drawn) => {
    const { run, bundle } = await newBundle(
      { '0.csv': 'k,a,b\n0,0,0\n1,1,\n1,1,\n2,3,1\n' },
      "ATTACH '0.csv'; COMMIT '0'",
    );
    for (const [i, [kind, x, y]] of drawn.entries()) {
      const extra = kind === 'widen' ? [`,w${i}`, `,${y}`] : ['', ''];
      writeFileSync(`${i + 1}.csv`, `k,a,b${extra[0]}\n${x},${y},${extra[1]}\n1,1,${extra[1]}\n`);
      // A column keeps the first part of its name through renames, and that tells it in another version.
      const column = bundle.schema.at(1 + (x % Math.max(1, bundle.schema.length - 1)))?.name;
      const statement = {
        attach: `ATTACH '${i + 1}.csv'`,
        widen: `ATTACH '${i + 1}.csv'`,
        delete: `DELETE WHERE k = ${x}`,
        update: `UPDATE SET k = ${y} WHERE k = ${x}`,
        compact: 'COMPACT',
        filter: `FILTER WHERE k <> ${x}`,
        add: `ADD COLUMN c${i} AS k + ${y}`,
        drop: column && `DROP COLUMN ${column}`,
        rename: column && `RENAME COLUMN ${column} TO ${column}_${i}`,
        cast: column && `CAST COLUMN ${column} TO VARCHAR`,
        restore: `RESTORE VERSION ${1 + (x % bundle.version)}`,
      }[kind];
      await run(`${statement ?? 'COMPACT'}; COMMIT '${kind}'`);
    }
    const versions = [{ names: [] as string[], rows: [] as any[] }];
    for (let n = 1; n <= bundle.version; n++) {
      const at = `bundle AT (VERSION => ${n})`;
      const names = (await run(`DESCRIBE FROM ${at}`)).map((row) => row.column_name);
      versions.push({ names, rows: await run(`FROM ${at}`) });
    }
    const stem = (name: string) => name.split('_')[0];
    for (const [a, from] of versions.entries()) {
      for (const [b, to] of versions.entries()) {
        if (b === 0 || (Math.abs(a - b) > 1 && (a + b) % 3 > 0)) continue;
        const keyOf = (row: any) =>
          to.names
            .map((name) => Object.entries(row).find(([own]) => stem(own) === stem(name))?.[1] ?? '')
            .join();
        const rows = from.rows.map(keyOf);
        const found = await run(`FROM changes('bundle', ${a}, ${b})`);
        const [deleted, inserted] = ['delete', 'insert'].map((how) =>
          found.filter((row) => row._change === how).map(keyOf),
        ) as [string[], string[]];
        for (const key of deleted) {
          expect(rows).toContain(key);
          expect(inserted).not.toContain(key);
          rows.splice(rows.indexOf(key), 1);
        }
        expect([a, b, [...rows, ...inserted].sort()]).toEqual([a, b, to.rows.map(keyOf).sort()]);
      }
    }
  });
  await fc.assert(property, {
    seed: Number(process.env.FUZZ_SEED ?? 15),
    numRuns: Number(process.env.FUZZ_RUNS ?? 6),
    endOnFailure: true,
  });
});
