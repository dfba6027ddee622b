import { once } from 'node:events';
import { chownSync, existsSync, readdirSync, renameSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { LocalStore } from '../../connectors/stores/local.js';
import { newBundle, reopen, type Tried } from '../support/bundle.js';
import { FlightClient, statement, tableOf } from '../support/flight-client.js';
import { startServer } from '../support/server.js';
import { gauge, PATIENTLY, served } from './bundles.js';

const BLOCKS = 8;
const FILES = {
  ...Object.fromEntries(Array.from({ length: BLOCKS }, (_, i) => [`old/${i}.csv`, `id\n${i}\n`])),
  'new.csv': 'id\n100\n',
};
const START = "ATTACH 'old/*.csv'; COMMIT 'Old'";
const DETACH = Array.from({ length: BLOCKS }, (_, i) => `DETACH 'old/${i}.csv';`).join(' ');
const REPLACE = `${DETACH} ATTACH 'new.csv'; COMMIT 'New'`;
const COPIES = 500_000;
/** Far more than is read ahead, and the engine opens each block only when it comes to it. */
const long = (table = 'bundle') => `SELECT id, unnest(range(${COPIES})) AS n FROM ${table}`;
const ROWS = BLOCKS * COPIES;
const LEASES = 'b/_flightcase/leases';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const leased = () => readdirSync(LEASES).map((name) => name.split('.', 2).join('.'));

/** Begins a query, and gives a function that reads it to its end and counts its rows. */
async function begin({ bundle }: Tried, sql: string): Promise<() => Promise<number>> {
  const batches = bundle.query(sql)[Symbol.asyncIterator]();
  let next = await batches.next();
  return async () => {
    let rows = 0;
    for (; !next.done; next = await batches.next()) rows += next.value.numRows;
    return rows;
  };
}

async function beginServed(client: FlightClient) {
  const { endpoint } = await client.info(statement(long()));
  const stream = client.start('DoGet', [endpoint[0].ticket]);
  await once(stream, 'readable');
  return stream;
}

test("a server's stream outlives a commit and VACUUM KEEP 1 VERSIONS", async () => {
  const writer = await newBundle(FILES, START);
  const stream = await beginServed(new FlightClient(await served(['b'])));
  expect(leased()).toEqual(['read.1']);
  await writer.run(`${REPLACE}; VACUUM KEEP 1 VERSIONS`);
  expect(writer.notices.at(-1)).toBe('Kept the files of version 1, which is being read.');
  expect(tableOf(await stream.toArray()).numRows).toBe(ROWS);

  await expect.poll(leased, PATIENTLY).toEqual([]);
  await writer.run('VACUUM KEEP 1 VERSIONS');
  expect(readdirSync('b/blocks')).toHaveLength(1);
});

test('a stream from hot tables takes no lease', async () => {
  await newBundle(FILES, START);
  const server = await served(['b'], { metricsPort: 0 });
  const client = new FlightClient(server);
  for (const id of [1, 2, 3]) await client.query(`SELECT sum(id + ${id}) FROM bundle`);
  await expect.poll(() => gauge(server, 'hot_table_bytes'), PATIENTLY).toBeGreaterThan(0);
  await expect.poll(leased, PATIENTLY).toEqual([]);
  const write = vi.spyOn(LocalStore.prototype, 'write');
  expect(tableOf(await (await beginServed(client)).toArray()).numRows).toBe(ROWS);
  expect(write).not.toHaveBeenCalled();
});

test('a small query writes nothing', async () => {
  const { rows } = await newBundle(FILES, START);
  const write = vi.spyOn(LocalStore.prototype, 'write');
  // However busy this machine is, the query does not count as slow.
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  expect(await rows('SELECT id FROM bundle WHERE id = 3')).toEqual([[3]]);
  expect(write).not.toHaveBeenCalled();
});

test('a query that is slow to give its first row takes a lease meanwhile, and cancelling it ends that', async () => {
  const { bundle } = await newBundle(FILES, START);
  const stop = new AbortController();
  const endless = 'SELECT sum(hash(range + id)) FROM bundle, range(1000000000000000)';
  const failure = bundle.query(endless, { signal: stop.signal }).toArray().catch(String);
  await expect.poll(leased, PATIENTLY).toEqual(['read.1']);
  stop.abort();
  await failure;
  expect(leased()).toEqual([]);
});

test('queries share a lease for each version that they read, until the last has ended', async () => {
  const session = await newBundle(FILES, `${START}; ${REPLACE}`);
  const first = await begin(session, `${long('bundle AT (VERSION => 1)')} UNION ALL ${long()}`);
  const second = await begin(await reopen(), long('bundle AT (VERSION => 1)'));
  expect(leased()).toEqual(['read.1', 'read.2']);
  expect(await first()).toBe(ROWS + COPIES);
  expect(leased()).toEqual(['read.1']);
  expect(await session.run('VACUUM KEEP 1 VERSIONS DRY RUN')).toEqual([]);
  await session.run('VACUUM KEEP 1 VERSIONS');
  expect(await second()).toBe(ROWS);
  expect(leased()).toEqual([]);
});

test('changes() holds both of its versions', async () => {
  const session = await newBundle(FILES, `${START}; ${REPLACE}; SET NAME 'n'; COMMIT 'Third'`);
  const finish = await begin(session, long("changes('bundle', 1, 2)"));
  expect(leased()).toEqual(['read.1', 'read.2']);
  expect(await finish()).toBe(ROWS + COPIES);
});

test('a search takes a lease while it is still reading its index', async () => {
  const { run } = await newBundle(
    { 'a.csv': 'body\nhello\n' },
    "ATTACH 'a.csv'; CREATE TEXT INDEX ON body; COMMIT 'One'",
  );
  vi.spyOn(LocalStore.prototype, 'hold').mockImplementationOnce(async () => {
    await expect.poll(leased, PATIENTLY).toEqual(['read.1']);
    return () => {};
  });
  expect(await run("SELECT body FROM search('hello')")).toEqual([{ body: 'hello' }]);
  expect(leased()).toEqual([]);
});

test('VACUUM notices a reader that begins while it is removing files', async () => {
  const orphans = Array.from({ length: 8 }, (_, i) => `b/blocks/${String(i).padStart(64, '0')}.parquet`);
  const writer = await newBundle(FILES, `${START}; ${REPLACE}`);
  // They come first by their names.
  for (const path of orphans) writeFileSync(path, '');
  const { remove } = LocalStore.prototype;
  vi.spyOn(LocalStore.prototype, 'remove').mockImplementationOnce(async function (this: LocalStore, path) {
    writeFileSync(`${LEASES}/read.1.elsewhere`, '');
    await sleep(300);
    return remove.call(this, path);
  });
  await writer.run('VACUUM KEEP 1 VERSIONS');
  expect(readdirSync('b/blocks')).toHaveLength(BLOCKS + 1);
});

test('a query of a draft holds the version that the draft has restored', async () => {
  const session = await newBundle(FILES, `${START}; ${REPLACE}; RESTORE VERSION 1`);
  const finish = await begin(session, long());
  await reopen('EXTEND; VACUUM KEEP 1 VERSIONS');
  expect(await finish()).toBe(ROWS);
});

test('a reader that cannot write goes on without a lease, and does not try again', async () => {
  const session = await newBundle(FILES, START);
  const write = vi.spyOn(LocalStore.prototype, 'write').mockRejectedValue(new Error('Read-only.'));
  for (const _ of [1, 2]) expect(await (await begin(session, long()))()).toBe(ROWS);
  expect(write).toHaveBeenCalledTimes(1);
});

test('a lease is renewed, but never brings back the folder of a bundle that has been moved', async () => {
  const session = await newBundle(FILES, START);
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const write = vi.spyOn(LocalStore.prototype, 'write');
  const finish = await begin(session, long());
  vi.advanceTimersByTime(30_000);
  await expect
    .poll(() => write.mock.settledResults.filter(({ type }) => type === 'fulfilled').length)
    .toBe(2);
  renameSync('b', 'moved');
  vi.advanceTimersByTime(30_000);
  await finish().catch(() => {});
  expect([existsSync('b'), vi.getTimerCount()]).toEqual([false, 0]);
});

test.runIf(process.geteuid?.() === 0)(
  "a reader does not make the leases' folder in another user's bundle",
  async () => {
    const session = await newBundle(FILES, START);
    rmSync(LEASES, { recursive: true });
    chownSync('b/_flightcase', 12345, 12345);
    expect(await (await begin(session, long()))()).toBe(ROWS);
    expect(existsSync(LEASES)).toBe(false);
  },
);

test('the lease of a reader that was killed, or has fallen silent, keeps nothing', async () => {
  const writer = await newBundle(FILES, START);
  const server = await startServer(['b']);
  (await beginServed(new FlightClient(server))).on('error', () => {});
  await writer.run(REPLACE);
  await server.stop('SIGKILL');
  writeFileSync(`${LEASES}/read.1.elsewhere`, '');
  utimesSync(`${LEASES}/read.1.elsewhere`, 0, 0);
  expect(leased()).toEqual(['read.1', 'read.1']);
  await writer.run('VACUUM KEEP 1 VERSIONS');
  expect([readdirSync('b/blocks').length, leased()]).toEqual([1, []]);
});
