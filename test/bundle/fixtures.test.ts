// The bundles in test/fixtures were written by released versions, and are never written again.
// A release that adds an operation adds a new fixture, or commits at the end of `format-2`, whose files all stay as they are.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { OPERATION_TYPES } from '../../server/bundle/replay.js';
import { reopen } from '../support/bundle.js';
import { folder } from '../support/folder.js';

const FIXTURES = fileURLToPath(new URL('../fixtures', import.meta.url));

const LATEST = [
  ['1', 'red apples', 11, 7, 22, 'seven'],
  ['4', 'ripe apples', 40.5, 7, 81, 'seven'],
  ['5', 'dried figs', 50, 8, 100, 'eight'],
];

function copyOf(fixture: string) {
  process.chdir(folder());
  cpSync(join(FIXTURES, fixture), 'b', { recursive: true });
  return reopen('VERIFY DATA');
}

test('the fixtures use every operation', () => {
  const logs = readdirSync(FIXTURES, { recursive: true, encoding: 'utf8' }).filter((name) =>
    /\d{8}\.yaml$/.test(name),
  );
  const text = logs.map((name) => readFileSync(join(FIXTURES, name), 'utf8')).join('');
  expect(OPERATION_TYPES.filter((type) => !new RegExp(`type: ${type}\\b`).test(text))).toEqual([]);
});

test('each version of the format 1 bundle has its rows', async () => {
  const { rows } = await copyOf('format-1');
  const at = (version: number) => rows(`FROM bundle AT (VERSION => ${version}) ORDER BY ALL`);
  expect(await at(1)).toEqual([
    [1, 'red apples', 111, 10, 7, null],
    [3, 'test order', 333, 30, 9, null],
    [null, 'ripe apples', 444, 40.5, 7, 4],
  ]);
  expect(await at(2)).toEqual([
    ['1', 'red apples', 10, 7, 20],
    ['4', 'ripe apples', 40.5, 7, 81],
  ]);
  expect(await at(3)).toEqual([
    ['1', 'red apples', 10, 7, 20, 'seven'],
    ['4', 'ripe apples', 40.5, 7, 81, 'seven'],
  ]);
  expect([await at(4), await at(5), await at(6)]).toEqual([
    LATEST,
    [
      ['eight', 50],
      ['seven', 51.5],
    ],
    LATEST,
  ]);
});

test('the format 1 bundle has all that was defined in it', async () => {
  const { rows, columns, bundle } = await copyOf('format-1');
  expect([bundle.name, bundle.schema[2]!.description, bundle.history().length]).toEqual([
    'Orders',
    'In euros',
    6,
  ]);
  expect(columns()).toEqual([
    'order_id VARCHAR',
    'note VARCHAR',
    'total DOUBLE',
    'code BIGINT',
    'twice DOUBLE',
    'codes_note VARCHAR',
  ]);
  expect(await rows('FROM large ORDER BY 1')).toEqual([['4'], ['5']]);
  expect(await rows("SELECT order_id FROM search('apple') ORDER BY 1")).toEqual([['1'], ['4']]);
  expect(await rows('SELECT connector FROM bundle_info.sources')).toEqual([['http'], ['http'], ['acme.crm']]);
  expect(await rows('SELECT name FROM bundle_info.connectors')).toContainEqual(['acme.crm']);
});

test('the format 1 bundle takes a new file, under its rules and checks', async () => {
  const { rows, run } = await copyOf('format-1');
  writeFileSync('d.csv', 'Order Id,note,ssn,Amount,code\n6,LIMES,6,60,9\n7,refund,7,-1,9\n8,test,8,1,9\n');
  await run("EXTEND; ATTACH 'd.csv'; COMMIT 'More'");
  expect(await rows('FROM bundle ORDER BY 1')).toEqual([...LATEST, ['6', 'limes', 60, 9, 120, null]]);
  await expect(run("ATTACH 'd.csv'; COMMIT 'Twice'")).rejects.toThrow('keys');
});

test('the btree index of format 1 finds its rows, and takes in a new block', async () => {
  const { rows, run } = await copyOf('format-1-btree');
  expect(await rows("SELECT id FROM bundle WHERE code IN ('b', 'x')")).toEqual([[3], [4]]);
  writeFileSync('c.csv', 'id,code\n6,b\n');
  await run("EXTEND; ATTACH 'c.csv'; COMMIT 'More'");
  expect(await rows("SELECT id FROM bundle WHERE code = 'b'")).toEqual([[3], [6]]);
  expect(await rows('SELECT type, segments FROM bundle_info.indexes')).toEqual([['btree', 3]]);
});

test('the format 2 bundle has its tags, which keep their versions through a VACUUM', async () => {
  const { rows, run } = await copyOf('format-2');
  await run('EXTEND; VACUUM KEEP 1 VERSIONS');
  expect(await rows('SELECT name, version FROM bundle_info.tags ORDER BY version')).toEqual([
    ['first', 1],
    ['audited', 2],
  ]);
  const at = async (tag: string) =>
    (await rows(`SELECT id FROM bundle AT (TAG => '${tag}') ORDER BY 1`)).flat();
  expect([await at('first'), await at('audited')]).toEqual([
    [1, 2],
    [1, 2, 3],
  ]);
});

test('the format 2 bundle has its history and its rows, before and after its checkpoint', async () => {
  const { rows, bundle } = await copyOf('format-2');
  const messages = bundle.history().map(({ message }) => message);
  expect([messages[0], messages[15], messages[16]]).toEqual(['One', 'Rename 16', 'Drop a tag']);
  expect(await rows('FROM bundle AT (VERSION => 17) ORDER BY id')).toEqual([
    [2, 'pears'],
    [3, 'figs'],
  ]);
});
