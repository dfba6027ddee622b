import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openStore } from '#dist/connectors/stores/open-store.js';
import { folder } from '../../support/folder.js';
import { sql } from '../../support/in-process.js';
import { readsLikeAStore } from './conformance.js';
import { block, settingsWith, text } from './fixtures.js';
import { files, reply, webServer } from './web-server.js';

readsLikeAStore(async () => {
  const root = folder();
  return { location: `${(await webServer(files(root))).url}/sales`, writeAt: join(root, 'sales') };
});

test('it cannot list, and every write says to use EXTEND TO', async () => {
  const { url, seen } = await webServer(reply(200));
  const store = await openStore(url, await settingsWith());
  const file = block('x');
  expect(await store.names('log')).toBeUndefined();
  await expect(store.write('a', Buffer.of())).rejects.toThrow('EXTEND TO');
  await expect(store.createIfAbsent('a', Buffer.of())).rejects.toThrow('EXTEND TO');
  await expect(store.publish(file, file.localPath)).rejects.toThrow('EXTEND TO');
  await expect(store.remove('a')).rejects.toThrow('EXTEND TO');
  expect(seen).toEqual([]);
});

test('a login and a query go with each request, and into no location or error', async () => {
  const { url, seen } = await webServer(reply(401));
  const address = `${url.replace('//', '//ann:hunter%402@')}/sales?ticket=opensesame`;
  const store = await openStore(address, await settingsWith());
  expect(store.location).toBe(`${url}/sales`);
  const { message } = await store.read('log/1').catch((error) => error);
  expect(message).toContain(`${url}/sales/log/1`);
  expect(message).not.toMatch(/hunter|opensesame/);
  expect(seen).toMatchObject([
    { url: '/sales/log/1?ticket=opensesame', headers: { authorization: `Basic ${btoa('ann:hunter@2')}` } },
  ]);
});

test('a token that is set for a prefix goes to bundles below it alone', async () => {
  const { url, seen } = await webServer(reply(404));
  const settings = await settingsWith({ [`${url}/team/`]: { token: 'opensesame' } });
  for (const path of ['team', 'teams']) await (await openStore(`${url}/${path}`, settings)).read('log/1');
  expect(seen.map(({ headers }) => headers.authorization)).toEqual(['Bearer opensesame', undefined]);
});

test('a login does not follow a redirect to another origin', async () => {
  const other = await webServer(reply(200, 'moved'));
  const { url } = await webServer(reply(302, '', { location: `${other.url}/x` }));
  const store = await openStore(url.replace('//', '//ann:hunter2@'), await settingsWith());
  expect(text(await store.read('log/1'))).toBe('moved');
  expect(other.seen[0].headers.authorization).toBeUndefined();
});

test('a 403 means missing only while a file that was readable still is', async () => {
  const open = files(folder({ 'log/1': 'first' }), 403);
  const { url } = await webServer(open, open, open, open, reply(403));
  const store = await openStore(url, await settingsWith());
  await expect(store.read('log/2')).rejects.toMatchObject({ code: 'denied' });
  expect(text(await store.read('log/1'))).toBe('first');
  expect(await store.read('log/2')).toBeUndefined();
  await expect(store.read('log/2')).rejects.toMatchObject({ code: 'denied' });
});

test('a server that is broken is not taken for a missing file', async () => {
  const store = await openStore((await webServer(reply(500))).url, await settingsWith());
  await expect(store.read('log/1')).rejects.toThrow('answered 500');
});

test('a bundle on a web server is queried, and goes on in a copy that holds no secret', async () => {
  const cwd = folder({ 'a.csv': 'id\n1\n2\n', 'b.csv': 'id\n4\n' });
  await sql(cwd, "CREATE 'sales'; ATTACH 'a.csv'; COMMIT 'first'");
  const { url } = await webServer(files(cwd));
  const open = `OPEN '${url.replace('//', '//ann:hunter2@')}/sales?ticket=hunter3'`;
  const total = 'SELECT sum(id) AS total FROM bundle';
  const results = await sql(
    cwd,
    `${open}; ${total}; EXTEND TO 'copy'; ATTACH 'b.csv'; COMMIT 'more'; ${total}`,
  );
  expect([results[0], results.at(-1)]).toEqual([[{ total: 3 }], [{ total: 7 }]]);
  const log = join(cwd, 'copy', '_flightcase');
  for (const name of readdirSync(log).filter((each) => each.endsWith('.yaml')))
    expect(readFileSync(join(log, name), 'utf8')).not.toContain('hunter');
  await expect(sql(cwd, `${open}; EXTEND; ATTACH 'b.csv'; COMMIT 'more'`)).rejects.toThrow('EXTEND TO');
});
