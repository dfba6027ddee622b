// What it takes to open a bundle and to commit does not grow with its log.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { afterEach, beforeAll, expect, test, vi } from 'vitest';
import { LocalStore } from '../../connectors/stores/local.js';
import { readHistory } from '../../server/bundle/history.js';
import { Log } from '../../server/bundle/log.js';
import { logPath } from '../../server/bundle/version.js';
import { listen } from '../connectors/fixtures.js';
import { reopen } from '../support/bundle.js';
import { folder } from '../support/folder.js';

afterEach(() => vi.restoreAllMocks());

const root = folder();
const messages = (count: number) => Array.from({ length: count }, (_, i) => `c${i + 1}`);

async function grow(path: string, to: number): Promise<void> {
  const log = new Log(new LocalStore(path));
  for (let version = await log.latest(); version.number < to; ) {
    const changes = [
      { description: 'Name', operations: [{ type: 'setName' as const, name: `n${version.number + 1}` }] },
    ];
    version = (await log.append(version, { author: 'a', message: `c${version.number + 1}`, changes }))!;
  }
}

/** A bundle of 37 commits, or of 341, in a folder of the test's own. */
function copyOf(length: 37 | 341): string {
  process.chdir(folder());
  cpSync(`${root}/${length}`, 'b', { recursive: true });
  return 'b';
}

beforeAll(async () => {
  await grow(`${root}/37`, 37);
  cpSync(`${root}/37`, `${root}/341`, { recursive: true });
  await grow(`${root}/341`, 341);
});

test('opening and the next commit make the same requests at any length, and never list the log', async () => {
  const methods = ['read', 'names', 'list', 'write', 'createIfAbsent', 'remove'] as const;
  const spies = methods.map((name) => vi.spyOn(LocalStore.prototype, name));
  const counts = [];
  for (const length of [37, 341] as const) {
    for (const spy of spies) spy.mockClear();
    await reopen("EXTEND; SET NAME 'next'; COMMIT 'Next'", copyOf(length));
    counts.push(spies.map(({ mock }) => mock.calls.length));
    expect(spies[1]!.mock.calls.flat()).not.toContain('_flightcase');
  }
  expect(counts[1]).toEqual(counts[0]);
});

test('old checkpoints and history segments go, and no checkpoint holds the history', () => {
  const inLog = (name: string) =>
    readdirSync(`${root}/341/_flightcase/${name}`).map((file) => Number.parseInt(file, 10) || file);
  expect([inLog('checkpoints'), inLog('history')]).toEqual([
    [128, 256, 320, 336, 'newest'],
    [256, 320, 336],
  ]);
  expect(readFileSync(`${root}/341/_flightcase/checkpoints/00000336.json`, 'utf8')).not.toContain('c335');
});

test.each<[string, () => void]>([
  ['as it is', () => {}],
  ['without its segments', () => rmSync('b/_flightcase/history', { recursive: true })],
  ['with a damaged segment', () => writeFileSync('b/_flightcase/history/00000320.json.gz', 'x')],
])('every version has its whole history %s', async (_, damage) => {
  copyOf(341);
  damage();
  const { bundle, rows } = await reopen();
  expect(bundle.history().map(({ message }) => message)).toEqual(messages(341));
  expect(
    (await rows('SELECT message FROM bundle_info.history AT (VERSION => 130) ORDER BY version')).flat(),
  ).toEqual(messages(130));
});

test('a version that was opened long ago finds its history in the segment that took the place of its own', async () => {
  const store = new LocalStore(copyOf(37));
  const old = await new Log(store).latest();
  await grow('b', 70);
  const read = vi.spyOn(store, 'read');
  expect((await readHistory(store, old)).map(({ message }) => message)).toEqual(messages(37));
  expect(read.mock.calls.flat().filter((path) => path.endsWith('.yaml'))).toEqual([]);
});

test('a commit that is missing after the newest checkpoint is noticed', async () => {
  copyOf(341);
  rmSync(`b/${logPath(339)}`);
  await expect(reopen()).rejects.toThrow('00000339.yaml is damaged: it is missing');
});

test('over HTTP, opening reads the newest checkpoint and not the whole log', async () => {
  const asked: string[] = [];
  const server = createServer(({ url }, response) => {
    asked.push(url!);
    try {
      response.end(readFileSync(root + url));
    } catch {
      response.writeHead(404).end();
    }
  });
  const { bundle } = await reopen('', `http://127.0.0.1:${await listen(server)}/341`);
  expect([bundle.name, bundle.history().length]).toEqual(['n341', 341]);
  expect(asked.length).toBeLessThan(25);
});
