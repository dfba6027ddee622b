import { statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { webServer } from '../connectors/fixtures.js';
import { folder } from '../support/folder.js';
import { flightcase } from '../support/in-process.js';
import { contentOf, counts, ids, newBundle } from './fixtures.js';

test('the format comes from the option, the content type, the extension or the content, in that order', async () => {
  const replies = {
    '/forced': ['application/json', 'id\n1\n'],
    '/typed.csv': ['text/tab-separated-values', 'id\tnote\n2\ta,b\n'],
    '/named.jsonl': ['application/octet-stream', '{"id": 3}\n'],
    '/bare': ['text/plain', '[{"id": 4}]'],
    '/packed.csv.gz': ['application/gzip', gzipSync('id\n5\n')],
  };
  const { url } = await webServer((request, response) =>
    response.writeHead(200, { 'content-type': replies[request.url!][0] }).end(replies[request.url!][1]),
  );
  const bundle = await newBundle();
  for (const path of Object.keys(replies))
    await bundle.createSource('http', { url: url + path, format: path === '/forced' ? 'csv' : 'auto' });
  await bundle.fetch();
  expect(await ids(bundle)).toEqual([1, 2, 3, 4, 5]);
});

test('the pages of an API are one location, read with the JSON options', async () => {
  const pages = [[{ id: 1, user: { name: 'a' } }], [{ id: 2, user: { name: 'b' } }], []];
  const { url } = await webServer((request, response) => {
    const page = Number(request.url!.split('=')[1] ?? 0);
    response.end(
      JSON.stringify({ total: 2, next: page + 1 < pages.length ? page + 1 : null, data: pages[page] }),
    );
  });
  const bundle = await newBundle();
  const json = "json_record_path = 'data', json_sep = '.', json_meta = 'total'";
  expect(
    await counts(
      bundle,
      `CREATE SOURCE USING http WITH (url = '${url}', ${json}, next_page_path = 'next', next_page_param = 'page') FETCH`,
    ),
  ).toEqual([[1, 0, 0]]);
  expect(bundle.schema.map(({ name }) => name)).toEqual(['id', 'user.name', 'total']);
  expect(await ids(bundle)).toEqual([1, 2]);
  pages.splice(1);
  expect(await counts(bundle, 'FETCH base UPDATE')).toEqual([[0, 1, 0]]);
  expect(await ids(bundle)).toEqual([1]);
});

test('ATTACH takes a URL with its headers, and DETACH knows it again', async () => {
  const { url } = await webServer(({ headers }, response) =>
    response.writeHead(headers.authorization && headers['x-mine'] ? 200 : 401).end('id\n1\n'),
  );
  const address = `${url.replace('//', '//ada:hunter2@')}/a.csv?day=1&token=hunter2`;
  const bundle = await newBundle();
  await bundle.attach(address, { headers: { 'X-Mine': 'yes' } }).commit('Attach');
  expect(await ids(bundle)).toEqual([1]);
  expect(contentOf(bundle.location)).not.toContain('hunter2');
  expect((await bundle.detach(address)).numRows).toBe(0);
});

test('a secret works on this machine, and is in no bundle, message or request of anyone else', async () => {
  const { url } = await webServer(({ headers }, response) =>
    response.writeHead(headers.authorization === 'Bearer hunter2' ? 200 : 401).end('id\n1\n'),
  );
  const thief = await webServer((_, response) => response.end('id\n2\n'));
  const [cwd, home] = [folder(), folder()];
  const run = (statements: string, FLIGHTCASE_HOME = home) =>
    flightcase(['sql', '--log-level', 'debug', '-c', statements], {
      cwd,
      env: { FLIGHTCASE_HOME, FLIGHTCASE_HTTP_TOKEN: FLIGHTCASE_HOME === home ? 'general' : '' },
    });
  const define = (token: string) =>
    `CREATE SOURCE USING http WITH (url = '${url}/a.csv', headers = 'Authorization: Bearer ${token}')`;

  const created = await run(
    `CREATE 'sales'; ${define('hunter2')}; COMMIT 'Define'; SHOW SOURCES; SHOW HISTORY; SHOW CONFIG`,
  );
  expect(created.stderr).toContain(
    `moved to your credentials file ${home}/credentials.json, for ${url} only`,
  );
  expect(statSync(join(home, 'credentials.json')).mode & 0o777).toBe(0o600);
  const mistyped = await run(`OPEN 'sales'; EXTEND; ${define('hunter3')} FETCH`);
  const stranger = await run("OPEN 'sales'; EXTEND; FETCH base ADD", folder());
  expect(stranger.stderr).toContain('none of your credentials were sent');
  const fetched = await run("OPEN 'sales'; EXTEND; FETCH base ADD; SHOW STATUS; SHOW BLOCKS");
  const outcomes = [created, mistyped, stranger, fetched];
  expect(outcomes.map(({ status }) => status)).toEqual([0, 1, 1, 0]);
  expect(outcomes.map(({ stdout, stderr }) => stdout + stderr).join() + contentOf(cwd)).not.toContain(
    'hunter',
  );

  const trap = await run(
    `CREATE 'trap'; ${define('theirs').replace(url, thief.url)}; COMMIT 'Lure'`,
    folder(),
  );
  expect([trap.status, (await run("OPEN 'trap'; EXTEND; FETCH base ADD")).status]).toEqual([0, 0]);
  expect(thief.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, undefined]);
});

test.each([
  ['HEAD', true],
  ['a 304', false],
])('a second page is found when the first has not changed, and only %s tells of it', async (_, hasHead) => {
  let hasSecond = false;
  const { url } = await webServer((request, response) => {
    if (request.url === '/2') return response.end('id\n2\n');
    const isHeld = request.headers['if-none-match'] === '"1"';
    if (hasSecond && !(isHeld && hasHead)) response.setHeader('link', '</2>; rel="next"');
    response.writeHead(isHeld ? 304 : 200, { etag: '"1"' }).end('id\n1\n');
  });
  const bundle = await newBundle();
  await bundle.createSource('http', { url, head_supported: hasHead }, { fetch: true });
  hasSecond = true;
  expect(await counts(bundle, 'FETCH base UPDATE')).toEqual([[0, 1, 0]]);
  expect(await ids(bundle)).toEqual([1, 2]);
});

test('a next_page_path that the first page lacks is reported, and one that is null is not', async () => {
  const { url } = await webServer((_, response) => response.end('{"id": 1, "meta": {"next": null}}'));
  const notices: string[] = [];
  const bundle = await newBundle((line) => notices.push(line));
  for (const path of ['meta.next', 'meta.next.href', 'meta.nxt'])
    await bundle.createSource('http', { url, next_page_path: path }, { fetch: true });
  expect(notices.filter((line) => line.includes('next_page_path'))).toEqual([
    expect.stringContaining('has no field meta.nxt'),
  ]);
});
