import { generateKeyPairSync } from 'node:crypto';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { jwtVerify } from 'jose';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { openBucket } from '#dist/connectors/stores/open-bucket.js';
import { openStore } from '#dist/connectors/stores/open-store.js';
import { STORE_SETTINGS } from '#dist/connectors/stores/settings.js';
import { Configuration } from '#dist/server/config/configuration.js';
import { folder } from '../../support/folder.js';
import { settingsWith } from './fixtures.js';
import { reply, webServer } from './web-server.js';

let server: Awaited<ReturnType<typeof webServer>>;

beforeEach(async () => {
  server = await webServer(reply(404));
  // The server is the proxy too, so a request for any other host ends here as well.
  setVariables({
    HOME: folder(),
    http_proxy: server.url,
    https_proxy: server.url,
    no_proxy: '127.0.0.1',
    NO_PROXY: '',
  });
});
afterEach(() => vi.unstubAllEnvs());

function setVariables(values: Record<string, string>) {
  for (const [name, value] of Object.entries(values)) vi.stubEnv(name, value);
}

/** The request that asks about the object `a`. */
async function request(url: string, values = {}, key = 'a') {
  await (await openBucket(url, await settingsWith(values))).stat(key);
  return server.seen.at(-1)!;
}

test('a bundle can save no setting but the region, and only one that is a region', async () => {
  const keys = Object.values<any>(STORE_SETTINGS).flatMap((scope) => Object.entries<any>(scope));
  expect(keys.filter(([, use]) => use.savable).map(([key]) => key)).toEqual(['region']);
  for (const region of ['localhost/', 's3-website-us-east-1'])
    await expect(openBucket('s3://cases', await settingsWith({ s3: { region } }))).rejects.toThrow(
      'must be a region',
    );
});

test.each([
  's3://id:hunter2@cases/a',
  's3://id:hunter/2@cases/a',
  'gs:///hunter2',
  'az://cases/a?sv=1&sig=hunter2',
])('the URL %s is refused without being quoted', async (url) => {
  const { message } = await openBucket(url, await settingsWith()).catch((error) => error);
  expect(message).toContain('://bucket/path');
  expect(message).not.toContain('hunter');
});

test('public buckets are read with no credentials', async () => {
  setVariables({ AWS_ENDPOINT_URL: server.url, AZURE_STORAGE_ENDPOINT: `${server.url}/account` });
  for (const url of ['s3://cases', 'gs://cases', 'az://cases'])
    expect((await request(url, { gcs: { endpoint: server.url } })).headers.authorization).toBeUndefined();
  expect(server.seen).toHaveLength(3);
});

test('a refusal of an unsigned request says which variables to set', async () => {
  const { url: endpoint } = await webServer(reply(403));
  await expect(request('s3://cases', { s3: { endpoint } })).rejects.toThrow(
    'Cannot read s3://cases/a: the server answered 403 Forbidden. No credentials were sent. Set AWS_ACCESS_KEY_ID',
  );
});

test('plain HTTP to another machine needs allow_http, and goes through the proxy', async () => {
  const s3 = { endpoint: 'http://127.0.0.1.localhost:9000' };
  await expect(request('s3://cases', { s3 })).rejects.toThrow('s3.allow_http must be true');
  expect(server.seen).toEqual([]);
  expect((await request('s3://cases', { s3: { ...s3, allow_http: true } })).url).toBe(
    `${s3.endpoint}/cases/a`,
  );
});

test("settings for a URL prefix win there alone, and are not mixed with the environment's token", async () => {
  setVariables({
    AWS_ENDPOINT_URL: server.url,
    AWS_ACCESS_KEY_ID: 'ambient',
    AWS_SECRET_ACCESS_KEY: 'key',
    AWS_SESSION_TOKEN: 'token',
  });
  const values = {
    's3://cases/team': { access_key_id: 'team', secret_access_key: 'key', region: 'eu-west-1' },
  };
  const { headers } = await request('s3://cases/team/sales', values);
  expect(headers.authorization).toMatch(/Credential=team\/\d+\/eu-west-1\//);
  expect(headers['x-amz-security-token']).toBeUndefined();
  expect((await request('s3://cases/teams', values)).headers.authorization).toContain('Credential=ambient/');
  expect(
    (await request('s3://cases', { s3: { skip_signature: true } })).headers.authorization,
  ).toBeUndefined();
});

test("an AWS profile gives its key and region, and a missing one is not taken for 'no credentials'", async () => {
  const home = folder({
    config: '[profile work]\nregion = ap-south-1\n',
    credentials: '[work]\naws_access_key_id = worker\naws_secret_access_key = key\n',
  });
  setVariables({
    AWS_ENDPOINT_URL: server.url,
    AWS_CONFIG_FILE: join(home, 'config'),
    AWS_SHARED_CREDENTIALS_FILE: join(home, 'credentials'),
  });
  const { headers } = await request('s3://cases', { s3: { profile: 'work' } });
  expect(headers.authorization).toMatch(/Credential=worker\/\d+\/ap-south-1\//);
  await expect(request('s3://cases', { s3: { profile: 'play' } })).rejects.toThrow(
    'the profile play has none',
  );
});

test('a key with .. in it reaches no other object', async () => {
  expect((await request('s3://cases', { s3: { endpoint: server.url } }, 'x/../a')).url).toBe('/cases/x/../a');
  const azure = { endpoint: `${server.url}/account` };
  await expect(request('az://cases', { azure }, '../a')).rejects.toThrow('cannot address');
});

test('a Google service account signs its own token, which an emulator is not sent', async () => {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const key = JSON.stringify({
    type: 'service_account',
    project_id: 'tests',
    client_email: 'reader@example.com',
    private_key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  });
  setVariables({ GOOGLE_APPLICATION_CREDENTIALS: join(folder({ key }), 'key') });
  const { headers } = await request('gs://cases', { gcs: { endpoint: server.url } });
  const { payload } = await jwtVerify(headers.authorization!.replace('Bearer ', ''), publicKey);
  expect(payload).toMatchObject({ iss: 'reader@example.com', scope: expect.stringContaining('devstorage') });
  setVariables({ STORAGE_EMULATOR_HOST: server.url.replace('http://', '') });
  expect((await request('gs://cases')).headers.authorization).toBeUndefined();
});

test.each(['service_account_key', 'service_account_path'])(
  'a broken key in %s is not quoted',
  async (name) => {
    const gcs = { endpoint: server.url, [name]: '{"private_key": hunter2' };
    const error = await request('gs://cases', { gcs }).catch((error) => error);
    expect(error.message).toContain('the service account key');
    expect(inspect(error)).not.toContain('hunter2');
  },
);

test("the environment's Azure key is used for its own account alone", async () => {
  setVariables({ AZURE_STORAGE_ACCOUNT_NAME: 'ours', AZURE_STORAGE_ACCOUNT_KEY: btoa('key') });
  const endpoint = `${server.url}/account`;
  expect((await request('az://cases', { azure: { endpoint } })).headers.authorization).toMatch(
    /^SharedKey ours:/,
  );
  const azure = { endpoint, account: 'theirs' };
  expect((await request('az://cases', { azure })).headers.authorization).toBeUndefined();
});

test('an Azure connection string may hold a signature', async () => {
  const connection = `BlobEndpoint=${server.url}/account/;SharedAccessSignature=sv=1&sig=a%2Bb%3D`;
  setVariables({ AZURE_STORAGE_CONNECTION_STRING: connection });
  expect((await request('az://cases')).url).toBe('/account/cases/a?sv=1&sig=a%2Bb%3D');
});

test('Azure without an account says how to name one', async () => {
  await expect(openBucket('az://cases', await settingsWith())).rejects.toThrow('AZURE_STORAGE_ACCOUNT_NAME');
});

test('a bucket in another region is asked again, signed for that region', async () => {
  const { url: endpoint, seen } = await webServer(
    reply(301, '', { 'x-amz-bucket-region': 'eu-north-1' }),
    reply(404),
  );
  const s3 = { endpoint, access_key_id: 'id', secret_access_key: 'key' };
  expect(await (await openBucket('s3://cases', await settingsWith({ s3 }))).stat('a')).toBeUndefined();
  expect(seen.map(({ headers }) => headers.authorization!.split('/')[2])).toEqual([
    'us-east-1',
    'eu-north-1',
  ]);
});

test('credentials that are set after a refusal reach an open bundle, unless they are for another server', async () => {
  const { url, seen } = await webServer((response, { headers }) =>
    response.writeHead(headers.authorization === 'Bearer fresh' ? 200 : 401).end(),
  );
  const settings = await Configuration.load(undefined, {
    'gs://cases/sales/': { endpoint: url, bearer_token: 'stale' },
  });
  const set = (key: string, value: string) => settings.set({ scope: 'gs://cases/sales/', key, value });
  const store = await openStore('gs://cases/sales', settings);
  await expect(store.write('a', Buffer.of())).rejects.toMatchObject({ code: 'unauthenticated' });
  set('bearer_token', 'fresh');
  set('endpoint', server.url);
  await expect(store.write('a', Buffer.of())).rejects.toMatchObject({ code: 'unauthenticated' });
  set('endpoint', url);
  await store.write('a', Buffer.of());
  expect([seen.length, server.seen.length]).toEqual([4, 0]);
});
