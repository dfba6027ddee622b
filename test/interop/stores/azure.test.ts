import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { ContainerClient, ContainerSASPermissions } from '@azure/storage-blob';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { openBucket } from '#dist/connectors/stores/open-bucket.js';
import { collect, settingsWith } from '../../connectors/stores/fixtures.js';
import { folder } from '../../support/folder.js';
import { debian } from '../../support/tools.js';
import { AZURITE_ACCOUNT, startAzurite } from '../servers/azurite.js';
import type { Emulator } from '../servers/emulator.js';

let azurite: Emulator;
beforeAll(async () => {
  azurite = await startAzurite();
});
afterAll(() => azurite?.stop());

async function container(name: string, access?: 'container') {
  const client = new ContainerClient(azurite.env.AZURE_STORAGE_CONNECTION_STRING, name);
  await client.create({ access });
  await client.uploadBlockBlob('a', 'x', 1);
  return client;
}

async function open(name: string, login = {}) {
  const azure = { account: AZURITE_ACCOUNT, endpoint: `${azurite.endpoint}/${AZURITE_ACCOUNT}`, ...login };
  return openBucket(`az://${name}`, await settingsWith({ azure }));
}

test('a shared access signature gives what it allows and no more', async () => {
  const url = await (await container('signed')).generateSasUrl({
    permissions: ContainerSASPermissions.parse('rl'),
    expiresOn: new Date(Date.now() + 3_600_000),
  });
  const bucket = await open('signed', { sas_token: new URL(url).search });
  expect(await bucket.stat('a')).toMatchObject({ size: 1 });
  await expect(bucket.put('b', Buffer.of())).rejects.toMatchObject({ code: 'denied' });
});

test('a public container needs no credentials, and a private one says which', async () => {
  await Promise.all([container('public', 'container'), container('private')]);
  expect(await (await open('public')).stat('a')).toMatchObject({ size: 1 });
  await expect((await open('private')).stat('a')).rejects.toThrow('Set AZURE_STORAGE_CONNECTION_STRING');
  const wrong = await open('private', { access_key: btoa('wrong') });
  await expect(wrong.stat('a')).rejects.toThrow('Check the Azure credentials');
});

test('the folders of a hierarchical namespace are not objects', async () => {
  const client = await container('tree', 'container');
  await client.uploadBlockBlob('folder', '', 0, { metadata: { hdi_isfolder: 'true' } });
  const bucket = await open('tree');
  expect((await collect(bucket.list('', { recursive: true }))).flat()).toMatchObject([{ key: 'a' }]);
  expect(await bucket.stat('folder')).toBeUndefined();
});

test('a service principal and a workload identity each log in once, over TLS', async () => {
  debian('openssl');
  const cwd = folder({ assertion: 'right\n' });
  const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=test';
  execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
    cwd,
    stdio: 'pipe',
  });
  const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(cwd, name)));
  let logins = 0;
  const server = createServer({ key, cert }, async (request, response) => {
    if (request.url !== '/tenant/oauth2/v2.0/token')
      return response.writeHead(request.headers.authorization === 'Bearer granted' ? 404 : 403).end();
    const form = new URLSearchParams(await text(request));
    if ((form.get('client_secret') ?? form.get('client_assertion')) !== 'right')
      return response.writeHead(401).end();
    logins++;
    response.end(JSON.stringify({ access_token: 'granted', expires_in: 3600 }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  const host = `https://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const azure = {
    endpoint: `${host}/account`,
    authority_host: host,
    tenant_id: 'tenant',
    client_id: 'client',
  };
  const login = async (values: object) =>
    openBucket(
      'az://cases',
      await settingsWith({ azure: { ...azure, ...values }, http: { ca_file: join(cwd, 'cert') } }),
    );
  for (const values of [{ client_secret: 'right' }, { federated_token_file: join(cwd, 'assertion') }]) {
    const bucket = await login(values);
    expect([await bucket.stat('a'), await bucket.stat('b')]).toEqual([undefined, undefined]);
  }
  expect(logins).toBe(2);
  await expect((await login({ client_secret: 'wrong' })).stat('a')).rejects.toThrow(
    'Cannot get an Azure token',
  );
});
