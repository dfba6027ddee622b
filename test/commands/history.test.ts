import { appendFileSync, cpSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { LocalStore } from '../../connectors/stores/local.js';
import { withLease } from '../../server/bundle/lease.js';
import { TOPICS } from '../../server/language/commands/show.js';
import { newBundle, reopen } from '../support/bundle.js';
import { flightcase, sql } from '../support/command.js';

const FILES = { 'a.csv': 'id,v\n1,a\n2,b\n', 'b.csv': 'id,v\n3,c\n', 'c.csv': 'id,v,w\n4,d,1.5\n' };
const TWO_VERSIONS = "ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'; DELETE WHERE id = 1; COMMIT 'Two';";
const ids = async (session: { rows(query: string): Promise<any[][]> }, from = 'bundle') =>
  (await session.rows(`SELECT id FROM ${from}`)).flat();

describe('drafts', () => {
  test('a session sees its changes at once, and others after COMMIT', async () => {
    const writer = await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'");
    expect([await ids(writer), await ids(await reopen())]).toEqual([
      [1, 2, 3],
      [1, 2],
    ]);
    await writer.run("COMMIT 'Two'");
    expect(await ids(await reopen())).toEqual([1, 2, 3]);
  });

  test('UNDO takes back the last changes, and RESET all of them', async () => {
    const session = await newBundle(
      FILES,
      "ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'; DELETE WHERE id = 1; SET NAME 'n'; DROP COLUMN v",
    );
    await session.run('UNDO; UNDO LAST 2');
    expect(await session.rows('SHOW STATUS')).toEqual([[1, 'Attach b.csv']]);
    expect(await ids(session)).toEqual([1, 2, 3]);
    await expect(session.run('UNDO LAST 2')).rejects.toThrow('1 change is not committed');
    await session.run("RESET; COMMIT 'Nothing'");
    expect([await ids(session), session.bundle.version]).toEqual([[1, 2], 1]);
  });

  test.each(["ATTACH 'b.csv'", "COMMIT 'x'", 'DELETE WHERE true', 'RESTORE VERSION 1', 'COMPACT', 'VACUUM'])(
    '%s needs EXTEND',
    async (statement) => {
      await newBundle(FILES, TWO_VERSIONS);
      await expect(reopen(statement)).rejects.toThrow('Run EXTEND');
    },
  );

  test('CREATE refuses a bundle that exists, unless told not to', async () => {
    const session = await newBundle(FILES, TWO_VERSIONS);
    await expect(session.run("CREATE 'b'")).rejects.toThrow('already exists');
    await session.run("CREATE 'b' IF NOT EXISTS; ATTACH 'c.csv'; COMMIT 'Three'");
    expect(await ids(await reopen())).toEqual([2, 3, 4]);
  });

  test('a query that has begun keeps its rows through a commit', async () => {
    const { bundle, run } = await newBundle(
      {},
      "EXPORT DATA TO 'a.parquet' FROM range(3000000); ATTACH 'a.parquet'; ATTACH 'a.parquet'",
    );
    let rows = 0;
    for await (const batch of bundle.streamBatches()) {
      if (rows === 0) await run("DETACH 'a.parquet'; COMMIT 'Empty'");
      rows += batch.numRows;
    }
    expect([rows, bundle.numRows]).toEqual([6_000_000, 0]);
  });
});

describe('versions', () => {
  test('any version can be read, opened and restored as a new commit', async () => {
    const session = await newBundle(
      FILES,
      `${TWO_VERSIONS} RESTORE VERSION 1; ATTACH 'c.csv'; COMMIT 'Back'`,
    );
    expect(await ids(session, 'bundle AT (VERSION => 2)')).toEqual([2, 3]);
    expect(await ids(await reopen())).toEqual([1, 2, 4]);
    expect(await ids(await reopen("OPEN 'b' AT VERSION 1"))).toEqual([1, 2]);
    await expect(reopen("OPEN 'b' AT VERSION 4")).rejects.toThrow('has versions 1 to 3');
    await expect(reopen("OPEN 'b' AT VERSION 0")).rejects.toThrow('has versions 1 to 3');
    await expect(reopen("OPEN 'b' AT VERSION 1; EXTEND")).rejects.toThrow('RESTORE VERSION 1');
  });

  test('DIFF lists columns and blocks, and counts rows', async () => {
    const { rows } = await newBundle(
      FILES,
      `${TWO_VERSIONS} ATTACH 'c.csv'; RENAME COLUMN v TO u; UPDATE SET u = 'z' WHERE id = 2; COMMIT 'Three'; COMPACT; COMMIT 'Four'`,
    );
    expect(
      (await rows('DIFF VERSION 2 TO 3')).map(([kind, change, name, , count]) => [kind, change, name, count]),
    ).toEqual([
      ['column', 'added', 'w', null],
      ['column', 'renamed', 'u', null],
      ['block', 'added', 'a.csv', 1],
      ['block', 'added', 'c.csv', 1],
      ['block', 'removed', 'a.csv', 1],
      ['rows', 'added', null, 2],
      ['rows', 'removed', null, 1],
    ]);
    expect((await rows('DIFF VERSION 3 TO 4')).slice(-2).map((row) => row[4])).toEqual([0, 0]);
  });

  test('EXTEND TO makes a bundle of its own, with the history so far', async () => {
    await newBundle(FILES, TWO_VERSIONS);
    await reopen("OPEN 'b' AT VERSION 1; EXTEND TO 'fork'; ATTACH 'c.csv'; COMMIT 'Forked'");
    expect(await ids(await reopen())).toEqual([2, 3]);
    rmSync('b', { recursive: true });
    const fork = await reopen('VERIFY DATA', 'fork');
    expect(fork.bundle.history().map(({ message }) => message)).toEqual(['One', 'Forked']);
    expect(await ids(fork)).toEqual([1, 2, 4]);
  });

  test("a copied folder opens anywhere, even at a path with a glob's characters", async () => {
    await newBundle(FILES, TWO_VERSIONS);
    cpSync('b', "year=1/it's [a]*", { recursive: true });
    rmSync('b', { recursive: true });
    expect(await (await reopen('', "year=1/it's [a]*")).rows()).toEqual([
      [2, 'b'],
      [3, 'c'],
    ]);
  });

  test('every SHOW is a table of bundle_info, and none reads a block', async () => {
    await newBundle(
      FILES,
      `${TWO_VERSIONS} SET NAME 'N'; SET DESCRIPTION 'D'; ADD COLUMN x AS id + 1; CREATE VIEW w AS FROM bundle; COMMIT 'Three'`,
    );
    rmSync('b/blocks', { recursive: true });
    const { run, bundle } = await reopen();
    for (const topic of TOPICS)
      expect(await run(`SHOW ${topic}`)).toEqual(await run(`SELECT * FROM bundle_info.${topic}`));
    expect(await run('SHOW DETAILS')).toMatchObject([{ name: 'N', description: 'D', version: 3n }]);
    expect([await run('SHOW COUNT'), bundle.numRows, bundle.schema.length]).toEqual([[{ count: 2n }], 2, 3]);
    await expect(run('FROM bundle')).rejects.toThrow(/blocks\/\w+\.parquet is missing/);
  });

  test('SYNTAX finds commands by their keywords', async () => {
    const { rows } = await newBundle({});
    expect((await rows('SYNTAX rename view')).map(([form]) => form)).toEqual(['RENAME VIEW old TO new']);
    await expect(rows('SYNTAX atach')).rejects.toThrow('Did you mean ATTACH?');
  });
});

describe('upkeep', () => {
  test('VERIFY DATA names a changed block and a missing one', async () => {
    const { run } = await newBundle(FILES, `${TWO_VERSIONS} VERIFY DATA`);
    const [first, second] = (await run('SHOW BLOCKS')).map(({ block }) => block);
    appendFileSync(`b/${first}`, 'x');
    rmSync(`b/${second}`);
    await expect(run('VERIFY DATA')).rejects.toThrow(
      `${first} (from a.csv) has changed; ${second} (from b.csv) is missing`,
    );
    await run("REPLACE 'a.csv' WITH 'a.csv'; REPLACE 'b.csv' WITH 'b.csv'; COMMIT 'Mended'; VERIFY DATA");
  });

  test('COMPACT merges neighbours up to the size that is set', async () => {
    const session = await newBundle(
      FILES,
      "ATTACH '*.csv'; ATTACH 'b.csv'; SAVE CONFIG compact_block_rows = 3; COMPACT",
    );
    expect(await session.rows('SELECT source, rows FROM bundle_info.blocks')).toEqual([
      ['a.csv, b.csv', 3],
      ['c.csv, b.csv', 2],
    ]);
    expect(await ids(session)).toEqual([1, 2, 3, 4, 3]);
  });

  test('VACUUM removes leftovers, with KEEP what only older versions need, and nothing of anyone else', async () => {
    const session = await newBundle(FILES, TWO_VERSIONS);
    const [orphan, unfinished, foreign] = [
      `b/blocks/${'0'.repeat(64)}.parquet`,
      `b/blocks/.${crypto.randomUUID()}.tmp`,
      'b/blocks/notes.txt',
    ];
    for (const path of [orphan, unfinished, foreign]) writeFileSync(path, 'x');
    await session.run('VACUUM');
    expect([orphan, unfinished, foreign].map(existsSync)).toEqual([false, false, true]);
    expect(await ids(session, 'bundle AT (VERSION => 1)')).toEqual([1, 2]);
    await session.run('VACUUM KEEP 1 VERSIONS; VERIFY DATA');
    expect(readdirSync('b/blocks')).toHaveLength(3);
    await expect(ids(session, 'bundle AT (VERSION => 1)')).rejects.toThrow('VACUUM');
    await expect(session.run('RESTORE VERSION 1')).rejects.toThrow('Version 1 cannot be restored');
  });

  test("VACUUM spares another writer's draft, even of a block that it removes", async () => {
    const vacuumer = await newBundle(FILES, TWO_VERSIONS);
    const writer = await reopen("EXTEND; ATTACH 'a.csv'");
    const restorer = await reopen('EXTEND; RESTORE VERSION 1');
    await vacuumer.run('VACUUM KEEP 1 VERSIONS');
    await expect(restorer.run("COMMIT 'Too late'")).rejects.toThrow('is missing');
    await writer.run("COMMIT 'Again'");
    expect(await ids(await reopen('VERIFY DATA'))).toEqual([2, 3, 1, 2]);
  });

  test.each([
    ['commit', 'vacuum'],
    ['vacuum', 'commit'],
  ] as const)('a %s under way keeps a %s waiting', async (first, second) => {
    await newBundle(FILES, TWO_VERSIONS);
    const store = new LocalStore('b');
    const order: string[] = [];
    let waiting: Promise<unknown> | undefined;
    await withLease(store, first, async () => {
      waiting = withLease(store, second, async () => order.push(second));
      await sleep(300);
      order.push(first);
    });
    await waiting;
    expect(order).toEqual([first, second]);
  });
});

describe('several writers', () => {
  test('eight processes that append at once, beside VACUUM, all land, each exactly once', async () => {
    const writers = [0, 1, 2, 3, 4, 5, 6, 7];
    const files = Object.fromEntries(
      writers.map((i) => [`${i}.csv`, `Writer ID,n,${i % 2 ? 'odd' : 'even'}\n${i},${i}.5,x\n${i},-1,x\n`]),
    );
    await newBundle(
      files,
      "NORMALIZE COLUMN NAMES; ALWAYS DELETE WHERE n < 0; ALWAYS UPDATE SET n = n * 2; COMMIT 'Rules'",
    );
    await Promise.all([
      ...writers.map((i) => sql('.', `EXTEND; ATTACH '${i}.csv'; COMMIT 'Writer ${i}'`, 'b')),
      sql('.', `EXTEND; ${'VACUUM KEEP 1 VERSIONS;'.repeat(40)}`, 'b'),
    ]);
    const { rows, bundle } = await reopen('VERIFY DATA');
    expect(await rows('SELECT writer_id, n, odd, even FROM bundle ORDER BY 1')).toEqual(
      writers.map((i) => [i, 2 * i + 1, i % 2 ? 'x' : null, i % 2 ? null : 'x']),
    );
    expect([bundle.version, bundle.schema.length]).toEqual([9, 4]);
  });

  test('an append follows another that widened a type and added the same column', async () => {
    const first = await newBundle({ ...FILES, 'd.csv': 'id,w\n5.5,2\n' }, "ATTACH 'a.csv'; COMMIT 'One'");
    const second = await reopen("EXTEND; ATTACH 'c.csv'");
    await first.run("ATTACH 'd.csv'; COMMIT 'First'");
    await second.run("COMMIT 'Second'");
    expect((await (await reopen()).rows()).slice(2)).toEqual([
      [5.5, null, 2],
      [4, 'd', 1.5],
    ]);
  });

  test.each([
    ["ATTACH 'c.csv'", 'DROP COLUMN v'],
    ['DELETE WHERE id = 2', 'COMPACT'],
    ["UPDATE SET v = 'x'", "UPDATE SET v = 'y'"],
    ['ALWAYS DELETE WHERE id > 3', "ATTACH 'c.csv'"],
  ])('after %s, a commit of %s is a conflict, and keeps its draft', async (winning, losing) => {
    const winner = await newBundle(FILES, TWO_VERSIONS);
    const loser = await reopen(`EXTEND; ${losing}`);
    await winner.run(`${winning}; COMMIT 'Won'`);
    await expect(loser.run("COMMIT 'Lost'")).rejects.toMatchObject({
      code: 'conflict',
      message: expect.stringContaining("'Won'"),
    });
    expect([loser.bundle.status().length, (await reopen()).bundle.version]).toEqual([1, 3]);
  });

  test('of two that CREATE one bundle, the second is told', async () => {
    const late = await newBundle(FILES, "ATTACH 'a.csv'");
    expect((await flightcase(['sql', '-c', "CREATE 'b'; ATTACH 'b.csv'; COMMIT 'First'"])).status).toBe(0);
    await expect(late.run("COMMIT 'Second'")).rejects.toThrow('has just created');
  });
});

test('COMPACT leaves NORMALIZE free to make one column of two spellings', async () => {
  const session = await newBundle(
    { 'a.csv': 'Customer ID\n1\n', 'b.csv': 'Customer ID\n2\n', 'c.csv': 'customer_id\n3\n' },
    "ATTACH '*.csv'; COMPACT; NORMALIZE COLUMN NAMES",
  );
  expect(session.notices).toContain('Merged 2 blocks into 1.');
  expect(await session.rows()).toEqual([[1], [2], [3]]);
});

test('DETACH and REPLACE take the folder that ATTACH took', async () => {
  const session = await newBundle(
    { 'q1/a.csv': 'id\n1\n', 'q1/b.csv': 'id\n2\n', 'q10/a.csv': 'id\n3\n' },
    "ATTACH 'q1'; ATTACH 'q10'; REPLACE 'q1/' WITH 'q1'",
  );
  expect(await ids(session)).toEqual([3, 1, 2]);
  await session.run("DETACH 'q1'");
  expect(await ids(session)).toEqual([3]);
});
