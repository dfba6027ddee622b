import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { LocalStore } from '../../../connectors/stores/local.js';
import { newBundle, reopen } from '../../support/bundle.js';
import { exported, sales, UNCHANGED } from './sales.js';
import { commitAsAnother, commitPath, commits, dataFiles, optimize, state } from './table.js';

const EXPORT = "EXPORT DELTA TO 't'";
const OVERWRITE = 'WITH (overwrite = true)';
const everything = () => readdirSync('.', { recursive: true }).sort();

afterEach(() => void vi.restoreAllMocks());

describe('a place that is not free', () => {
  test.each([
    ["'b'", 'is the folder of this bundle'],
    ["'.'", 'is the folder of this bundle, or holds it'],
    ["'b/indexes'", 'is where this bundle keeps files of its own'],
    ["'other'", 'is a bundle'],
    ["'notes'", 'holds other files, such as deep/read.me'],
    ["'a.csv'", 'is a file, not a folder'],
    ["'theirs'", 'is a Delta table that EXPORT DELTA did not make'],
    [`'theirs' ${OVERWRITE}`, 'is a Delta table that EXPORT DELTA did not make'],
    ["'http://127.0.0.1:1/t'", 'Use a path, or an s3://, gs:// or az:// URL'],
    ["'new' WITH (mode = 'append')", 'Its one option is overwrite'],
    ["'new' WITH (overwrite = 2)", 'must be true or false'],
  ])('%s is refused and left alone', async (target, message) => {
    const { run } = await sales(`EXPORT BUNDLE TO 'other'; ${EXPORT}`);
    mkdirSync('notes/deep', { recursive: true });
    writeFileSync('notes/deep/read.me', '');
    mkdirSync('theirs/_delta_log', { recursive: true });
    const theirs = commits()[0]!.filter(({ protocol, metaData }) => protocol ?? metaData);
    writeFileSync(
      commitPath(0).replace('t/', 'theirs/'),
      theirs.map((action) => JSON.stringify(action)).join('\n'),
    );
    const before = everything();
    await expect(run(`EXPORT DELTA TO ${target}`)).rejects.toThrow(message);
    expect(everything()).toEqual(before);
  });

  test('a bundle that has no commit yet keeps its folder too', async () => {
    await expect(newBundle({ 'a.csv': 'n\n1\n' }, "ATTACH 'a.csv'; EXPORT DELTA TO 'b/'")).rejects.toThrow(
      'this bundle',
    );
  });

  test('hidden files, and what a crashed export left, are not in the way', async () => {
    const session = await sales(EXPORT);
    rmSync(commitPath(0));
    writeFileSync('t/.DS_Store', '');
    expect(await exported(session)).toBe('+2 -0 =0');
  });

  test.each([
    ['a gap', () => rmSync(commitPath(0)), 'is missing'],
    ['a broken commit', () => writeFileSync(commitPath(1), '{"add":'), 'not an action'],
    [
      'a broken checkpoint',
      () => writeFileSync(commitPath(1).replace('json', 'checkpoint.parquet'), 'x'),
      'cannot be read',
    ],
  ])('a log with %s is named as damaged', async (_, damage, message) => {
    const { run } = await sales(`${EXPORT}; ATTACH 'c.csv'; ${EXPORT}`);
    damage();
    await expect(run(EXPORT)).rejects.toThrow(new RegExp(`is damaged: _delta_log/.*${message}`));
  });
});

describe('a table that another engine has touched', () => {
  const withMetaData = (changes: object) =>
    commitAsAnother({ metaData: { ...state().metaData, ...changes } });
  const withProperty = (key: string, value: string) => withMetaData({ configuration: { [key]: value } });

  test('keeps merged files for as long as all their rows are wanted', async () => {
    const session = await sales(`ATTACH 'c.csv'; ${EXPORT}`);
    await optimize(state().files.slice(0, 2));
    expect(await exported(session)).toBe(UNCHANGED);
    await session.run("DETACH 'c.csv'; ATTACH 'a.csv'");
    expect(await exported(session)).toBe('+1 -1 =1');
    await optimize();
    await session.run('DELETE WHERE id = 3');
    expect(await exported(session)).toBe('+3 -1 =0');
  });

  test('loses merged files when a column is dropped', async () => {
    const session = await sales(EXPORT);
    await optimize();
    await session.run('DROP COLUMN ssn');
    expect(await exported(session)).toBe('+2 -1 =0');
  });

  test.each([
    [
      'added rows',
      () => {
        cpSync(`t/${dataFiles()[0]}`, 't/theirs.parquet');
        commitAsAnother({ add: { path: 'theirs.parquet', dataChange: true } });
      },
      'changed the rows',
    ],
    [
      'removed rows',
      () => commitAsAnother({ remove: { path: dataFiles()[0], dataChange: true } }),
      'changed the rows',
    ],
    [
      'renamed a column',
      () => withMetaData({ schemaString: state().metaData.schemaString.replace('city', 'town') }),
      'changed the columns',
    ],
    [
      'removed the record',
      () => rmSync('t/_flightcase_export', { recursive: true }),
      "lost the last export's record",
    ],
  ])('is replaced only on request once it has %s', async (_, change, message) => {
    const session = await sales(EXPORT);
    change();
    await expect(session.run(EXPORT)).rejects.toThrow(new RegExp(`${message}.*overwrite = true`));
    expect(await exported(session, OVERWRITE)).toMatch(/^\+2 -\d =0$/);
    expect(await exported(session)).toBe(UNCHANGED);
  });

  test('keeps its properties, and its features when it needs one more', async () => {
    const session = await sales(EXPORT);
    withProperty('owner', 'finance');
    expect(await exported(session)).toBe(UNCHANGED);
    await session.run(`ADD COLUMN seen AS TIMESTAMP '2026-01-01'; ${EXPORT}`);
    expect(state().metaData.configuration).toEqual({ owner: 'finance' });
    expect(state().protocol).toEqual({
      minReaderVersion: 3,
      minWriterVersion: 7,
      readerFeatures: ['timestampNtz'],
      writerFeatures: ['appendOnly', 'invariants', 'timestampNtz'],
    });
  });

  test('only grows once it is append-only', async () => {
    const session = await sales(EXPORT);
    withProperty('delta.appendOnly', 'true');
    await session.run("ATTACH 'c.csv'");
    expect(await exported(session)).toBe('+1 -0 =2');
    await expect(session.run(`DELETE WHERE id = 1; ${EXPORT}`)).rejects.toThrow('is append-only');
    expect(dataFiles()).toHaveLength(3);
  });

  test.each([
    ['delta.constraints.positive', () => withProperty('delta.constraints.positive', 'id > 0')],
    ['column mapping', () => withProperty('delta.columnMapping.mode', 'name')],
    [
      'rowTracking',
      () =>
        commitAsAnother({
          protocol: { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ['rowTracking'] },
        }),
    ],
    ['a newer protocol', () => commitAsAnother({ protocol: { minReaderVersion: 1, minWriterVersion: 8 } })],
  ])('is left alone once it demands %s', async (demand, change) => {
    const { run } = await sales(EXPORT);
    change();
    await expect(run(`${EXPORT} ${OVERWRITE}`)).rejects.toThrow(`cannot honour: ${demand}.`);
  });
});

describe('exports at the same time', () => {
  /** Runs `rival` at the last moment before the next commit is created. */
  function beforeCommit(rival: () => Promise<unknown>) {
    const spy = vi.spyOn(LocalStore.prototype, 'createIfAbsent');
    spy.mockImplementation(async function (this: LocalStore, ...args) {
      spy.mockRestore();
      await rival();
      return this.createIfAbsent(...args);
    });
  }

  test('of one snapshot make one version, and leave no other file', async () => {
    await sales();
    await Promise.all([1, 2, 3, 4].map(() => reopen(EXPORT)));
    expect([commits().length, dataFiles().length, readdirSync('t/_flightcase_export').length]).toEqual([
      1, 2, 1,
    ]);
  });

  test("the loser goes on from the winner's version", async () => {
    const session = await sales("ATTACH 'c.csv'");
    beforeCommit(() => reopen(EXPORT));
    expect(await exported(session)).toBe('+1 -0 =2');
    expect(dataFiles()).toHaveLength(3);
  });

  test('the loser does not take the table back to an older version of the bundle', async () => {
    const session = await sales();
    beforeCommit(() => reopen(`EXTEND; ATTACH 'c.csv'; COMMIT 'More'; ${EXPORT}`));
    await expect(session.run(EXPORT)).rejects.toThrow('has meanwhile written version 2');
    expect([commits().length, dataFiles().length]).toEqual([1, 3]);
  });

  test("the loser does not replace another engine's rows", async () => {
    const session = await sales(`${EXPORT}; ATTACH 'c.csv'`);
    beforeCommit(async () => commitAsAnother({ add: { path: 'theirs.parquet', dataChange: true } }));
    await expect(session.run(EXPORT)).rejects.toThrow('changed the rows');
  });

  test('a commit whose answer is lost keeps its files', async () => {
    const session = await sales();
    const spy = vi.spyOn(LocalStore.prototype, 'createIfAbsent');
    spy.mockImplementation(async function (this: LocalStore, ...args) {
      spy.mockRestore();
      await this.createIfAbsent(...args);
      throw new Error('No answer');
    });
    await expect(session.run(EXPORT)).rejects.toThrow('No answer');
    expect(await exported(session)).toBe(UNCHANGED);
  });

  test('one that is cancelled leaves no version and no data file', async () => {
    const { bundle } = await sales();
    const stop = new AbortController();
    const { upload } = LocalStore.prototype;
    vi.spyOn(LocalStore.prototype, 'upload').mockImplementation(function (this: LocalStore, ...args) {
      return upload.apply(this, args).then(() => stop.abort());
    });
    await expect(bundle.exportDelta('t', { signal: stop.signal })).rejects.toThrow('cancelled');
    expect([existsSync(commitPath(0)), dataFiles()]).toEqual([false, []]);
  });
});
