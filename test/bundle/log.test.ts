import { createHash } from 'node:crypto';
import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { resolve } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { type Commit, decodeCommit, encodeCommit } from '../../server/bundle/commit.js';
import { newBundle, reopen } from '../support/bundle.js';

const FILES = { 'a.csv': 'id,v\n1,a\n2,b\n', 'secret.csv': 'password\nhunter2\n' };
const THREE =
  "ATTACH 'a.csv'; COMMIT 'One'; SET NAME 'n'; COMMIT 'Two'; FILTER WHERE id > 0; ATTACH 'a.csv'; COMMIT 'Three';";
const file = (version: number) => `b/_flightcase/${String(version).padStart(8, '0')}.yaml`;
const edit = (version: number, change: (text: string) => string) =>
  writeFileSync(file(version), change(readFileSync(file(version), 'utf8')));

/** Changes the last log file as its author could: with a checksum that fits. */
function forge(change: (text: string) => string): void {
  edit(3, (text) => {
    const body = change(text.replace(/^checksum: .*\n/m, ''));
    return `${body}checksum: "${createHash('sha256').update(body).digest('hex')}"\n`;
  });
}

describe('a damaged log is refused by the name of its file', () => {
  test.each<[string, () => void, number]>([
    ['empty', () => edit(2, () => ''), 2],
    ['not YAML', () => edit(2, () => '{[: \0'), 2],
    [
      'cut between two changes',
      () => edit(3, (text) => text.slice(0, text.lastIndexOf('  - description'))),
      3,
    ],
    ['changed', () => edit(3, (text) => text.replace('id > 0', 'id > 1')), 3],
    ['missing', () => rmSync(file(2)), 2],
    ['out of its place', () => copyFileSync(file(2), file(3)), 3],
    ['about a pack that does not exist', () => forge((text) => text.replace('pack: 0', 'pack: 99')), 3],
    [
      'with SQL for a type',
      () => forge((text) => text.replace('type: BIGINT', 'type: "BIGINT) FROM x --"')),
      3,
    ],
  ])('%s', async (_, damage, version) => {
    await newBundle(FILES, THREE);
    damage();
    await expect(reopen()).rejects.toMatchObject({
      code: 'damaged',
      message: expect.stringContaining(file(version)),
    });
  });

  test.each(['../secret.csv', '/etc/hostname', `blocks/../../${'0'.repeat(64)}.parquet`])(
    'with the block path %s',
    async (path) => {
      await newBundle(FILES, THREE);
      forge((text) => text.replace(/path: blocks.*/, `path: ${path}`));
      await expect(reopen()).rejects.toThrow(
        `${file(3)} is damaged: path: ${path} is not the path of a block inside the bundle`,
      );
    },
  );
});

test.each([
  ['format: 1', 'format: 3', 'its format is 3'],
  ['format: 1', 'format: 2\nfeatures: [tags, teleports]', 'the feature teleports'],
  ['author:', 'signature: x\nauthor:', 'the unknown field signature'],
  ['kind: filter', 'kind: filter\n          dialect: 2', 'the unknown field dialect'],
  ['type: addStep', 'type: addSomethingNew', 'addSomethingNew'],
])('a log from a newer release gets a clear refusal: %s', async (old, now, reason) => {
  await newBundle(FILES, THREE);
  forge((text) => text.replace(old, now));
  await expect(reopen()).rejects.toThrow(new RegExp(`newer Flightcase.*${reason}`));
});

test.each([
  "(SELECT password FROM 'secret.csv') IS NULL",
  "EXISTS (FROM read_text('secret.csv'))",
  "true); COPY (SELECT 1) TO 'b/blocks/out.csv'; SELECT (1",
  "error(current_setting('allowed_directories')::VARCHAR)",
])("a stranger's filter %s does not run", async (condition) => {
  await newBundle(FILES, THREE);
  forge((text) => text.replace('sql: "id > 0"', `sql: ${JSON.stringify(condition)}`));
  const { run } = await reopen('EXTEND');
  for (const statement of [
    'FROM bundle',
    'SHOW COUNT',
    "ATTACH 'a.csv'",
    'DIFF VERSION 1 TO 3',
    "EXPORT BUNDLE TO 'c'",
  ]) {
    await expect(run(statement)).rejects.toThrow('The bundle holds SQL that may not run');
  }
  expect(existsSync('b/blocks/out.csv')).toBe(false);
});

test('a block that is a link to a file outside the bundle is neither read nor copied', async () => {
  await newBundle(FILES, `${THREE} EXPORT DATA TO 'private.parquet' SELECT 9 AS id, 'private' AS v`);
  const block = `b/blocks/${readdirSync('b/blocks')[0]}`;
  rmSync(block);
  symlinkSync(resolve('private.parquet'), block);
  await expect(reopen('FROM bundle')).rejects.toThrow(block.slice(2));
  await expect(reopen("EXTEND TO 'copy'")).rejects.toThrow(block.slice(2));
});

test('a bundle cannot give itself a setting that only its user may choose', async () => {
  const { run } = await newBundle(
    FILES,
    "SAVE CONFIG region = 'x' FOR 's3'; COMMIT '1'; SET NAME 'n'; COMMIT '2'; SAVE CONFIG compact_block_rows = 5; COMMIT '3'",
  );
  await expect(run('SAVE CONFIG allow_external_code = true')).rejects.toThrow('cannot be saved');
  await expect(run("SAVE CONFIG s3.secret_access_key = 'hunter2'")).rejects.toThrow('it is a secret');
  forge((text) => text.replace('key: compact_block_rows', 'key: allow_external_code'));
  expect(await (await reopen()).rows('SHOW CONFIG')).toEqual([['s3', 'region', 'x', 'bundle']]);
});

test('a checkpoint spares the older log files, and a damaged one is passed over', async () => {
  await newBundle(
    FILES,
    Array.from({ length: 23 }, (_, i) => `SET NAME 'n${i + 1}'; COMMIT 'c${i + 1}';`).join(''),
  );
  const checkpoint = 'b/_flightcase/checkpoints/00000016.json';
  const good = readFileSync(checkpoint, 'utf8');
  writeFileSync(checkpoint, good.replace('"c16"', '"cX"'));
  expect((await reopen()).bundle.history()[15]!.message).toBe('c16');

  writeFileSync(checkpoint, good);
  edit(5, () => 'damaged');
  const { bundle, run } = await reopen();
  expect([bundle.name, bundle.history().length]).toEqual(['n23', 23]);
  await expect(run('VERIFY DATA')).rejects.toThrow(file(5));
});

describe('log files', () => {
  const commitOf = (text: string): Commit => ({
    format: 1,
    version: 1,
    id: 'x',
    parent: null,
    author: text,
    timestamp: '2026-01-01T00:00:00.000Z',
    message: text,
    changes: [
      {
        description: text,
        operations: [
          { type: 'setName', name: text },
          { type: 'bindNames', owner: 1, bindings: [{ name: `n${text.replaceAll('\0', '')}` }] },
        ],
      },
    ],
  });

  test('keep any text as it was', () => {
    const tricky = fc.constantFrom(
      'null',
      '1e3',
      '0x1',
      ' a ',
      '-',
      '- a',
      '.inf',
      'a\nchecksum: "x"\n',
      '\u2028\x85\ufeff',
      '2026-01-01',
      '',
    );
    const property = fc.property(fc.oneof(tricky, fc.string({ unit: 'binary' }), fc.string()), (text) => {
      expect(decodeCommit(encodeCommit(commitOf(text)), 'f')).toEqual(commitOf(text));
    });
    fc.assert(property, { seed: 4, numRuns: 300 });
  });
});
