// VACUUM and readers' leases in S3, through a proxy that can fail or hold any request.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request as forward, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { openStore } from '../../../connectors/stores/open-store.js';
import type { Store } from '../../../connectors/stores/store.js';
import { create, open } from '../../../server/index.js';
import {
  expectKeptWhole,
  FILES,
  KEPT_BLOCKS,
  READ_LEASE,
  VACUUM,
  VERSIONS,
} from '../../bundle/vacuum-case.js';
import { settingsWith } from '../../connectors/stores/fixtures.js';
import { MAIN } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import type { Emulator } from '../servers/emulator.js';
import { startMoto } from '../servers/moto.js';

const QUIET = { onNotice() {} };
const PATIENTLY = { timeout: 60_000, interval: 25 };

let moto: Emulator;
let proxy: Server;
let url: string;
let store: Store;
/** Gives the status to answer with in the store's place, or nothing to let the request through. */
let intercept: ((request: IncomingMessage) => Promise<number | undefined> | number | undefined) | undefined;
const blocks = new Map<string, Uint8Array>();

const isWrite = ({ method }: IncomingMessage) => method === 'PUT' || method === 'DELETE';
const leases = async () =>
  (await store.names('_flightcase/leases'))!.map((name) => name.split('.', 2).join('.'));

beforeAll(async () => {
  moto = await startMoto();
  proxy = createServer(async (request, response) => {
    const status = await intercept?.(request);
    if (status) return void response.writeHead(status).end();
    const { method, headers } = request;
    const onward = forward(moto.endpoint + request.url, { method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode!, answer.headers)),
    );
    request.pipe(onward.on('error', () => response.destroy()));
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  const endpoint = `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
  for (const [name, value] of Object.entries({ ...moto.env, AWS_ENDPOINT_URL: endpoint }))
    vi.stubEnv(name, value);

  process.chdir(folder(FILES));
  url = `${moto.root}/vacuum`;
  const bundle = await create(url, QUIET);
  await bundle.sql(VERSIONS);
  await bundle.close();
  store = await openStore(url, await settingsWith());
  for (const name of (await store.names('blocks'))!) blocks.set(name, (await store.read(`blocks/${name}`))!);
});

afterEach(() => {
  intercept = undefined;
});

afterAll(async () => {
  vi.unstubAllEnvs();
  proxy?.closeAllConnections();
  proxy?.close();
  await moto?.stop();
});

async function putBack(): Promise<void> {
  for (const [name, content] of blocks) await store.write(`blocks/${name}`, content);
  await store.write(READ_LEASE, new Uint8Array());
}

async function vacuum(): Promise<void> {
  const bundle = await open(url, QUIET);
  await bundle.sql(`EXTEND; ${VACUUM}`).finally(() => bundle.close());
}

async function expectSound(): Promise<void> {
  intercept = undefined;
  await expectKeptWhole(store);
  await vacuum();
  expect([(await store.names('blocks'))!.length, await leases()]).toEqual([KEPT_BLOCKS, ['read.3']]);
}

/** Its lease, two blocks, and its lease again. */
const WRITES = [1, 2, 3, 4];

test.each(WRITES)('write %i of VACUUM is refused', async (at) => {
  await putBack();
  let count = 0;
  intercept = (request) => (isWrite(request) && ++count === at ? 403 : undefined);
  // Removing the lease is tried twice.
  await (at < WRITES.length ? expect(vacuum()).rejects.toThrow() : vacuum());
  await expectSound();
});

test.each(WRITES)('VACUUM is killed at write %i', async (at) => {
  await putBack();
  const child = spawn(process.execPath, [MAIN, 'sql', url, '-c', `EXTEND; ${VACUUM}`], { stdio: 'ignore' });
  let count = 0;
  intercept = (request) => {
    if (!isWrite(request) || ++count < at) return undefined;
    child.kill('SIGKILL');
    return 503;
  };
  expect(await once(child, 'close')).toEqual([null, 'SIGKILL']);
  await expectSound();
});

test('a reader holds a lease while it downloads blocks, and sends nothing once it has them', async () => {
  await putBack();
  vi.stubEnv('FLIGHTCASE_HOME', folder());
  const reader = await open(url, { ...QUIET, version: 2 });
  let goOn = (_: undefined) => {};
  const held = new Promise<undefined>((resolve) => {
    goOn = resolve;
  });
  intercept = ({ method, url }) => (method === 'GET' && url!.includes('.parquet') ? held : undefined);
  const rows = reader.toArray();
  await expect.poll(leases, PATIENTLY).toEqual(['read.2', 'read.3']);
  await vacuum();
  goOn(undefined);
  expect(await rows).toEqual([{ id: 2n }]);
  await expect.poll(leases, PATIENTLY).toEqual(['read.3']);

  const sent: unknown[] = [];
  intercept = ({ url }) => void sent.push(url);
  const stream = await reader.query('SELECT id, unnest(range(3000000)) FROM bundle').toTable();
  expect([stream.numRows, sent]).toEqual([3_000_000, []]);
  await reader.close();
});

test('a reader whose credentials cannot write goes on without a lease', async () => {
  await putBack();
  vi.stubEnv('FLIGHTCASE_HOME', folder());
  const reader = await open(url, QUIET);
  let writes = 0;
  intercept = async (request) => {
    if (isWrite(request)) return ++writes && 403;
    if (request.url!.includes('.parquet')) await sleep(1000);
    return undefined;
  };
  expect([await reader.toArray(), writes]).toEqual([[{ id: 5n }], 1]);
  expect([await reader.sql('FROM bundle AT (VERSION => 1)'), writes]).toEqual([[{ id: 1n }], 1]);
  await reader.close();
});
