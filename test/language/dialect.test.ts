import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { MACRO_NAMES, macroDefinition } from '#dist/server/sql/dialect/macros.js';
import { literal } from '#dist/server/sql/quote.js';
import type { Run } from '../query/support.js';
import { CASES, sampleSession } from './dialect/cases.js';
import { printedRows, valueRows } from './dialect/cells.js';
import { DIFFERENCES, FAILS } from './dialect/differences.js';
import { wasmDataFusion } from './dialect/oracle.js';

let run: Run;

beforeAll(async () => {
  run = await sampleSession();
});

const values = async (sql: string, parameters?: unknown[]) =>
  valueRows((await run(sql, parameters)).rows, 'NULL').join(';');

describe('against datafusion-wasm', () => {
  const cases = CASES.filter(({ needsCurrent }) => !needsCurrent);
  let oracle: (sql: string) => Promise<string>;

  beforeAll(async () => {
    oracle = await wasmDataFusion();
  });

  test('at least 150 queries are compared', () => expect(cases.length).toBeGreaterThanOrEqual(150));

  test.each(cases.filter(({ fails }) => !fails))('$text gives the same rows', async ({ sql }) => {
    expect(valueRows((await run(sql)).rows, '')).toEqual(printedRows(await oracle(sql)));
  });

  test.each(cases.filter(({ fails }) => fails))('$text fails in both', async ({ sql }) => {
    await expect(oracle(sql)).rejects.toBeDefined();
    await expect(run(sql)).rejects.toThrow(/Division by zero|Conversion Error/);
  });
});

test.each(DIFFERENCES)('%s gives %s, as the manual says', async (sql, ours) => {
  expect(await values(sql).catch(() => FAILS)).toBe(ours);
});

test('every macro can be created', async () => {
  const { database } = await run.session.bundle.queries();
  const create = (name: string): string[] => [
    ...macroDefinition(name)!.needs.flatMap(create),
    macroDefinition(name)!.sql,
  ];
  await expect(database.script(MACRO_NAMES.flatMap(create))).resolves.toBeUndefined();
});

describe('SQL stored in a bundle', () => {
  const expression =
    "CAST(price AS INT) / id || initcap(region) || (name ~* 'E') || (qty ^ 5) || log(100) || substr(name, -1, 4)";
  const expected = '2Northtrue22.0an;-1Southtrue-42.0BO';

  test.each([
    ['a query', '', `SELECT ${expression} FROM bundle WHERE id < 3`],
    ['a column', `ADD COLUMN v AS ${expression};`, 'SELECT v FROM bundle WHERE id < 3'],
    ['a view', `CREATE VIEW v AS SELECT ${expression} FROM bundle WHERE id < 3;`, 'SELECT * FROM v'],
    [
      'FILTER WITH',
      `FILTER WITH SELECT ${expression} AS v FROM bundle WHERE id < 3;`,
      'SELECT * FROM bundle',
    ],
    ['an update', `UPDATE SET name = ${expression};`, 'SELECT name FROM bundle WHERE id < 3 ORDER BY id'],
    ['a rule', `ALWAYS UPDATE SET name = ${expression};`, 'SELECT name FROM bundle WHERE id < 3 ORDER BY id'],
  ])('means the same in %s, in a new engine too', async (_, change, query) => {
    const own = await sampleSession();
    await own(change + query);
    await own.session.bundle.stopEngines();
    expect((await own(query)).rows.join(';')).toBe(expected);
  });

  test('a filter spares a query the rows that would divide by zero', async () => {
    const own = await sampleSession();
    const { rows } = await own(
      "FILTER WHERE qty <> 0 AND name ~ '[a-z]'; SELECT id FROM bundle WHERE 14 / qty = 2",
    );
    expect(rows).toEqual([[1n], [6n]]);
  });
});

describe('a result column without an alias', () => {
  test('is named as it was written', async () => {
    const { names } = await run(`SELECT COUNT(*), sum(qty) /* c */ / 2, min(price)::int, 'a"b', true, region,
      b.paid, (SELECT 1 FROM bundle LIMIT 1), NOT paid, region IS DISTINCT FROM 'x' FROM bundle b GROUP BY ALL`);
    expect(names).toEqual([
      'count(*)',
      'sum(qty) / 2',
      'min(price)::int',
      `'a"b'`,
      'true',
      'region',
      'paid',
      '(SELECT 1 FROM bundle LIMIT 1)',
      'NOT paid',
      "region IS DISTINCT FROM 'x'",
    ]);
  });

  test('has that name outside its subquery', async () => {
    expect(await values('SELECT "count(*)" FROM (SELECT count(*) FROM bundle)')).toBe('6');
  });

  test('is told from one with an alias, and from several columns', async () => {
    const { names } =
      await run(`SELECT id + 1 a, id::int "b", id AS from, INTERVAL 1 day d, e: id * 2, id IS NULL f,
      COLUMNS('^qty|price') + 1, unnest({g: 1, h: 2}), CASE WHEN paid THEN 1 END i FROM bundle`);
    expect(names).toEqual(['a', 'b', 'from', 'd', 'e', 'f', 'qty', 'price', 'g', 'h', 'i']);
  });
});

test.each([
  ['SELECT 1_000.5 / (1 + 0), 2 ** 3 / (1 + 1), 7 // 2, 3!', '1000.5,4,3,6'],
  ["SELECT list_filter(['ab', 'c'], x -> x ~ 'b'), [x / x FOR x IN [2]]", '[ab],[1]'],
  ['SELECT CAST(NULL AS MAP(INT, STRUCT(a INT))), (1 IN (1))::int, 1 IN (1)::int', 'NULL,1,1'],
  ['SELECT count(*) FROM bundle USING SAMPLE 100% (bernoulli)', '6'],
  ['SELECT * REPLACE (a / b AS a) FROM (SELECT 7 AS a, 2 AS b)', '3,2'],
  ['SELECT zone::int, rows / range FROM (SELECT 1.9 AS zone, 7 AS rows, 2 AS range)', '1,3'],
  ["SELECT main.sha256('a') LIKE 'ca97%', 'a%' LIKE 'a!%' ESCAPE '!'", 'true,true'],
  ["SELECT 'é', 1 /* ' */, -- \"\n 2\u00a0+\u00a01", 'é,1,3'],
  [
    'SELECT minute(seen), hour(seen), day(seen), dayofyear(seen), isodow(seen), month(seen), quarter(seen) FROM bundle WHERE id = 1',
    '17,10,31,31,3,1,1',
  ],
])("the engine's own SQL still works: %s", async (sql, expected) => {
  expect(await values(sql)).toBe(expected);
});

test('the escapes of JDBC and ODBC are understood', async () => {
  const sql = `SELECT {fn ucase(a.region)}, {fn log({fn abs(-100)})}, {d '2024-01-31'} = a.sold, {t '10:17:45'}, {d: 1}.d
    FROM {oj bundle a LEFT OUTER JOIN bundle b ON a.id = b.id}
    WHERE a.seen = {ts '2024-01-31 10:17:45'} AND 'a%' LIKE 'a' || '!%' {escape '!'}`;
  expect(await values(sql)).toBe('NORTH,2,true,10:17:45,1');
});

test('parameters keep their order and their types through translation', async () => {
  expect(
    await values("SELECT ? / ?, substr('abcdef', ?, ?), CAST(? AS INT), 'a_' LIKE ?", [
      7,
      2,
      0,
      3,
      '5',
      'a\\_',
    ]),
  ).toBe('3,ab,5,true');
  const { bundle } = run.session;
  const sql =
    'SELECT CAST(price AS INT) / id FROM bundle WHERE id = ?::bigint AND name LIKE ? AND price / ? > 1';
  const queries = await bundle.queries();
  const { parameters } = await queries.describe(await queries.gate({ kind: 'rows', sql }), {
    editions: [bundle.edition],
  });
  expect(parameters).toEqual([{ id: 'BIGINT' }, { id: 'VARCHAR' }, { id: 'DOUBLE' }]);
});

test.each([
  "seen > '2026-01-01'::TIMESTAMP",
  "seen > to_timestamp('2026-01-01T00:00:00+01:00')",
  "CAST(seen AS TIMESTAMP) > '2026-01-01'::DATE",
  'CAST(id AS BIGINT) = 24 * 60 / (1 + 1)',
  "CAST(name AS VARCHAR) LIKE 'a%'",
])('%s is still tested in the scan', async (condition) => {
  const plan = await values(`EXPLAIN SELECT qty FROM bundle WHERE ${condition}`);
  expect(plan).toMatch(/SCAN: .*filters=/);
  expect(plan).not.toMatch(/FILTER|CASE/);
});

test('a cast to an integer cuts a decimal of any width off exactly', async () => {
  const casts = [
    '123456789012345678.9',
    '0.99999999999999999999',
    '-.99999999999999999999',
    '-2.5::DECIMAL(30, 1)',
    '7::DECIMAL(20, 0)',
  ];
  expect(await values(`SELECT ${casts.map((number) => `CAST(${number} AS BIGINT)`).join(', ')}`)).toBe(
    '123456789012345678,0,0,-2,7',
  );
});

test('a cast to a timestamp keeps the ends of its range', async () => {
  const texts = ['-infinity', 'infinity', '0001-01-01 (BC)', '294246-12-31 23:59:59.999999'];
  const same = texts.map((text) => `'${text}'::TIMESTAMP = TIMESTAMP '${text}'`);
  expect(await values(`SELECT ${same.join(', ')}`)).toBe('true,true,true,true');
});

test('strings stay as they are, whatever they hold', async () => {
  const piece = fc.constantFrom(
    "'",
    '"',
    '\\',
    '--',
    '/*',
    '$$',
    '\n',
    ' ',
    '\u00a0',
    'é',
    '(',
    ';',
    'ln(1) / x::int',
    'E',
  );
  await fc.assert(
    fc.asyncProperty(fc.array(piece), async (pieces) => {
      const text = pieces.join('');
      expect((await run(`SELECT ${literal(text)}::text || '' FROM bundle LIMIT 1`)).rows).toEqual([[text]]);
    }),
    { seed: 3, numRuns: 60 },
  );
});

test('arithmetic keeps its precedence, however it is bracketed', async () => {
  const { term } = fc.letrec<{ term: string }>((tie) => ({
    term: fc.oneof(
      { maxDepth: 4 },
      fc.integer({ min: -9, max: 9 }).map(String),
      fc
        .tuple(tie('term'), fc.constantFrom('+', '-', '*', '/', '%'), tie('term'), fc.boolean())
        .map(([a, operator, b, isBracketed]) =>
          isBracketed ? `(${a} ${operator} ${b})` : `${a} ${operator} ${b}`,
        ),
    ),
  }));
  // JavaScript's BigInt has the same precedence, cuts quotients off alike, and also refuses a zero divisor.
  const evaluate = async (text: string) => String(new Function(`return ${text.replace(/\d/g, '$&n')}`)());
  await fc.assert(
    fc.asyncProperty(term, async (text) => {
      const failure = (error: Error) => error.message.slice(0, 16);
      expect(await values(`SELECT ${text}`).catch(failure)).toBe(await evaluate(text).catch(failure));
    }),
    { seed: 3, numRuns: 150 },
  );
});

test('an error names what the user wrote, and where', async () => {
  await expect(run('SELECT 1 / 0')).rejects.toThrow(
    'Division by zero. To get NULL there, divide by nullif(divisor, 0).',
  );
  await expect(run('SELECT price::int / id,\n  FROM FROM')).rejects.toThrow('near "FROM" (line 2, column 8)');
  await expect(run('SELECT (1')).rejects.toThrow('syntax error at end of input');
  await expect(run('SELECT initcap(nmae) FROM bundle')).rejects.toThrow(/"nmae" not found[\s\S]*"name"/);
});
