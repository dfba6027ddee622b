import { describe, expect, test } from 'vitest';
import { identifier, literal } from '../../server/sql/quote.js';
import { newBundle, reopen } from '../support/bundle.js';

/** Statements that attach a Parquet file with the rows of a query, in its exact types. */
const attached = (name: string, query: string) =>
  `EXPORT DATA TO '${name}.parquet' ${query}; ATTACH '${name}.parquet';`;

describe('NORMALIZE', () => {
  test('names follow the rules, and clashes within one file are numbered', async () => {
    const header = 'Total (€),total,2026 Sales,%%,Größe,a b,a-b,A.B';
    const { bundle, run, rows } = await newBundle({
      'a.csv': `${header}\n1,2,3,4,5,6,7,8\n`,
      'b.csv': 'A_B,a/b\n60,70\n',
    });
    await run("ATTACH 'a.csv'; NORMALIZE COLUMN NAMES; ATTACH 'b.csv'");
    expect(bundle.schema.map(({ name }) => name)).toEqual([
      'total',
      'total_2',
      '_2026_sales',
      'column',
      'größe',
      'a_b',
      'a_b_2',
      'a_b_3',
    ]);
    expect(await rows('SELECT a_b, a_b_2, a_b_3 FROM bundle')).toEqual([
      [6, 7, 8],
      [60, 70, null],
    ]);
  });

  test('it may come before any data', async () => {
    const { columns } = await newBundle(
      { 'a.csv': 'Customer ID\n1\n' },
      "NORMALIZE COLUMN NAMES; ATTACH 'a.csv'",
    );
    expect(columns()).toEqual(['customer_id BIGINT']);
  });

  test('columns that merge get a common type, or it is refused whole', async () => {
    const files = { 'a.csv': 'A b\n1\n', 'b.csv': 'a_b\n1.5\n', 'c.csv': 'a-b\nabc\n' };
    const { run, columns, rows } = await newBundle(files, "ATTACH '*.csv'");
    await expect(run('NORMALIZE COLUMN NAMES')).rejects.toThrow(/"a_b".*c\.csv.*'abc'/);
    expect(columns()).toEqual(['A b BIGINT', 'a_b DOUBLE', 'a-b VARCHAR']);
    await run('CAST COLUMN "A b" TO VARCHAR; NORMALIZE COLUMN NAMES');
    expect(await rows()).toEqual([['1'], ['1.5'], ['abc']]);
  });
});

describe('files that differ', () => {
  test('a new column is NULL in older rows, a missing one in newer rows, and both are reported', async () => {
    const { rows, notices } = await newBundle(
      { 'a.csv': 'id,old\n1,x\n', 'b.csv': 'new,ID\ny,2\n' },
      "ATTACH 'a.csv'; ATTACH 'b.csv'",
    );
    expect(await rows()).toEqual([
      [1, 'x', null],
      [2, null, 'y'],
    ]);
    expect(notices.join('\n')).toMatch(/b\.csv: Added the new column "new".*\nb\.csv: It lacks "old"/);
  });

  test.each([
    ['1::INTEGER', '5000000000::BIGINT', 'BIGINT', [1, 5_000_000_000]],
    ['1::BIGINT', '1.5::DOUBLE', 'DOUBLE', [1, 1.5]],
    [
      '9007199254740993::BIGINT',
      '1.5::DOUBLE',
      'DECIMAL(38,18)',
      ['9007199254740993.000000000000000000', '1.500000000000000000'],
    ],
    ['(-1)::BIGINT', '18446744073709551615::UBIGINT', 'DECIMAL(38,0)', [-1, 18446744073709551615n]],
    ['100.5::DECIMAL(4,1)', '0.125::DECIMAL(4,3)', 'DECIMAL(6,3)', ['100.500', '0.125']],
    [
      "DATE '2026-01-02'",
      "TIMESTAMP '2026-01-02 03:04:05'",
      'TIMESTAMP',
      ['2026-01-02T00:00:00', '2026-01-02T03:04:05'],
    ],
    [
      "{'a': 1}",
      "{'a': 2, 'b': 'x'}",
      'STRUCT("a" INTEGER, "b" VARCHAR)',
      [
        { a: 1, b: null },
        { a: 2, b: 'x' },
      ],
    ],
    ['[1]', '[1.5::DOUBLE]', 'DOUBLE[]', [[1], [1.5]]],
    ['NULL::VARCHAR', 'true', 'BOOLEAN', [null, true]],
  ])('%s and then %s widen to %s, with a notice', async (first, second, type, values) => {
    const { columns, rows, notices } = await newBundle(
      {},
      attached('a', `SELECT ${first} AS v`) + attached('b', `SELECT ${second} AS v`),
    );
    expect(columns()).toEqual([`v ${type}`]);
    expect((await rows()).flat()).toEqual(values);
    expect(notices.some((line) => line.startsWith('b.parquet: Column "v"') && line.includes(type))).toBe(
      true,
    );
  });

  test.each([
    ['1', "'12a'", '12a'],
    ['1', "'007'", '007'],
    ['1', 'true', 'true'],
    ["DATE '2026-01-02'", '20260102', '20260102'],
    ['9007199254740993', '1e-300::DOUBLE', '1e-300'],
    ["TIMESTAMP '2026-01-02'", "TIMESTAMPTZ '2026-01-02'", '2026-01-02'],
  ])('%s and then %s are refused with the file, the column and a value', async (first, second, sample) => {
    const { run, rows } = await newBundle({}, attached('a', `SELECT ${first} AS v`));
    await expect(run(attached('b', `SELECT 1 AS extra, ${second} AS v`))).rejects.toThrow(
      new RegExp(`"v".*b\\.parquet.*'${sample}`),
    );
    expect((await rows()).map((row) => row.length)).toEqual([1]);
  });

  test('a column that is empty in one file keeps its values in the files around it', async () => {
    const files = { 'a.csv': 'id,code\n1,\n', 'b.csv': 'id,code\n2,x\n', 'c.csv': 'id,code\n3,\n' };
    const { rows, run } = await newBundle(files, "ATTACH '*.csv'");
    expect(await rows()).toEqual([
      [1, null],
      [2, 'x'],
      [3, null],
    ]);
    await run('COMPACT');
    expect(await rows()).toEqual([
      [1, null],
      [2, 'x'],
      [3, null],
    ]);
  });

  test('numbers that arrive in a text column keep their spelling', async () => {
    const { rows } = await newBundle(
      { 'a.csv': 'code\nA1\n', 'b.csv': 'code\n1.50\n' },
      "ATTACH 'a.csv'; ATTACH 'b.csv'",
    );
    expect(await rows()).toEqual([['A1'], ['1.50']]);
  });

  test('that holds within one glob too', async () => {
    const { rows } = await newBundle({ 'a.csv': 'code\n007\n', 'b.csv': 'code\n1.50\n' }, "ATTACH '*.csv'");
    expect(await rows()).toEqual([['007'], ['1.50']]);
  });

  test('a file may use the old name of a renamed column, or the new one', async () => {
    const files = { 'a.csv': 'old\n1\n', 'b.csv': 'old\n2\n', 'c.csv': 'new\n3\n' };
    const { rows } = await newBundle(
      files,
      "ATTACH 'a.csv'; RENAME COLUMN old TO new; ATTACH 'b.csv'; ATTACH 'c.csv'",
    );
    expect(await rows()).toEqual([[1], [2], [3]]);
  });

  test('a dropped column stays dropped under its old name and its last one', async () => {
    const files = { 'a.csv': 'id,ssn\n1,11\n', 'b.csv': 'id,SSN\n2,x-x\n', 'c.csv': 'id,secret\n3,33\n' };
    const { rows } = await newBundle(
      files,
      "ATTACH 'a.csv'; RENAME COLUMN ssn TO secret; DROP COLUMN secret; ATTACH '[bc].csv'",
    );
    expect(await rows()).toEqual([[1], [2], [3]]);
  });
});

describe('CAST COLUMN', () => {
  test.each([
    ['1.5::DOUBLE', 'INTEGER', '1.5'],
    ['300', 'TINYINT', '300'],
    ["'1.5'", 'BIGINT', '1.5'],
    ["'0042'", 'INTEGER', '0042'],
    ["'abc'", 'DOUBLE', 'abc'],
    ["'12345678901234567890123'", 'DOUBLE', '12345678901234567890123'],
    ['1.255::DOUBLE', 'DECIMAL(10,2)', '1.255'],
    ['9007199254740993', 'DOUBLE', '9007199254740993'],
    ["'2026-01-02 10:00'", 'DATE', '2026-01-02 10:00'],
    ["TIMESTAMP '2026-01-02 10:00:00'", 'DATE', '2026-01-02 10:00:00'],
    ['2', 'BOOLEAN', '2'],
  ])('%s to %s is refused with the file, the column and the value', async (value, type, sample) => {
    const { run, bundle } = await newBundle({}, attached('a', `SELECT ${value} AS v`));
    await expect(run(`CAST COLUMN v TO ${type}`)).rejects.toThrow(
      `"v" cannot be ${type} without losing the value '${sample}' from a.parquet`,
    );
    expect(bundle.status()).toHaveLength(1);
  });

  test.each([
    ["' 1.50 '", 'DECIMAL(5,2)', '1.50'],
    ["'1e3'", 'Float64', 1000],
    ["'-0.10'", 'DOUBLE', -0.1],
    ['2.0::DOUBLE', 'int', 2],
    ["'2026-01-02'", 'DATE', '2026-01-02'],
    ['12', 'Utf8', '12'],
    ["'1 day 0.000001 seconds'", 'INTERVAL', 'P1DT0.000001S'],
  ])('%s to %s gives %j, also after COMPACT', async (value, type, expected) => {
    const { rows } = await newBundle(
      {},
      `${attached('a', `SELECT ${value} AS v`)} CAST COLUMN v TO ${type}; ATTACH 'a.parquet'; COMPACT`,
    );
    expect(await rows()).toEqual([[expected], [expected]]);
  });

  test('older rules and filters go on seeing text, and the cast applies to later files after them', async () => {
    const files = {
      'a.csv': 'price\n$1.50\nask\n',
      'b.csv': 'price\n$2.25\nask\n$-1\n',
      'c.csv': 'price\nfree\n',
    };
    const { run, rows } = await newBundle(
      files,
      `ATTACH 'a.csv' WITH (all_text = true); FILTER WHERE price NOT LIKE 'a%'; ALWAYS UPDATE SET price = replace(price, '$', '');
       CAST COLUMN price TO DOUBLE; ALWAYS DELETE WHERE price < 0 OR price IS NULL; ATTACH 'b.csv' WITH (all_text = true);
       UPDATE SET price = price * 2`,
    );
    expect(await rows()).toEqual([[3], [4.5]]);
    await expect(run("ATTACH 'c.csv'")).rejects.toThrow(/"price" cannot be DOUBLE.*'free' from c\.csv/);
  });

  test('an array of fixed size can be updated, with NULLs in it', async () => {
    const { rows } = await newBundle(
      {},
      `${attached('a', 'FROM (VALUES (1, [1, 2]), (2, NULL), (3, [5, 6])) t(id, v)')}
       CAST COLUMN v TO INTEGER[2]; UPDATE SET v = [7, NULL] WHERE id = 3; EXPORT BUNDLE TO 'c'; OPEN 'c'`,
    );
    expect(await rows('SELECT v FROM bundle')).toEqual([[[1, 2]], [null], [[7, null]]]);
  });

  test('a narrower type does not bring back rows that a filter hides', async () => {
    const { rows } = await newBundle(
      { 'a.csv': 'v\n1.0\n1.4\n' },
      "ATTACH 'a.csv'; FILTER WHERE v = floor(v); CAST COLUMN v TO INTEGER",
    );
    expect(await rows()).toEqual([[1]]);
  });

  test('a computed column can be cast, and later rows must fit', async () => {
    const files = { 'a.csv': 'v\n2\n', 'b.csv': 'v\n3\n' };
    const { run, rows } = await newBundle(
      files,
      "ATTACH 'a.csv'; ADD COLUMN half AS v / 2.0; CAST COLUMN half TO INTEGER",
    );
    expect(await rows()).toEqual([[2, 1]]);
    await expect(run("ATTACH 'b.csv'")).rejects.toThrow(/"half" cannot be INTEGER.*'1\.5'/);
  });
});

describe('ADD, DROP and RENAME COLUMN', () => {
  const files = { 'a.csv': 'id,mail\n1,a@x.org\n', 'b.csv': 'id,mail\n2.5,b@y.org\n' };

  test('a computed column outlives its input, and follows later files and their types', async () => {
    const { rows, columns } = await newBundle(
      files,
      `ATTACH 'a.csv'; ADD COLUMN domain AS split_part(mail, '@', 2); ADD COLUMN twice AS id * 2; DROP COLUMN mail;
       RENAME COLUMN id TO n; ATTACH 'b.csv'`,
    );
    expect(columns()).toEqual(['n DOUBLE', 'domain VARCHAR', 'twice DOUBLE']);
    expect(await rows()).toEqual([
      [1, 'x.org', 2],
      [2.5, 'y.org', 5],
    ]);
  });

  test.each([
    ['ADD COLUMN ID AS 1', 'There is already a column ID'],
    ['ADD COLUMN x AS sum(id)', 'Cannot add the column x'],
    ['ADD COLUMN x AS CAST(mail AS INTEGER)', "'a@x.org'"],
    ['ADD COLUMN x AS nope + 1', 'nope'],
    ['ADD COLUMN x AS __fc2', '__fc2'],
    ['ADD COLUMN x AS to_json(bundle)', 'must name its columns'],
    ['ADD COLUMN x AS 1) FROM bundle UNION SELECT (2', 'Parser Error'],
    ["ADD COLUMN x AS (SELECT content FROM read_text('a.csv'))", 'read_text is not available'],
    ['DROP COLUMN mial', 'Did you mean mail?'],
    ['DROP COLUMN id; DROP COLUMN mail', 'only column'],
    ['RENAME COLUMN id TO MAIL', 'There is already a column'],
    ['CAST COLUMN id TO nonsense', 'nonsense'],
  ])('%s is refused', async (statement, message) => {
    const { run } = await newBundle(files, "ATTACH 'a.csv'");
    await expect(run(statement)).rejects.toThrow(message);
  });

  test('names and values with quotes, semicolons and other scripts stay data', async () => {
    const names = [
      `a"; DROP TABLE bundle; --`,
      "it's",
      '名前',
      '#1',
      'file_row_number',
      'x: [y]\n- z',
      '__proto__',
    ];
    const value = `'); DELETE WHERE true; -- "é\\`;
    const select = names.map((name) => `${literal(value)} AS ${identifier(name)}`);
    const edits = names.map(
      (name) =>
        `UPDATE SET ${identifier(name)} = ${identifier(name)} || '!'; DESCRIBE COLUMN ${identifier(name)} AS ${literal(name)};`,
    );
    await newBundle(
      {},
      `${attached('a', `SELECT ${select}`)} ${edits.join('')} FILTER WHERE "it's" <> ''; COMMIT ${literal(value)}`,
    );
    const { bundle, run } = await reopen();
    expect(bundle.schema.map(({ name, description }) => [name, description])).toEqual(
      names.map((name) => [name, name]),
    );
    expect(Object.entries((await run('SELECT * FROM bundle'))[0])).toEqual(
      names.map((name) => [name, `${value}!`]),
    );
    expect(bundle.history()[0]!.message).toBe(value);
  });
});

test.each(['sum(n) OVER ()', '(SELECT sum(n) FROM bundle)', 'floor(random()) + 300'])(
  'a column that is made by %s can be cast, if no value is lost',
  async (sql) => {
    const { run, rows } = await newBundle(
      { 'a.csv': 'n\n100\n200\n' },
      `ATTACH 'a.csv'; ADD COLUMN c AS ${sql}`,
    );
    await expect(run('CAST COLUMN c TO TINYINT')).rejects.toThrow('300');
    await run('CAST COLUMN c TO BIGINT');
    expect(await rows('SELECT c FROM bundle')).toEqual([[300], [300]]);
  },
);

test('CAST COLUMN means by a type what a query does', async () => {
  const session = await newBundle(
    { 'a.csv': 'a,b\n0.12345,2\n' },
    "ATTACH 'a.csv'; CAST COLUMN a TO DECIMAL; CAST COLUMN b TO INT UNSIGNED",
  );
  expect(session.columns()).toEqual(['a DECIMAL(38,10)', 'b UINTEGER']);
});

test.each(['FILTER WHERE x > 0', 'ALWAYS DELETE WHERE x IS NULL', 'ALWAYS UPDATE SET x = coalesce(x, 0)'])(
  'after %s and a cast that widens, a later value that does not fit is refused',
  async (statement) => {
    const session = await newBundle(
      { 'a.csv': 'x\n5\n', 'b.csv': 'x\n8.5\n', 'c.csv': 'x\n12 EUR\n' },
      `ATTACH 'a.csv'; ${statement}; CAST COLUMN x TO DOUBLE; ATTACH 'b.csv'`,
    );
    await expect(session.run("ATTACH 'c.csv'")).rejects.toThrow("losing the value '12 EUR' from c.csv");
    expect(await session.rows()).toEqual([[5], [8.5]]);
  },
);
