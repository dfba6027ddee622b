import { readdirSync, rmSync, utimesSync } from 'node:fs';
import { join, relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inFolder } from '../connectors/conformance.js';
import { webServer } from '../connectors/fixtures.js';
import { FlightClient, outcomeOf } from '../support/flight-client.js';
import { folder } from '../support/folder.js';
import { startServer } from '../support/server.js';
import { counts, ids, newBundle, reopen } from './fixtures.js';

async function folderSource(files: Record<string, string>, args = {}) {
  const url = folder(files);
  const bundle = await newBundle();
  await bundle.createSource('remote_dir', { url, ...args });
  return { url, bundle, ...inFolder(url) };
}

describe('modes', () => {
  test.each([
    ['ADD', [1, 0, 0], [1, 2, 3, 4]],
    ['UPDATE', [1, 1, 0], [1, 3, 4, 22]],
    ['SYNC', [1, 1, 1], [1, 4, 22]],
    ['REPLACE', [1, 2, 1], [1, 4, 22]],
  ])('%s takes what it should, as its dry run foretold', async (mode, expected, rows) => {
    const { bundle, put, remove } = await folderSource({
      'same.csv': 'id\n1\n',
      'changed.csv': 'id\n2\n',
      'gone.csv': 'id\n3\n',
    });
    expect(bundle.numRows).toBe(0);
    await bundle.sql("FETCH base ADD; COMMIT 'First'");
    put('changed.csv', 'id\n22\n');
    put('new/d.csv', 'id\n4\n');
    remove('gone.csv');

    const reader = await reopen(bundle);
    expect(await counts(reader, `FETCH base ${mode} DRY RUN`)).toEqual([expected]);
    expect(await ids(reader)).toEqual([1, 2, 3]);
    await expect(reader.sql(`FETCH base ${mode}`)).rejects.toThrow('EXTEND');
    expect(await counts(reader, `EXTEND; FETCH base ${mode}`)).toEqual([expected]);
    await reader.commit('Second');
    expect(await ids(await reopen(bundle))).toEqual(rows);
  });

  test('the library names what changed, for each source of each pack', async () => {
    const { bundle, url, put, remove } = await folderSource({ 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n' });
    const other = folder();
    await bundle.createSource('remote_dir', { url: other }, { name: 'ref' }).fetch('base');
    put('a.csv', 'id\n11\n');
    put('c.csv', 'id\n3\n');
    remove('b.csv');
    const block = (name: string) => [{ sourceLocation: join(url, name), version: expect.any(String) }];
    expect(await bundle.fetchAll('sync')).toEqual([
      {
        connector: 'remote_dir',
        sourceUrl: url,
        pack: 'base',
        added: block('c.csv'),
        replaced: block('a.csv'),
        removed: [join(url, 'b.csv')],
        totalCount: 3,
        isEmpty: false,
      },
      {
        connector: 'remote_dir',
        sourceUrl: other,
        pack: 'ref',
        added: [],
        replaced: [],
        removed: [],
        totalCount: 0,
        isEmpty: true,
      },
    ]);
    await expect(bundle.fetch('base', 'all' as never)).rejects.toThrow('one of add, update');
  });

  test('SYNC removes only what its own source brought', async () => {
    const { bundle, remove } = await folderSource({ 'a.csv': 'id\n1\n' });
    await bundle
      .createSource('remote_dir', { url: folder({ 'a.csv': 'id\n2\n' }) })
      .attach(join(folder({ 'a.csv': 'id\n3\n' }), 'a.csv'));
    await bundle.sql('FETCH ALL ADD; COMPACT');
    remove('a.csv');
    expect(await counts(bundle, 'FETCH base SYNC')).toEqual([
      [0, 0, 1],
      [0, 0, 0],
    ]);
    expect(await ids(bundle)).toEqual([2, 3]);
  });
});

describe('a second fetch', () => {
  test.each([
    ['an ETag', { etag: '"1"' }, 'id\n1\n'],
    ['Last-Modified', { 'last-modified': 'Thu, 01 Jan 2026 00:00:00 GMT' }, 'id\n1\n'],
    ['no record', { etag: '"1"', 'content-type': 'application/json' }, '[]'],
  ])('of a URL with %s downloads nothing and changes nothing', async (_, headers, body) => {
    const { url, requests } = await webServer((_request, response) =>
      response.writeHead(200, headers).end(body),
    );
    const bundle = await newBundle();
    await bundle.createSource('http', { url }, { fetch: true }).commit('First');
    for (const mode of ['ADD', 'UPDATE', 'SYNC'])
      expect(await counts(bundle, `FETCH base ${mode}`)).toEqual([[0, 0, 0]]);
    expect(requests.filter(({ method }) => method === 'GET')).toHaveLength(1);
    expect(bundle.status()).toEqual([]);
  });

  test('of a URL without validators goes by the content, in a dry run too', async () => {
    let body = 'id\n1\n';
    const { url } = await webServer((_, response) => response.end(body));
    const bundle = await newBundle();
    await bundle.createSource('http', { url }).fetch();
    expect(await counts(bundle, 'FETCH base UPDATE')).toEqual([[0, 0, 0]]);
    body = 'id\n2\n';
    expect(await counts(bundle, 'FETCH base UPDATE DRY RUN')).toEqual([[0, 1, 0]]);
    expect(await counts(bundle, 'FETCH base UPDATE')).toEqual([[0, 1, 0]]);
    expect(await ids(bundle)).toEqual([2]);
  });

  test('brings back neither deleted rows nor an empty file, until they change', async () => {
    const { bundle, put } = await folderSource({ 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n', 'c.csv': '' });
    await bundle.sql("FETCH base ADD; DELETE WHERE id = 1; COMPACT; COMMIT 'First'");
    expect(await counts(bundle, 'FETCH base SYNC')).toEqual([[0, 0, 0]]);
    put('c.csv', 'id\n3\n');
    expect(await counts(bundle, 'FETCH base SYNC')).toEqual([[0, 1, 0]]);
    expect(await counts(bundle, 'FETCH base SYNC')).toEqual([[0, 0, 0]]);
    expect(await ids(bundle)).toEqual([2, 3]);
  });

  test('takes over what ATTACH or a dropped source brought', async () => {
    const { bundle, url } = await folderSource({ 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n' });
    await bundle.attach(relative('.', join(url, 'a.csv')));
    expect(await counts(bundle, 'FETCH base ADD')).toEqual([[1, 0, 0]]);
    const [source] = await bundle.sql('SHOW SOURCES');
    await bundle
      .dropSource(Number(source!.id))
      .createSource('remote_dir', { url, patterns: ['*.csv', '*.tsv'] });
    expect(await counts(bundle, 'FETCH base ADD')).toEqual([[0, 0, 0]]);
    expect(await counts(bundle, 'FETCH base REPLACE')).toEqual([[0, 2, 0]]);
    expect(await ids(bundle)).toEqual([1, 2]);
  });

  test('by another writer at the same time adds each file once', async () => {
    const { bundle, put } = await folderSource({ 'a.csv': 'id\n1\n' });
    await bundle.commit('Define');
    const other = await reopen(bundle);
    await bundle.fetch();
    put('b.csv', 'id\n2\n');
    await other.extend().fetch();
    await bundle.commit('One');
    await other.commit('Two');
    expect(await ids(await reopen(bundle))).toEqual([1, 2]);
  });
});

describe('a fetch that fails', () => {
  test('names the file and changes nothing, in any source', async () => {
    const { bundle, put, remove } = await folderSource({ 'a.csv': 'id\n1\n' });
    await bundle.sql("FETCH base ADD; COMMIT 'First'");
    remove('a.csv');
    put('b.csv', 'id\n2\n');
    await bundle.createSource(
      'remote_dir',
      { url: folder({ 'fine.csv': 'id\n3\n', 'bad.parquet': 'PAR1 no' }) },
      { pack: 'ref' },
    );
    await expect(bundle.fetchAll('sync')).rejects.toThrow('bad.parquet');
    expect([await ids(bundle), bundle.status().length]).toEqual([[1], 1]);
  });

  test('to list removes nothing', async () => {
    const { bundle, url } = await folderSource({ 'a.csv': 'id\n1\n' });
    await bundle.fetch();
    rmSync(url, { recursive: true });
    await expect(bundle.fetch('base', 'sync')).rejects.toThrow(url);
    expect(await ids(bundle)).toEqual([1]);
  });

  test('on a short body defines no source, and does not wait for the other downloads', async () => {
    const { url } = await webServer((request, response) => {
      if (request.method === 'HEAD') response.end();
      else if (request.url === '/short.csv')
        response.writeHead(200, { 'content-length': 99 }).write('id\n1\n', () => response.destroy());
    });
    const bundle = await newBundle();
    await expect(bundle.createSource('http', { url: `${url}/short.csv` }, { fetch: true })).rejects.toThrow(
      'short.csv failed: the connection ended early',
    );
    expect(bundle.status()).toEqual([]);
    await bundle
      .createSource('http', { url: `${url}/never.csv` })
      .createSource('http', { url: `${url}/short.csv` });
    await expect(bundle.fetch()).rejects.toThrow('short.csv');
  });
});

test('sources download side by side', async () => {
  const waiting: (() => void)[] = [];
  const { url } = await webServer((request, response) => {
    // No request is answered until all have come.
    if (waiting.push(() => response.end(`id\n${request.url!.slice(1)}\n`)) === 5)
      for (const answer of waiting) answer();
  });
  const bundle = await newBundle();
  for (const id of [1, 2, 3, 4, 5])
    await bundle.createSource('http', { url: `${url}/${id}`, headSupported: false });
  await bundle.fetch();
  expect((await bundle.toArray()).map(({ id }) => Number(id))).toEqual([1, 2, 3, 4, 5]);
});

test('rules run once on what arrives', async () => {
  const { bundle, put } = await folderSource({ 'a.csv': 'id\n1\n-1\n' });
  await bundle.sql('ALWAYS DELETE WHERE id < 0; ALWAYS UPDATE SET id = id * 10; FETCH base ADD');
  put('b.csv', 'id\n2\n-2\n');
  await bundle.fetch('base', 'sync');
  expect(await ids(bundle)).toEqual([10, 20]);
});

test.each([
  [
    ['', '007', '1.50'],
    [null, '007', '1.50'],
  ],
  [
    ['1.50', '007'],
    ['1.50', '007'],
  ],
  [
    ['abc', '1.50'],
    ['abc', '1.50'],
  ],
  [
    ['', '1.50'],
    [null, 1.5],
  ],
  [
    ['NA', '1.50', 'N/A'],
    [null, 1.5, null],
  ],
  [
    ['NA', '1.50', '007'],
    ['NA', '1.50', '007'],
  ],
  [
    ['NA', 'DE'],
    ['NA', 'DE'],
  ],
])('the codes %j in files that arrive together are kept as %j', async (codes, expected) => {
  const contents = codes.map((code, i) => `id,code\n${i},${code}\n`);
  const root = folder(Object.fromEntries(contents.map((content, i) => [`${i}.csv`, content])));
  const { url } = await webServer((request, response) =>
    response.end(contents[Number(request.url!.slice(1))]),
  );
  const fetched = await newBundle();
  for (const i of codes.keys()) await fetched.createSource('http', { url: `${url}/${i}` });
  await fetched.fetch();
  const inPlace = await newBundle();
  await inPlace.createSource('remote_dir', { url: root, copy: false }, { fetch: true }).commit('Refer');
  for (const bundle of [fetched, await reopen(inPlace), await (await newBundle()).attach(`${root}/*.csv`)])
    expect((await bundle.toArray()).map(({ code }) => code)).toEqual(expected);
});

test('partition folders become typed columns, in a source and in a glob', async () => {
  const { bundle, url } = await folderSource({
    "month=01/day=2026-01-31/code=007/it's=a'b/id=9/a.csv": 'id\n1\n',
    "month=12/day=__HIVE_DEFAULT_PARTITION__/code=123/it's=/a.csv": 'id\n2\n',
  });
  await bundle.fetch();
  const attached = await (await newBundle()).attach(`${url}/**/*.csv`);
  for (const each of [bundle, attached]) {
    expect(each.schema.map(({ type }) => type)).toEqual(['BIGINT', 'BIGINT', 'DATE', 'VARCHAR', 'VARCHAR']);
    expect(await each.sql(`SELECT concat_ws('|', id, month, day, code, "it's") AS line FROM bundle`)).toEqual(
      [{ line: "1|1|2026-01-31|007|a'b" }, { line: '2|12|123' }],
    );
  }
});

test.each([
  ["CREATE SOURCE USING htp WITH (url = 'x')", 'Did you mean http?'],
  ["CREATE SOURCE USING remote_dir WITH (url = 'x', pattern = '*')", 'Did you mean patterns?'],
  [
    "CREATE SOURCE USING remote_dir WITH (url = 'x', json_record_pth = 'a')",
    'Did you mean json_record_path?',
  ],
  ["CREATE SOURCE USING remote_dir WITH (url = 'x', format = 'doc')", 'format must be one of'],
  ["CREATE SOURCE FOR bundle USING remote_dir WITH (url = 'x')", 'Choose another name'],
  ['FETCH base ADD', 'has no source'],
  ['FETCH bse ADD', 'Did you mean base?'],
  ['FETCH base', 'ADD, UPDATE, SYNC or REPLACE'],
  ['DROP SOURCE 7', 'SHOW SOURCES lists them'],
])('%s is refused', async (statement, message) => {
  await expect((await newBundle()).sql(statement)).rejects.toThrow(message);
});

test('a repeated definition is one source, and dropping it drops its unused pack', async () => {
  const bundle = await newBundle();
  const create =
    "CREATE SOURCE FOR ref USING FTP WITH (url = 'ftp://127.0.0.1:1/', null_values = ['-']) NO FETCH";
  await bundle.sql(`${create}; COMMIT 'Define'`);
  const again = await reopen(bundle);
  const sources = await again.sql(`EXTEND; ${create}; SHOW SOURCES`);
  expect(sources).toMatchObject([
    { pack: 'ref', connector: 'ftp_directory', source_url: 'ftp://127.0.0.1:1/' },
  ]);
  expect(await again.sql(`DROP SOURCE ${sources[0]!.id}; SHOW PACKS`)).toHaveLength(1);
});

describe("copy = 'false'", () => {
  async function inPlace() {
    const at = await folderSource(
      { 'year=2026/a.csv': 'id;code\n1;x\n2;y\n' },
      { copy: false, delimiter: ';' },
    );
    await at.bundle.fetch();
    at.put('year=2027/b.csv', 'id;code\n3;12\n');
    await at.bundle.sql("FETCH base ADD; COMMIT 'Refer'");
    return at;
  }

  test('stores no rows, and reads the files as they were read, even after the source is dropped', async () => {
    const { bundle, url } = await inPlace();
    expect(readdirSync(bundle.location)).not.toContain('blocks');
    const [source] = await bundle.sql('SHOW SOURCES');
    await bundle.dropSource(Number(source!.id)).commit('Drop');
    utimesSync(join(url, 'year=2026/a.csv'), 5, 5);
    const rows = await (await reopen(bundle)).sql(
      "VERIFY DATA; SELECT concat_ws('|', id, code, year) AS line FROM bundle",
    );
    expect(rows.map(({ line }) => line)).toEqual(['1|x|2026', '2|y|2026', '3|12|2027']);
  });

  test('a file that changed or vanished is an error until the next fetch', async () => {
    const { bundle, put, remove } = await inPlace();
    expect(await ids(bundle)).toEqual([1, 2, 3]);
    put('year=2027/b.csv', 'id;code\n44;z\n');
    for (const each of [bundle, await reopen(bundle)])
      await expect(ids(each)).rejects.toThrow('b.csv has changed since it was fetched');
    await expect(bundle.sql('VERIFY DATA')).rejects.toThrow('b.csv has changed');
    await bundle.fetch('base', 'update');
    expect(await ids(bundle)).toEqual([1, 2, 44]);
    remove('year=2026/a.csv');
    await expect(ids(bundle)).rejects.toThrow('a.csv has gone missing');
    await bundle.fetch('base', 'sync');
    expect(await ids(bundle)).toEqual([44]);
  });

  test('a server reads the files too, and does not say where they are', async () => {
    const { bundle, put, url } = await inPlace();
    const server = await startServer([bundle.location]);
    const client = new FlightClient(server);
    try {
      expect(await client.query('SELECT max(code) AS code FROM bundle')).toEqual([{ code: 'y' }]);
      put('year=2026/a.csv', 'id;code\n1;private\n');
      const refusal = await outcomeOf(client.query('SELECT min(code) FROM bundle'));
      expect([refusal.includes('cannot read the bundle'), refusal.includes(url)]).toEqual([true, false]);
    } finally {
      client.close();
      await server.stop();
    }
  });

  test('a file whose rows are edited is stored', async () => {
    const { bundle, remove } = await inPlace();
    await bundle.sql("DELETE WHERE id = 1; COMMIT 'Edit'");
    remove('year=2026/a.csv');
    expect(await ids(await reopen(bundle))).toEqual([2, 3]);
  });
});

test('a later file that has only NA where the bundle has numbers and dates has no value there', async () => {
  const root = folder({ 'a.csv': 'n,day,land\n1,2026-01-31,DE\n', 'b.csv': 'n,day,land\nNA,NULL,NA\n' });
  const bundle = await (await newBundle()).attach(join(root, 'a.csv')).attach(join(root, 'b.csv'));
  expect((await bundle.toArray())[1]).toEqual({ n: null, day: null, land: 'NA' });
});
