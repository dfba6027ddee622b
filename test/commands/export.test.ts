import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { newBundle, reopen } from '../support/bundle.js';

const FILES = {
  'a.csv':
    'id,ssn,note,day\n1,SECRET1,=1+1,2026-01-02\n2,SECRET2,HIDDEN,2026-01-03\n3,SECRET3,GONE,\n-4,SECRET4,"a,""b""\nc",\n',
};
const CLEANED =
  "ATTACH 'a.csv'; COMMIT 'Raw'; DROP COLUMN ssn; FILTER WHERE note <> 'HIDDEN'; ALWAYS DELETE WHERE note = 'GONE';";
const ROWS = [
  [1, '=1+1', '2026-01-02'],
  [-4, 'a,"b"\nc', null],
];

test.each(['csv', 'tsv', 'json', 'jsonl', 'parquet', 'arrow', 'xlsx'])(
  'what is exported as .%s attaches as the same rows',
  async (extension) => {
    const { rows } = await newBundle(
      FILES,
      `${CLEANED} EXPORT DATA TO 'out/a.${extension}'; CREATE 'again'; ATTACH 'out/a.${extension}'`,
    );
    expect(await rows()).toEqual(ROWS);
  },
);

test('CSV can keep text from becoming a formula, and leaves numbers alone', async () => {
  const { run } = await newBundle(FILES, CLEANED);
  await run(
    `EXPORT DATA TO 'o.csv' WITH (escape_formulas = true) SELECT id, left(note, 1) AS "@n", '' AS e, NULL AS z FROM bundle`,
  );
  expect(readFileSync('o.csv', 'utf8')).toBe(`id,'@n,e,z\n1,'=,"",\n-4,a,"",\n`);
});

test('a sum of integers keeps every digit in Parquet', async () => {
  const { rows } = await newBundle(
    {},
    "EXPORT DATA TO 'o.parquet' SELECT sum(9007199254740993) FROM range(3); ATTACH 'o.parquet'",
  );
  expect(await rows()).toEqual([[27021597764222979n]]);
});

test.each([
  ["'o.csv' SELECT CASE WHEN i < 5000000 THEN i ELSE error('late') END FROM range(5000001) t(i)", 'late'],
  ["'o.parquet' FROM 'a.csv'", 'does not exist'],
  ["'o.xlsx' SELECT repeat('x', 40000)", '32,767 characters'],
  ["'o.txt'", 'Cannot tell the format'],
  ["'o.csv' WITH (header = false)", 'no option header'],
])('EXPORT DATA TO %s fails, and leaves no file', async (rest, message) => {
  const { run } = await newBundle(FILES, "ATTACH 'a.csv'");
  await expect(run(`EXPORT DATA TO ${rest}`)).rejects.toThrow(message);
  expect(readdirSync('.')).toEqual(['a.csv']);
});

test('in an exported bundle, what readers could not see is gone from every file', async () => {
  const { run } = await newBundle(
    FILES,
    `${CLEANED} SET NAME 'N'; DESCRIBE COLUMN id AS 'Key'; CREATE VIEW v AS SELECT id FROM bundle; RENAME COLUMN id TO key; EXPORT BUNDLE TO 'clean'`,
  );
  await expect(run("EXPORT BUNDLE TO 'clean'")).rejects.toThrow('already exists');
  expect(readFileSync('clean/_flightcase/00000001.yaml', 'utf8')).not.toMatch(/ssn|SECRET|HIDDEN|GONE/);
  const [block, ...others] = readdirSync('clean/blocks');
  expect([others, existsSync('clean/_flightcase/00000002.yaml')]).toEqual([[], false]);

  const clean = await reopen('VERIFY DATA', 'clean');
  expect([clean.bundle.name, clean.bundle.schema[0]]).toEqual([
    'N',
    { name: 'key', type: 'BIGINT', description: 'Key' },
  ]);
  expect([await clean.rows(), await clean.rows('FROM v')]).toEqual([ROWS, [[1], [-4]]]);
  await clean.run(`CREATE 'raw'; ATTACH 'clean/blocks/${block}'`);
  expect(await clean.rows()).toEqual(ROWS);
});
