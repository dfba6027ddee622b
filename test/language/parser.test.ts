import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../server/config/limits.js';
import { parseScript } from '../../server/language/parser.js';
import { identifier, literal } from '../../server/sql/quote.js';

const parse = (text: string) => [...parseScript(text, DEFAULT_LIMITS)];

test.each([
  ["create 'a' If Not Exists", { type: 'create', path: 'a', ifNotExists: true }],
  ["OPEN $$it's$$ AT VERSION 3", { type: 'open', path: "it's", version: 3 }],
  [
    `ATTACH 'a.csv' TO "my pack" WITH (Header = false, skip_rows = 2, null_values = ['', 'NA'], columns = {"a b": 'DATE'}, n = -1.50)`,
    {
      pack: 'my pack',
      options: {
        header: false,
        skip_rows: 2,
        null_values: ['', 'NA'],
        columns: { 'a b': 'DATE' },
        n: '-1.50',
      },
    },
  ],
  [
    'UPDATE bundle SET a = f(1, 2), "b,c" = [1, 2] WHERE s = \' where \' -- why',
    {
      edit: {
        assignments: [
          { column: 'a', sql: 'f(1, 2)' },
          { column: 'b,c', sql: '[1, 2]' },
        ],
        condition: "s = ' where '",
      },
    },
  ],
  [
    "LEFT OUTER JOIN 'r.csv' AS r ON a = r.b",
    { type: 'join', how: 'left', from: 'r.csv', name: 'r', condition: 'a = r.b' },
  ],
  ['JOIN AS r ON true', { type: 'join', how: 'inner', from: undefined }],
  [
    "EXPORT DATA TO 'a.csv' WITH t AS (SELECT 1) FROM t",
    { options: {}, query: 'WITH t AS (SELECT 1) FROM t' },
  ],
  ['SHOW TABLES', { type: 'query' }],
  ['SHOW CATALOGS', { request: { kind: 'rows' } }],
  ['show full tables from sales', { request: { kind: 'rows' } }],
  ['SHOW FULL COLUMNS FROM sales.bundle', { request: { kind: 'columns' } }],
  ['SHOW FULL COLUMNS', { request: { kind: 'columns' } }],
  ['SHOW COLUMNS', { type: 'show', topic: 'columns' }],
  ['EXPLAIN ANALYZE FROM bundle', { request: { kind: 'explain', analyze: true } }],
  ['DESCRIBE function', { request: { kind: 'describe', isTable: true } }],
  ['DESCRIBE bundle', { type: 'query' }],
  ["DESCRIBE COLUMN c AS 'x'", { type: 'describeColumn' }],
  ['(SELECT 1)', { type: 'query' }],
])('%s is understood', (text, command) => {
  expect(parse(text)).toMatchObject([command]);
});

test('a semicolon in a string, a name or a comment does not end a statement', () => {
  const script = `;SELECT ';', "a;b", $t$;$t$, E'\\';' /* ; /* ; */ ; */ AS x -- ;\n;; RESET;`;
  expect(parse(script).map(({ type }) => type)).toEqual(['query', 'reset']);
});

test.each([
  ['RESET;\n  RENAME COLUMN é ot b', 'line 2, column 19: expected TO, but found ot.'],
  ['COMMIT', 'line 1, column 7: expected a message in single quotes, but found the end of the statement.'],
  ["ATTACH 'a' INTO b", 'expected TO, WITH (…) or the end of the statement, but found INTO.'],
  ['FILTER x > 1', 'expected WHERE or WITH, but found x.'],
  ["ATTACH 'a", 'a quote or comment that is never closed'],
  ["ATACH 'a'", 'Did you mean ATTACH?'],
  ['SHOW HISTROY', 'expected DETAILS, HISTORY,'],
  ["ATTACH 'a' WITH (a = 1, A = 2)", 'the option a is given twice'],
  ['DELETE FROM bundle', 'expected WHERE'],
])('%j gets an error with its place', (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test('any quoted name or string comes back as it was', () => {
  const text = fc.string({ unit: fc.constantFrom(...'\'"$;\\-/*\n aé𝄞'), minLength: 1 });
  const property = fc.property(text, text, (name, description) => {
    expect(parse(`DESCRIBE COLUMN ${identifier(name)} AS ${literal(description)}`)).toEqual([
      { type: 'describeColumn', name, description },
    ]);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a statement past the limit on length is refused by the name of the limit', () => {
  expect(() => parse(`SELECT '${'x'.repeat(2 ** 20)}'`)).toThrow('system.max_sql_bytes');
});
