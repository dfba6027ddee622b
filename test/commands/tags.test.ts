import { afterEach, expect, test, vi } from 'vitest';
import { EMPTY_SNAPSHOT } from '../../server/bundle/snapshot.js';
import { complete } from '../../server/cli/completion.js';
import { newBundle, reopen } from '../support/bundle.js';

const FILES = { 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n', 'c.csv': 'id\n3\n' };
const TWO = "ATTACH 'a.csv'; COMMIT 'a'; ATTACH 'b.csv'; COMMIT 'b';";
const TAGS = 'SELECT name, version FROM bundle_info.tags';

afterEach(() => vi.useRealTimers());

test('a tag names the open version, or after other changes the one that its commit makes', async () => {
  const { run, rows } = await newBundle(FILES, "CREATE TAG empty; COMMIT 'none'");
  await run(`CREATE TAG '2026-Q1'; CREATE TAG "v1.0"; ATTACH 'a.csv'; CREATE TAG next`);
  expect((await run('SHOW TAGS')).map(({ author }) => author === null)).toEqual([false, true, true, true]);
  expect(await rows("FROM bundle AT (TAG => 'next')")).toEqual([[1]]);
  await run("ATTACH 'b.csv'; COMMIT 'two'");
  const other = await reopen();
  expect(await other.rows(TAGS)).toEqual([
    ['empty', 1],
    ['2026-Q1', 1],
    ['v1.0', 1],
    ['next', 2],
  ]);
  expect(await other.rows("FROM bundle AT (TAG => 'NEXT')")).toEqual([[1], [2]]);
  await expect(other.run('CREATE TAG x')).rejects.toThrow('open for reading');
});

test('tags are undone like other changes, and RESTORE leaves them alone', async () => {
  const { run, rows, bundle } = await newBundle(FILES, TWO);
  await bundle.createTag('one', 1).createTag('two').createTag('undone').undo().commit('tags');
  await run("RESTORE VERSION 1; COMMIT 'back'; DROP TAG one; RESET");
  expect(await rows(TAGS)).toEqual([
    ['one', 1],
    ['two', 2],
  ]);
  await bundle.dropTag('ONE').createTag('One', 4).commit('moved');
  expect(bundle.tags().map(({ name, version }) => [name, version])).toEqual([
    ['two', 2],
    ['One', 4],
  ]);
});

test('after a lost race a tag names the version that was meant, and a name that was taken is a conflict', async () => {
  const { run, rows } = await newBundle(FILES, TWO);
  const late = await reopen("EXTEND; CREATE TAG before; ATTACH 'c.csv'; CREATE TAG after");
  const rival = await reopen('EXTEND; CREATE TAG MINE AT VERSION 1');
  await run("CREATE TAG mine; COMMIT 'first'");
  await late.run("COMMIT 'second'");
  expect(await late.rows(TAGS)).toEqual([
    ['mine', 2],
    ['before', 2],
    ['after', 4],
  ]);
  await expect(rival.run("COMMIT 'third'")).rejects.toMatchObject({ code: 'conflict' });
  expect(await rows(TAGS)).toEqual([['mine', 2]]);
});

test('what cannot be tagged or dropped is refused, and changes nothing', async () => {
  const { run, bundle } = await newBundle(
    FILES,
    `${TWO} DELETE WHERE id = 1; COMMIT 'c'; VACUUM KEEP 1 VERSIONS`,
  );
  await run("CREATE TAG release; COMMIT 'tag'");
  for (const [statement, message] of Object.entries({
    'CREATE TAG RELEASE': 'There is already a tag RELEASE.',
    'DROP TAG relaese': /There is no tag relaese\..*release/,
    'CREATE TAG x AT VERSION 5': 'There is no version 5: the bundle has versions 1 to 4.',
    'CREATE TAG x AT VERSION 0': 'There is no version 0',
    'CREATE TAG x AT VERSION 1': /Version 1 cannot be tagged.*VACUUM/,
    "CREATE TAG ''": 'expected a name for the tag',
  }))
    await expect(run(statement)).rejects.toThrow(message);
  await expect(bundle.createTag('x', 1.5)).rejects.toThrow('There is no version 1.5');
  expect(bundle.status()).toEqual([]);
});

test('AT (TAG) reads tables, views and bundle_info, with aliases and parameters', async () => {
  const { rows, bundle } = await newBundle(
    FILES,
    `ATTACH 'a.csv'; CREATE VIEW v AS SELECT id * 10 AS ten FROM bundle; CREATE TAG 'it''s é'; COMMIT 'a';
     ATTACH 'b.csv'; COMMIT 'b'`,
  );
  const at = "AT (TAG => 'it''s é')";
  for (const from of [
    `bundle ${at} AS t`,
    `bundle t ${at}`,
    `b.bundle AS t(id) ${at}`,
    "bundle at(tag=>'it''s' || ' é') t",
  ])
    expect(await rows(`SELECT t.id FROM ${from}`)).toEqual([[1]]);
  expect(await rows(`FROM v ${at}`)).toEqual([[10]]);
  expect(await rows(`FROM bundle_info.count ${at}`)).toEqual([[1]]);
  const query = (sql: string, ...values: any[]) => bundle.query(sql, values).toArray();
  expect(
    await query('SELECT ? AS a, bundle.id FROM bundle AT (TAG => ?) WHERE id < ?', 'x', "it's é", 9),
  ).toEqual([{ a: 'x', id: 1n }]);
  expect(await query('SELECT t.n FROM bundle AT (VERSION => $2) t(n) WHERE n > $1', 1, 2)).toEqual([
    { n: 2n },
  ]);
  await expect(query('FROM bundle AT (TAG => ?)', null)).rejects.toThrow('A tag is given as');
  await expect(rows('FROM bundle AT (TAG => 1)')).rejects.toThrow('A tag is given as');
  await expect(rows("FROM bundle AT (VERSION => '1')")).rejects.toThrow('A version is given as');
  await expect(rows("FROM bundle AT (TAG => 'nope')")).rejects.toThrow('There is no tag nope.');
  await expect(rows(`CREATE VIEW w AS FROM bundle ${at}`)).rejects.toThrow('at another version');
});

test('AT (TIMESTAMP) reads the highest version that was committed by then, even when clocks disagree', async () => {
  const { run, rows, bundle } = await newBundle(FILES);
  for (const [file, time] of Object.entries({ a: '2020-01-01T12:00Z', b: '2020-03-01', c: '2020-02-01' })) {
    vi.useFakeTimers({ toFake: ['Date'], now: new Date(time) });
    await run(`ATTACH '${file}.csv'; COMMIT '${file}'`);
  }
  vi.useRealTimers();
  const versionAt = async (time: string) =>
    (await rows(`SELECT max(id) FROM bundle AT (TIMESTAMP => ${time})`))[0]?.[0];
  for (const [time, version] of Object.entries({
    "'2020-01-01 12:00:00'": 1,
    "TIMESTAMP '2020-01-31 23:59:59.999999'": 1,
    "TIMESTAMPTZ '2020-02-01 00:30:00+01'": 1,
    "'2020-02-01T00:30:00+01:00'": 1,
    "DATE '2020-02-01'": 3,
    "'2020-01-15'::DATE": 1,
    "CAST('2020-01-15' AS TIMESTAMP)": 1,
    "to_timestamp('2020-01-15T00:00:00')": 1,
    "now() - INTERVAL '1 day'": 3,
    current_date: 3,
  }))
    expect([time, await versionAt(time)]).toEqual([time, version]);
  expect(await bundle.query('FROM bundle AT (TIMESTAMP => ?)', [new Date('2020-01-02')]).toArray()).toEqual([
    { id: 1n },
  ]);
  for (const [time, message] of Object.entries({
    "'2020-01-01 11:59:59.9999'": 'the first was committed at 2020-01-01T12:00:00.000Z',
    NULL: 'It cannot be NULL',
    "'soon'": 'cannot be worked out',
    id: 'cannot be worked out',
    '(SELECT max(timestamp) FROM bundle_info.history)': 'cannot be given by a subquery',
    "getenv('HOME')": 'not available',
  }))
    await expect(versionAt(time)).rejects.toThrow(message);
});

test("the shell completes a tag's name", () => {
  const tags = ['2026-Q1', 'final'].map((name) => ({ name, version: 1, author: '', timestamp: '' }));
  const completions = (text: string) => complete(text, { snapshot: EMPTY_SNAPSHOT, tags })[0];
  expect(completions('DROP TAG ')).toEqual(['"2026-Q1"', 'final']);
  expect(completions("FROM bundle AT (TAG => '20")).toEqual(["2026-Q1'"]);
  expect(completions("FROM changes('bundle', 1, 'f")).toEqual(["final'"]);
  expect(completions('SHOW TAG')).toEqual(['TAG', 'TAGS']);
});
