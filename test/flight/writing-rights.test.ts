import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { Places } from '../../server/service/writing/places.js';
import { bearer, outcomeOf } from '../support/flight-client.js';
import { folder } from '../support/folder.js';
import { bundleOf, change, served } from './bundles.js';
import { ORDERS, orders, WriterClient, writable } from './writers.js';

const csv = (id: number) => `id,amount\n${id},0\n`;

test('without allowWrites nobody writes, whatever their role', async () => {
  const { server } = await writable({
    allowWrites: false,
    server: { tokens: { etl: { token: 'w', role: 'writer' } } },
  });
  const client = new WriterClient(server, bearer('w'));
  for (const call of [
    () => client.update('DELETE WHERE true'),
    () => client.query('RESET'),
    () => client.ingest(orders(3)),
  ])
    expect(await outcomeOf(call())).toMatch(/^PERMISSION_DENIED: This server is read-only/);
});

test('only a writer writes, only to their own bundles, and the commit has their name', async () => {
  const tokens = {
    etl: { token: 'w', role: 'writer' as const, bundles: ['orders', 'prices'] },
    board: { token: 'r' },
  };
  const others = [await bundleOf('regions', ORDERS), `${folder({ 'prices.csv': ORDERS })}/prices.csv`];
  const { server } = await writable({ allowAnonymous: true, server: { tokens, anonymous: {} } }, others);
  const writer = new WriterClient(server, bearer('w'));
  const upload = (schema: string) => outcomeOf(writer.ingest(orders(3), 'APPEND', 'FAIL', { schema }));
  expect(await upload('regions')).toMatch(/^NOT_FOUND/);
  expect(await upload('prices')).toMatch(/^PERMISSION_DENIED: prices is served from data files/);
  expect(await upload('orders')).toBe('OK');

  const cookie = writer.responseHeaders['set-cookie'];
  for (const login of [bearer('r'), {}]) {
    const reader = new WriterClient(server, { ...login, cookie });
    for (const call of [
      () => reader.update('RESET'),
      () => reader.query('SHOW STATUS'),
      () => reader.ingest(orders(3)),
    ])
      expect(await outcomeOf(call())).toMatch(/^PERMISSION_DENIED/);
    await reader.end(await reader.begin(), 'COMMIT');
    expect(await reader.ids()).toEqual([1, 2]);
  }
  await writer.update('COMMIT');
  expect((await writer.query('SHOW HISTORY')).at(-1).author).toBe('etl');
});

test("a JWT is a writer's if its claim says so", async () => {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const jwks = `${folder({ 'keys.json': JSON.stringify({ keys: [await exportJWK(publicKey)] }) })}/keys.json`;
  const { server } = await writable({
    server: { jwt: { jwks, issuer: 'i', audience: 'a', role_claim: 'roles' } },
  });
  for (const [roles, outcome] of [
    [['staff', 'writer'], /^OK/],
    ['staff', /^PERMISSION_DENIED/],
  ] as const) {
    const claims = new SignJWT({ iss: 'i', aud: 'a', sub: 'ana', roles }).setExpirationTime('1h');
    const token = await claims.setProtectedHeader({ alg: 'ES256' }).sign(privateKey);
    expect(await outcomeOf(new WriterClient(server, bearer(token)).update('RESET'))).toMatch(outcome);
  }
});

describe('a remote writer', () => {
  const asked: string[] = [];
  const site = createServer(({ url = '' }, response) => {
    asked.push(url);
    if (url.endsWith('away.csv')) response.writeHead(302, { location: '/closed/a.csv' });
    response.end(csv(6));
  });
  const root = folder({
    'open/a.csv': csv(3),
    'open/more/b.csv': csv(4),
    'open/linked/c.csv': csv(5),
    'open-not/a.csv': csv(99),
    'closed/secret.csv': csv(99),
    'config.yaml': 'hooks: { pre-commit: ["echo for-the-operator"] }',
  });
  let [writer, url, path] = [] as unknown as [WriterClient, string, string];

  beforeAll(async () => {
    await once(site.listen(0, '127.0.0.1'), 'listening');
    url = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;
    symlinkSync(`${root}/closed/secret.csv`, `${root}/open/linked/link.csv`);
    symlinkSync(`${root}/closed`, `${root}/open/door`);
    path = await bundleOf('orders', ORDERS, `${root}/open`);
    await change(path, "SAVE CONFIG compact_block_rows = '5'");
    await change(
      path,
      "SAVE CONFIG compact_block_rows = '6'",
      `ATTACH '${root}/closed/secret.csv'`,
      `CREATE SOURCE USING remote_dir WITH (url = '${root}/open/more')`,
      `CREATE SOURCE FOR closed USING remote_dir WITH (url = '${root}/closed')`,
    );
    const server = { writer_places: [`${root}/open`, `${url}/open/`] };
    writer = new WriterClient(
      await served([path], { allowWrites: true, server, configFile: `${root}/config.yaml` }),
    );
  });
  afterAll(() => void site.close().closeAllConnections());

  test("reads the places that the operator has listed, and is not told what the operator's hooks print", async () => {
    for (const place of [`${root}/open/a.csv`, `file://${root}/open/linked/c.*`, `${url}/open/a.csv?day=1`])
      expect(await writer.update(`ATTACH '${place}' WITH (header = true)`)).toBe(1);
    expect(await writer.query('FETCH base ADD')).toMatchObject([{ added: 1 }]);
    expect(await writer.ids()).toEqual([1, 2, 3, 4, 5, 6, 99]);
    expect((await writer.query('COMMIT'))[0].message).toBe('Committed version 4 of orders.');
  });

  test('reaches no other place, by a name, a link, a glob, a redirect or a stored source', async () => {
    const places = [
      ...[
        'closed/secret.csv',
        'closed/absent.csv',
        'open-not/a.csv',
        'open*/a.csv',
        'open/../closed/secret.csv',
      ],
      ...[
        'open/door/secret.csv',
        'open/door/*',
        'open/linked/link.csv',
        'open/linked/*',
        'open/orders/blocks/*',
      ],
    ].map((place) => `${root}/${place}`);
    const urls = ['closed/a.csv', 'open/../closed/a.csv', 'open/..%2fclosed/a.csv', 'open/away.csv'];
    const statements = [
      ...[
        ...places,
        ...urls.map((rest) => `${url}/${rest}`),
        'a.csv',
        `file://${root}/open/%2e%2e/closed/secret.csv`,
      ].map((place) => `ATTACH '${place}'`),
      `REPLACE '${root}/open/a.csv' WITH '${places[0]}'`,
      `JOIN '${places[0]}' AS other ON true`,
      `CHECK FROM '${root}/config.yaml'`,
      `IMPORT CHECKS FROM '${root}/open/door/secret.csv'`,
      'FETCH closed ADD',
      'FETCH ALL SYNC DRY RUN',
      `FILTER WITH FROM read_csv('${places[0]}')`,
    ];
    for (const sql of statements)
      expect(await outcomeOf(writer.update(sql)), sql).toMatch(/^PERMISSION_DENIED/);
    expect(await outcomeOf(writer.update(`ATTACH '${url}/open/a.csv' WITH (method = 'PUT')`))).toMatch(
      /no file option method/,
    );
    for (const glob of ['o*/blocks/*', 'd*/*'])
      expect(await outcomeOf(writer.update(`ATTACH '${root}/open/${glob}'`))).toMatch(
        /^NOT_FOUND: No file matches/,
      );
    expect(asked.filter((address) => address.includes('closed'))).toEqual([]);
    expect(await writer.query('SHOW STATUS')).toEqual([]);
  });

  test.each(
    [
      `OPEN '${root}/open/orders'`,
      `CREATE '${root}/open/new'`,
      `EXTEND TO '${root}/open/new'`,
      `EXPORT DATA TO '${root}/open/out.csv'`,
      `EXPORT BUNDLE TO '${root}/open/new'`,
      `EXPORT DELTA TO '${root}/open/new'`,
      `CREATE SOURCE USING remote_dir WITH (url = '${root}/open')`,
      `IMPORT FUNCTION a.b FROM 'python::${root}/open/b.py'`,
      'TEST CONNECTOR a.b',
      "SET CONFIG allow_external_code = 'true'",
      "SAVE CONFIG compact_block_rows = '1'",
      'RESTORE VERSION 2',
      'VACUUM',
      'SHOW CONFIG',
      'SHOW SOURCES',
    ].map((sql) => [sql.replace(root, ''), sql]),
  )('may not run %s', async (_, sql) => {
    expect(await outcomeOf(writer.update(sql))).toMatch(/^PERMISSION_DENIED: A remote writer may not/);
  });

  test("is shown files' names, and no folder outside those places", async () => {
    const shown = [
      await writer.query('SHOW BLOCKS'),
      await writer.query('DIFF VERSION 1 TO 3'),
      await outcomeOf(writer.update(`DETACH '${root}/closed/secrets.csv'`)).then((text) =>
        text.replace(/.*attached/, ''),
      ),
    ].map((part) => JSON.stringify(part));
    for (const text of shown) {
      expect(text).toContain('…/secret.csv');
      expect(text).not.toContain(`${root}/closed`);
    }
  });
});

test.each([
  ['s3://lake/in/2026/*.csv', true],
  ['https://example.com:443/open/a%20b.csv?next=../c', true],
  ['s3://lake/in?ide/*.csv', false],
  ['s3://lake/in*/a.csv', false],
  ['s3://lake/in/%73ales/blocks/a.parquet', false],
  ['s3://lake-2/in/a.csv', false],
  ['http://example.com/open/a.csv', false],
  ['https://example.com@example.org/open/a.csv', false],
  ['https://example.com/open%2Fa.csv', false],
  ['https://example.com/open/..;/a.csv', false],
  ['https://example.com/open/.\t./a.csv', false],
  ['my.plugin://lake/in/a.csv', false],
])('whether %s is in an open place: %s', (place, isHeld) => {
  const places = new Places(['s3://lake/in', 'https://example.com/open/']);
  places.close(['s3://lake/in/sales']);
  expect(places.holds(place)).toBe(isHeld);
});
