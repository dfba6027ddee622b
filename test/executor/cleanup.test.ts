// Nothing is left behind, and nothing crashes, when statements and threads end.
import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { DEFAULT_LIMITS } from '../../server/config/limits.js';
import { Executor } from '../../server/executor/executor.js';
import { folder } from '../support/folder.js';

const built = (path: string): string => pathToFileURL(resolve('dist', path)).href;

async function openDatabase(limits = DEFAULT_LIMITS) {
  const executor = new Executor({ workers: 1, limits });
  onTestFinished(() => executor.close());
  return executor.open();
}

test('a catalog is detached though the queue of statements is full', async () => {
  const database = await openDatabase({ ...DEFAULT_LIMITS, max_running_queries: 1, max_waiting_queries: 0 });
  await database.script(["ATTACH ':memory:' AS spent"]);
  const stalled = await database.stream('FROM range(1000000000000)');
  await expect(database.rows('SELECT 1')).rejects.toMatchObject({ code: 'limit' });
  await database.tidy('DETACH DATABASE spent');
  await stalled.close();
  expect(await database.rows("FROM duckdb_databases() WHERE database_name = 'spent'")).toEqual([]);
  await database.close();
  await database.tidy('DETACH DATABASE spent');
});

test('no clean-up is run as an ordinary statement, which a full queue could refuse', () => {
  const files = readdirSync('server', { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.ts'),
  );
  const refusable = /\.(script|rows)\(\s*\[?\s*['`](DROP|DETACH) /;
  const outsideLibrary = files.filter((name) => !name.startsWith('library'));
  expect(outsideLibrary.filter((name) => refusable.test(readFileSync(`server/${name}`, 'utf8')))).toEqual([]);
});

test("describing a query does not keep its columns' names", async () => {
  const database = await openDatabase();
  const growthOver = async (runs: number): Promise<number> => {
    const outsideHeap = ({ rss, heapTotal } = process.memoryUsage()): number => rss - heapTotal;
    const before = outsideHeap();
    for (let i = 0; i < runs; i++) await database.describe(`SELECT 1 AS ${'n'.repeat(500_000)}`);
    return outsideHeap() - before;
  };
  await growthOver(20);
  // The names alone come to 50 MB. Memory also grows for other reasons, but not in every round.
  const rounds = [await growthOver(100)];
  while (rounds.length < 4 && rounds.at(-1)! >= 25e6) rounds.push(await growthOver(100));
  expect(Math.min(...rounds)).toBeLessThan(25e6);
});

test.each([
  ['is terminated', 'await betweenLoads(() => thread.terminate())'],
  ['outlasts the process', 'process.exit()'],
])('a thread that %s finishes loading first', (_, end) => {
  const root = folder({
    'thread.mjs': `import '${built('connectors/runtimes/loading-thread.js')}';
      import { writeSync } from 'node:fs';
      import { parentPort } from 'node:worker_threads';
      parentPort.postMessage('loading');
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
      writeSync(1, 'loaded');`,
    'main.mjs': `import { once } from 'node:events';
      import { Worker } from 'node:worker_threads';
      import { betweenLoads } from '${built('connectors/runtimes/native-loading.js')}';
      const thread = new Worker(new URL('thread.mjs', import.meta.url));
      await once(thread, 'message');
      ${end};`,
  });
  const { status, stdout } = spawnSync(process.execPath, [`${root}/main.mjs`], { encoding: 'utf8' });
  expect([status, stdout]).toEqual([0, 'loaded']);
});

test.each([
  'server/executor/worker.ts',
  'server/executor/function-worker.ts',
  'server/ingest/formats/arrow-thread.ts',
  'connectors/runtimes/ffi/library-thread.ts',
])('%s marks its thread as loading before it imports anything else', (file) => {
  expect(/^import .*/m.exec(readFileSync(file, 'utf8'))?.[0]).toMatch(/\/loading-thread\.js';$/);
});
