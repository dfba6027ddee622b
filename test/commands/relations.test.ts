import { describe, expect, test } from 'vitest';
import { newBundle, reopen } from '../support/bundle.js';

const FILES = {
  'orders.csv': 'id,Customer ID,total\n1,10,5\n2,20,6\n3,99,7\n',
  'people.csv': 'ID,name\n10,Ann\n20,Bob\n30,Cy\n',
  'more.csv': 'id,name,total\n99,Zed,0\n',
};
const ORDERS = "ATTACH 'orders.csv'; NORMALIZE COLUMN NAMES;";
const ON = 'AS people ON bundle.customer_id = people.id';
const NAMES = 'SELECT id, name FROM bundle ORDER BY id, name';

describe('joins', () => {
  test.each([
    [
      '',
      [
        [1, 'Ann'],
        [2, 'Bob'],
      ],
    ],
    [
      'LEFT',
      [
        [1, 'Ann'],
        [2, 'Bob'],
        [3, null],
      ],
    ],
    [
      'RIGHT',
      [
        [1, 'Ann'],
        [2, 'Bob'],
        [null, 'Cy'],
      ],
    ],
    [
      'FULL',
      [
        [1, 'Ann'],
        [2, 'Bob'],
        [3, null],
        [null, 'Cy'],
      ],
    ],
  ])('a %s JOIN gives its rows, and a clashing column the name of the join', async (how, expected) => {
    await newBundle(FILES, `${ORDERS} ${how} JOIN 'people.csv' ${ON}; COMMIT 'Joined'`);
    const { rows, bundle } = await reopen();
    expect(bundle.schema.map(({ name }) => name)).toEqual([
      'id',
      'customer_id',
      'total',
      'people_id',
      'name',
    ]);
    expect(await rows(NAMES)).toEqual(expected);
    expect(bundle.numRows).toBe(expected.length);
  });

  test('a join survives renames on both sides, and takes later files', async () => {
    const { rows, bundle } = await newBundle(
      FILES,
      `${ORDERS} JOIN 'people.csv' ${ON}; RENAME COLUMN customer_id TO who; RENAME JOIN people TO p; DROP COLUMN p_id; ATTACH 'more.csv' TO p`,
    );
    expect(bundle.schema.map(({ name }) => name)).toEqual(['id', 'who', 'total', 'name', 'p_total']);
    expect(await rows(NAMES)).toEqual([
      [1, 'Ann'],
      [2, 'Bob'],
      [3, 'Zed'],
    ]);
  });

  test.each([
    `NORMALIZE COLUMN NAMES; JOIN ${ON}; ATTACH 'orders.csv'; ATTACH 'people.csv' TO people`,
    `NORMALIZE COLUMN NAMES; JOIN 'people.csv' ${ON}; ATTACH 'orders.csv'`,
  ])('it may be defined before its data: %s', async (statements) => {
    const { rows } = await newBundle(FILES, statements);
    expect(await rows(NAMES)).toEqual([
      [1, 'Ann'],
      [2, 'Bob'],
    ]);
  });

  test('a rule reaches the rows that an inner join hides for now', async () => {
    const { rows } = await newBundle(
      FILES,
      `${ORDERS} JOIN 'people.csv' ${ON}; ALWAYS UPDATE SET total = -total; ATTACH 'orders.csv'; ATTACH 'more.csv' TO people`,
    );
    expect(await rows("SELECT total FROM bundle WHERE name = 'Zed'")).toEqual([[-7], [-7]]);
  });

  test('DELETE and UPDATE can ask about joined columns, even where a row is repeated', async () => {
    const { rows } = await newBundle(
      FILES,
      `${ORDERS} LEFT JOIN 'people.csv' ${ON}; ATTACH 'people.csv' TO people;
       UPDATE SET total = total + 100 WHERE name = 'Ann'; DELETE WHERE name IS NULL; DROP JOIN people`,
    );
    expect(await rows()).toEqual([
      [1, 10, 105],
      [2, 20, 6],
    ]);
  });

  test.each([
    [`JOIN 'people.csv' AS people ON bundle.nope = people.id`, 'nope'],
    [`JOIN 'people.csv' AS people ON id = id`, 'mbiguous'],
    [`JOIN 'people.csv' AS base ON true`, 'There is already a pack base'],
    [
      `JOIN 'people.csv' ${ON}; FILTER WHERE name = 'Ann'; DROP JOIN people`,
      "FILTER WHERE name = 'Ann' uses its columns",
    ],
    ["ATTACH 'people.csv' TO nowhere", 'There is no pack nowhere'],
  ])('%s is refused', async (statements, message) => {
    const { run } = await newBundle(FILES, ORDERS);
    await expect(run(statements)).rejects.toThrow(message);
  });
});

describe('views', () => {
  test('they survive renames of columns and of each other, and see later rows', async () => {
    await newBundle(
      FILES,
      `${ORDERS} CREATE VIEW big AS SELECT * FROM bundle WHERE total > 5; CREATE VIEW sums AS SELECT sum(total) AS s FROM big;
       RENAME COLUMN total TO amount; RENAME VIEW big TO large; ATTACH 'orders.csv'; COMMIT 'Views'`,
    );
    const { run, rows } = await reopen();
    expect(await run('SELECT * FROM large LIMIT 1')).toEqual([{ id: 2n, customer_id: 20n, amount: 6n }]);
    expect(await rows('FROM sums')).toEqual([[26]]);
  });

  test('a dropped column leaves a view of all columns, and one that a view names cannot be dropped', async () => {
    const { run, rows } = await newBundle(
      FILES,
      `${ORDERS} CREATE VIEW v AS SELECT * FROM bundle WHERE total > 6; DROP COLUMN customer_id`,
    );
    expect(await rows('FROM v')).toEqual([[3, 7]]);
    await expect(run('DROP COLUMN total')).rejects.toThrow('The view v would not work');
    await run('DROP VIEW v; DROP COLUMN total');
    await expect(run('FROM v')).rejects.toThrow('does not exist');
  });

  test.each([
    ['CREATE VIEW bundle AS SELECT 1', 'There is already'],
    ["CREATE VIEW v AS SELECT * FROM 'orders.csv'", 'cannot read orders.csv'],
    ['CREATE VIEW v AS SELECT * FROM bundle AT (VERSION => 1)', 'cannot read bundle'],
    ['CREATE VIEW v AS DELETE FROM bundle', 'Only a query that reads'],
    ['CREATE VIEW v AS SELECT ?', 'cannot have parameters'],
    ['CREATE VIEW v AS SELECT 1; CREATE VIEW w AS FROM v; DROP VIEW v', 'The view w reads v'],
  ])('%s is refused', async (statements, message) => {
    const { run } = await newBundle(FILES, ORDERS);
    await expect(run(statements)).rejects.toThrow(message);
  });
});

test('a join can be dropped once the columns computed from it are', async () => {
  const session = await newBundle(
    FILES,
    `${ORDERS} JOIN 'people.csv' ${ON}; ADD COLUMN a AS upper(name); ADD COLUMN b AS a || '!'; DROP COLUMN a`,
  );
  await expect(session.run('DROP JOIN people')).rejects.toThrow('ADD COLUMN a');
  await session.run("DROP COLUMN b; DROP JOIN people; COMMIT 'Plain'");
  expect(await (await reopen()).rows('SELECT * FROM bundle WHERE id = 3')).toEqual([[3, 99, 7]]);
});

test("in a normalized bundle, a join's name is normalized in the columns that take it", async () => {
  const session = await newBundle(
    FILES,
    `${ORDERS} JOIN AS "2026 People" ON bundle.customer_id = "2026 People".id; ATTACH 'people.csv' TO "2026 People"`,
  );
  expect(session.columns()).toContain('_2026_people_id BIGINT');
  await session.run('RENAME JOIN "2026 People" TO "Our Staff"');
  expect(session.columns()).toContain('our_staff_id BIGINT');
});

test('a view follows a rename wherever it names the column', async () => {
  const views = [
    'SELECT * RENAME (total AS amount) FROM bundle',
    'SELECT * REPLACE (0 AS total) FROM bundle',
    'SELECT * EXCLUDE (bundle.total) FROM bundle',
    'SELECT a.id FROM bundle a JOIN bundle b USING (total), range(1)',
    'FROM bundle PIVOT (count(*) FOR id IN (1) GROUP BY total)',
  ];
  const session = await newBundle(
    FILES,
    ORDERS + views.map((sql, i) => `CREATE VIEW v${i} AS ${sql};`).join(''),
  );
  const read = () => Promise.all(views.map((_, i) => session.run(`FROM v${i} ORDER BY 1`)));
  const before = await read();
  await session.run('RENAME COLUMN total TO price');
  expect(await read()).toEqual(before);
});

test.each([
  ["JOIN 'one.csv' AS j ON bundle.id = j.id", "ATTACH 'two.csv' TO j"],
  ["JOIN 'one.csv' AS j ON bundle.id = j.id", 'DROP JOIN j'],
  ["LEFT JOIN 'two.csv' AS j ON bundle.id = j.id; FILTER WHERE j_id IS NULL", "DETACH 'two.csv'"],
  ['FILTER WHERE id = (SELECT min(id) FROM bundle)', 'DELETE WHERE id = 1'],
])('after %s and a cast, %s cannot show a row that does not fit', async (hiding, showing) => {
  const session = await newBundle(
    { 'a.csv': 'id,x\n1,5\n2,five\n', 'one.csv': 'id\n1\n', 'two.csv': 'id\n2\n' },
    `ATTACH 'a.csv'; ${hiding}; CAST COLUMN x TO BIGINT`,
  );
  await expect(session.run(showing)).rejects.toThrow("losing the value 'five' from a.csv");
  expect(await session.rows('SELECT x FROM bundle')).toEqual([[5]]);
});
