import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LocalStore } from '../../connectors/stores/local.js';
import { decodeCommit } from '../../server/bundle/commit.js';
import { Log } from '../../server/bundle/log.js';
import { logPath } from '../../server/bundle/version.js';
import { forgeLog } from '../fuzz/forgery.js';
import { reopen } from '../support/bundle.js';
import { folder } from '../support/folder.js';

function forged(...commits: object[][]): string {
  const path = folder();
  forgeLog(
    path,
    commits.map((operations) => [{ description: '', operations }]),
  );
  return path;
}

const view = (id: number, ...used: number[]) => {
  const uses = used.map((other, i) => ({ name: `u${i}`, view: other }));
  return { type: 'createView', view: { id, name: `v${id}`, sql: 'SELECT 1', bindings: [], uses } };
};

test('nothing can be added to a commit after its checksum', () => {
  const file = readFileSync(`${forged([])}/${logPath(1)}`, 'utf8');
  expect(decodeCommit(Buffer.from(`${file}\n`), 'f').message).toBe('');
  for (const line of ['checks: []', 'message: other'])
    expect(() => decodeCommit(Buffer.from(file + line), 'f')).toThrow('does not match its checksum');
});

test('a commit that is nested without end is damaged', () => {
  expect(() => decodeCommit(Buffer.from('['.repeat(10_000)), 'f')).toThrow(/damaged: .*nested too deeply/);
});

test('a log whose commits each restore a far one is replayed in a few passes', async () => {
  const operationOf = (i: number) =>
    i < 70 ? { type: 'setName', name: `n${i}` } : { type: 'restoreVersion', version: i - 69 };
  const store = new LocalStore(forged(...Array.from({ length: 150 }, (_, i) => [operationOf(i)])));
  const read = store.read.bind(store);
  let reads = 0;
  store.read = (path) => {
    reads++;
    return read(path);
  };
  expect((await new Log(store).open()).snapshot.name).toBe('n9');
  expect(reads).toBeLessThan(500);
});

test('a view that reads one which is not there is damaged', async () => {
  await expect(reopen('FROM v2', forged([view(2, 1)]))).rejects.toMatchObject({ code: 'damaged' });
});

test('a few views that stand for billions are refused', async () => {
  const views = Array.from({ length: 40 }, (_, i) => view(i + 2, i + 1, i + 1));
  const { rows } = await reopen('', forged([view(1), ...views]));
  expect(await rows('FROM v4')).toEqual([[1]]);
  await expect(rows('FROM v41')).rejects.toThrow('reads other views more than 2,000 times');
});
