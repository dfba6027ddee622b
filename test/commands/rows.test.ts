import { describe, expect, test } from 'vitest';
import { newBundle, reopen } from '../support/bundle.js';

const FILES = { 'a.csv': 'id,kind,n\n1,x,10\n2,y,20\n3,,30\n', 'b.csv': 'id,kind,n\n4,x,40\n5,y,50\n' };
const BOTH = "ATTACH 'a.csv'; ATTACH 'b.csv';";
/** In the order of the rows, which an aggregate does not keep by itself. */
const IDS =
  'SELECT list(id ORDER BY place)::INTEGER[] FROM (SELECT id, row_number() OVER () AS place FROM bundle)';

describe('FILTER', () => {
  test('it survives a rename, outlives its column, and applies to later files', async () => {
    const { rows } = await newBundle(
      FILES,
      "ATTACH 'a.csv'; FILTER WHERE bundle.KIND = 'x'; RENAME COLUMN kind TO k; RENAME COLUMN n TO kind; DROP COLUMN k; ATTACH 'b.csv'",
    );
    expect(await rows()).toEqual([
      [1, 10],
      [4, 40],
    ]);
  });

  test('its subquery sees the bundle as it was before the filter', async () => {
    const { rows } = await newBundle(
      FILES,
      "ATTACH 'a.csv'; FILTER WHERE n > (SELECT avg(n) FROM bundle); ATTACH 'b.csv'",
    );
    expect(await rows(IDS)).toEqual([[[4, 5]]]);
  });

  test('WITH a query reshapes the bundle, which then has no rows to edit', async () => {
    const { rows, run, columns } = await newBundle(
      FILES,
      `ATTACH 'a.csv'; CREATE VIEW v AS SELECT kind FROM bundle WHERE kind = 'x';
       FILTER WITH SELECT kind, max(n) AS n FROM bundle GROUP BY 1; RENAME COLUMN n TO top; FILTER WHERE top > 30; ATTACH 'b.csv'`,
    );
    expect(columns()).toEqual(['kind VARCHAR', 'top BIGINT']);
    expect(await rows('FROM bundle ORDER BY 1')).toEqual([
      ['x', 40],
      ['y', 50],
    ]);
    expect(await rows('FROM v')).toEqual([['x']]);
    await expect(run('DELETE WHERE top > 0')).rejects.toThrow('FILTER WITH');
  });

  test('WITH a query that only filters leaves the rows open to edits', async () => {
    const { rows } = await newBundle(
      FILES,
      `${BOTH} FILTER WITH select * from bundle where n > 20; DELETE WHERE id = 4`,
    );
    expect(await rows(IDS)).toEqual([[[3, 5]]]);
  });
});

describe('DELETE and UPDATE', () => {
  test('only the blocks that they touch are written again, and the rows keep their order', async () => {
    const { run, rows } = await newBundle(FILES, BOTH);
    const before = await run('SHOW BLOCKS');
    await run(
      "DELETE FROM bundle WHERE kind <> 'x' AND id < 4; UPDATE bundle SET n = id, id = n WHERE id = 1",
    );
    const after = await run('SHOW BLOCKS');
    expect(after[1]).toEqual(before[1]);
    expect(after[0]).toMatchObject({ source: 'a.csv', rows: 2n, source_hash: before[0].source_hash });
    expect(await rows()).toEqual([
      [10, 'x', 1],
      [3, null, 30],
      [4, 'x', 40],
      [5, 'y', 50],
    ]);
  });

  test('they leave alone the rows that a filter hides', async () => {
    const { rows } = await newBundle(FILES, `${BOTH} FILTER WHERE n > 20; UPDATE SET n = n + 15`);
    expect(await rows('SELECT id, n FROM bundle')).toEqual([
      [3, 45],
      [4, 55],
      [5, 65],
    ]);
  });

  test('a fraction widens a column of whole numbers, and what is computed from it', async () => {
    const { rows, notices } = await newBundle(
      FILES,
      "ALWAYS UPDATE SET n = n / 4.0 WHERE id = 5; ATTACH 'a.csv'; ADD COLUMN m AS -n; ATTACH 'b.csv'",
    );
    expect(await rows('SELECT n, m FROM bundle WHERE id > 2')).toEqual([
      [30, -30],
      [40, -40],
      [12.5, -12.5],
    ]);
    expect(notices).toContain('Column "n" widened from BIGINT to DOUBLE.');
  });

  test('a column that a block lacks can be set in it', async () => {
    const { rows } = await newBundle(
      { ...FILES, 'c.csv': 'id,note\n6,new\n' },
      "ATTACH 'b.csv'; ATTACH 'c.csv'; UPDATE SET note = 'old' WHERE id = 5",
    );
    expect(await rows('SELECT note FROM bundle')).toEqual([[null], ['old'], ['new']]);
  });

  test('a file that is attached twice is edited twice over', async () => {
    const { rows, notices } = await newBundle(FILES, "ATTACH 'b.csv'; ATTACH 'b.csv'; DELETE WHERE id = 4");
    expect(notices.join()).toContain('now there twice');
    expect(await rows(IDS)).toEqual([[[5, 5]]]);
  });

  test('rows keep their order in a block of many row groups', async () => {
    const { rows } = await newBundle(
      {},
      `EXPORT DATA TO 'a.parquet' SELECT i, 0 AS v FROM range(400000) t(i); ATTACH 'a.parquet';
       UPDATE SET v = 1 WHERE i % 3 = 0; DELETE WHERE i % 7 = 0`,
    );
    const check =
      'SELECT count(*), count(*) FILTER (i <= last OR (v = 1) <> (i % 3 = 0)) AS wrong FROM (SELECT *, lag(i) OVER () AS last FROM bundle)';
    expect(await rows(check)).toEqual([[342_857, 0]]);
  });

  test.each([
    ['CAST COLUMN n TO BIGINT; UPDATE SET n = n / 4.0', `"n" is BIGINT, which cannot hold '2.5'`],
    ["UPDATE SET n = 'many'", `cannot hold 'many'`],
    ['UPDATE SET n = 1, N = 2', 'sets one column twice'],
    ['UPDATE SET nope = 1', 'There is no column nope'],
    ['ADD COLUMN m AS n; UPDATE SET m = 1', 'computed or joined'],
    ["UPDATE SET kind = CASE WHEN id = 5 THEN error('no') END", 'no'],
    ['DELETE WHERE nope', 'nope'],
  ])('%s is refused, and changes no row', async (statement, message) => {
    const { run, rows } = await newBundle(FILES, BOTH);
    await expect(run(statement)).rejects.toThrow(message);
    expect(await rows('SELECT sum(n), count(kind) FROM bundle')).toEqual([[150, 4]]);
  });
});

describe('ALWAYS', () => {
  test('rules that are defined before any data run once on each file, in order', async () => {
    await newBundle(
      FILES,
      "ALWAYS UPDATE SET n = n + 1; ALWAYS DELETE WHERE n = 21 OR kind IS NULL; COMMIT 'Rules'",
    );
    const { rows, run } = await reopen(
      "EXTEND; ATTACH 'a.csv'; RENAME COLUMN n TO m; ATTACH 'b.csv'; COMPACT; COMMIT 'Data'",
    );
    expect(await rows()).toEqual([
      [1, 'x', 11],
      [4, 'x', 41],
      [5, 'y', 51],
    ]);
    await run('ALWAYS UPDATE SET m = m + 1; always update set M = m+1');
    expect(await rows('SELECT m FROM bundle')).toEqual([[12], [42], [52]]);
  });

  test('a rule that names a column which never comes stops the file, and is named', async () => {
    const { run, bundle } = await newBundle(FILES, 'ALWAYS DELETE WHERE mail IS NULL');
    await expect(run("ATTACH 'a.csv'")).rejects.toThrow(
      /a\.csv: ALWAYS DELETE WHERE mail IS NULL would not work/,
    );
    expect(bundle.numRows).toBe(0);
  });

  test('a rule that changes nothing in a file leaves its block as it is', async () => {
    const { run } = await newBundle(
      FILES,
      "ATTACH 'b.csv'; ALWAYS UPDATE SET kind = lower(kind); ALWAYS DELETE WHERE n < 0; ATTACH 'b.csv'",
    );
    const [first, second] = await run('SHOW BLOCKS');
    expect(second.block).toBe(first.block);
  });

  test('a rule can compare arriving rows with those that are there', async () => {
    const { rows } = await newBundle(
      FILES,
      "ATTACH 'a.csv'; ALWAYS DELETE WHERE n > (SELECT min(n) FROM bundle) + 30; ATTACH 'b.csv'",
    );
    expect(await rows(IDS)).toEqual([[[1, 2, 3, 4]]]);
  });

  test('a dropped rule no longer runs, and what it did stays done', async () => {
    const { run, rows } = await newBundle(
      FILES,
      "ATTACH 'a.csv'; ALWAYS DELETE WHERE kind = 'y'; ALWAYS DELETE WHERE id = 4; ALWAYS UPDATE SET n = 0",
    );
    await expect(run("DROP ALWAYS DELETE WHERE kind = 'Y'")).rejects.toThrow('There is no rule');
    await run("DROP ALWAYS DELETE where KIND='y'; DROP ALWAYS UPDATE; ATTACH 'b.csv'");
    expect(await rows('SELECT id, n FROM bundle')).toEqual([
      [1, 0],
      [3, 0],
      [5, 50],
    ]);
    expect(await rows('SHOW RULES')).toEqual([['delete', 'ALWAYS DELETE WHERE id = 4']]);
  });
});

describe('DETACH and REPLACE', () => {
  test('they work on a compacted block from which rows were deleted', async () => {
    const files = { ...FILES, 'c.csv': 'id,kind,n\n6,z,60\n' };
    const { rows, run } = await newBundle(
      files,
      `${BOTH} ATTACH 'c.csv'; COMPACT; DELETE WHERE id IN (2, 4); DETACH './b.csv'`,
    );
    expect(await rows(IDS)).toEqual([[[1, 3, 6]]]);
    await run("REPLACE 'a.csv' WITH 'b.csv'");
    expect(await rows(IDS)).toEqual([[[6, 4, 5]]]);
    await run("DETACH '*.csv'");
    expect(await rows('SHOW COUNT')).toEqual([[0]]);
  });

  test('a REPLACE whose new file is missing keeps the old one', async () => {
    const { run, bundle } = await newBundle(FILES, BOTH);
    await expect(run("REPLACE 'a.csv' WITH 'gone.csv'")).rejects.toThrow('gone.csv');
    await expect(run("DETACH 'c.csv'")).rejects.toThrow('c.csv is not attached');
    expect(bundle.numRows).toBe(5);
  });
});

test.each([
  ['5.5', '5.50'],
  ['5', '+6'],
  ['true', 'yes'],
  ['2024-01-31', '2024-2-1'],
])('a column that held %s and was cast to text is updated to exactly %s', async (held, text) => {
  const session = await newBundle(
    { 'a.csv': `id,x\n1,${held}\n2,${held}\n` },
    `ATTACH 'a.csv'; CAST COLUMN x TO VARCHAR; UPDATE SET x = '${text}' WHERE id = 1`,
  );
  expect(await session.rows('SELECT x FROM bundle')).toEqual([[text], [held]]);
});

test('FILTER WITH tells a star from a column of that name', async () => {
  const session = await newBundle({ 'a.csv': 'id,*\n1,a\n2,b\n' }, "ATTACH 'a.csv'");
  await session.run('FILTER WITH SELECT "*" FROM bundle WHERE id = 2');
  expect(await session.rows()).toEqual([['b']]);
});

test('dates in an order that a later file leaves open are refused with the option that reads them', async () => {
  const session = await newBundle(
    { 'a.csv': 'd\n13/04/2024\n', 'b.csv': 'd\n03/05/2024\n' },
    "ATTACH 'a.csv'",
  );
  await expect(session.run("ATTACH 'b.csv'")).rejects.toThrow('read it with a date_format');
  await session.run("ATTACH 'b.csv' WITH (date_format = '%d/%m/%Y')");
  expect(await session.rows()).toEqual([['2024-04-13'], ['2024-05-03']]);
});
