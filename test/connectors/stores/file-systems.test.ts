import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { LocalStore } from '../../../connectors/stores/local.js';
import { newBundle, reopen } from '../../support/bundle.js';
import { folder } from '../../support/folder.js';
import { refusal, replaceCall, withFailingSync, withoutLinks } from './file-systems.js';
import { text } from './fixtures.js';
import { webServer } from './web-server.js';

const FILES = { 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n' };
const create = (store: LocalStore, content: string, path = 'log/1') =>
  store.createIfAbsent(path, Buffer.from(content));

test('without links, modes or a folder’s fsync, a bundle is written, vacuumed, exported and backed up', async () => {
  withoutLinks();
  withFailingSync('folders', 'EINVAL');
  replaceCall('copyFile', (copy, from, to, mode) =>
    to.startsWith(process.cwd()) ? Promise.reject(refusal('EPERM', 'copyfile')) : copy(from, to, mode),
  );
  const { bundle, run } = await newBundle(
    FILES,
    "ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'; COMMIT 'Two'",
  );
  await run(
    "VACUUM; EXPORT BUNDLE TO 'flat'; EXPORT DELTA TO 'delta'; EXPORT DELTA TO 'delta'; EXPORT DATA TO 'out.csv'",
  );
  await bundle.backup('copy');
  for (const path of ['b', 'flat', 'copy'])
    expect(await (await reopen('VERIFY DATA', path)).rows()).toEqual([[1], [2]]);
});

test.each(['EPERM', 'ENOTSUP', 'ENOSYS'])(
  'where a link gives %s, exactly one of many racers wins',
  async (code) => {
    withoutLinks(code);
    let calls = 0;
    for (const name of ['readdir', 'lstat', 'rename', 'unlink'] as const)
      replaceCall(name, (call, ...args) => sleep((++calls * 7) % 5).then(() => call(...args)));
    const store = new LocalStore(folder());
    for (const path of ['log/1', 'log/2', 'log/3', 'log/4']) {
      const won = await Promise.all(Array.from({ length: 8 }, (_, i) => create(store, `${i}`, path)));
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(text(await store.read(path))).toBe(`${won.indexOf(true)}`);
      expect(await create(store, `${won.indexOf(true)}`, path)).toBe(false);
    }
    expect(await store.names('log')).toHaveLength(4);
    expect(await store.names('log/.claims')).toEqual([]);
  },
);

test.each(['writeFile', 'open', 'readdir', 'lstat', 'rename'] as const)(
  'a writer without links that is paused before or after %s does not replace the file of one that overtakes it',
  async (name) => {
    withoutLinks();
    let pauses = 0;
    let overtake = async () => {};
    const pause = async () => void (--pauses === 0 && (await overtake()));
    replaceCall(name, (call, ...args) =>
      pause()
        .then(() => call(...args))
        .finally(pause),
    );
    for (let at = 1; pauses <= 0; at++) {
      const store = new LocalStore(folder());
      let hasFastWon = false;
      overtake = async () => {
        hasFastWon = await create(store, 'fast');
      };
      pauses = at;
      expect(await create(store, 'slow')).toBe(!hasFastWon);
      expect(text(await store.read('log/1'))).toBe(hasFastWon ? 'fast' : 'slow');
    }
  },
);

test('a link that NFS sends twice commits once', async () => {
  const { run } = await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'");
  replaceCall('link', (link, ...args) => link(...args).then(() => link(...args)));
  await run("COMMIT 'Two'");
  const { bundle, rows } = await reopen();
  expect([bundle.version, await rows()]).toEqual([2, [[1], [2]]]);
  expect(await create(new LocalStore('b'), 'other', '_flightcase/00000002.yaml')).toBe(false);
});

test('a rename that is sent twice still counts as ours', async () => {
  withoutLinks();
  replaceCall('rename', (rename, ...args) => rename(...args).then(() => rename(...args)));
  expect(await create(new LocalStore(folder()), 'ours')).toBe(true);
});

test('a file system that can neither link nor rename is named as the cause, and keeps no file', async () => {
  withoutLinks();
  replaceCall('rename', () => Promise.reject(refusal('ENOSYS', 'rename')));
  const store = new LocalStore(folder());
  await expect(create(store, 'x')).rejects.toThrow('the file system refuses to rename a file (ENOSYS)');
  expect(readdirSync(store.location, { recursive: true })).toEqual(['log', 'log/.claims']);
});

test.each([
  ['files', 'EINVAL', 'refuses to sync a file'],
  ['folders', 'EIO', 'EIO'],
] as const)('a sync of %s that fails with %s is an error', async (of, code, message) => {
  withFailingSync(of, code);
  await expect(create(new LocalStore(folder()), 'x')).rejects.toThrow(message);
});

test('a block cache without hard links says what to set', async () => {
  await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'");
  const { url } = await webServer((response, request) =>
    readFile(join('b', request.url)).then(
      (content) => response.end(content),
      () => response.writeHead(404).end(),
    ),
  );
  withoutLinks();
  await expect(reopen('SELECT * FROM bundle', url)).rejects.toThrow(
    /without hard links.*Set FLIGHTCASE_HOME/,
  );
});
