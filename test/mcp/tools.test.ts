import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { create, open } from '#dist/server/index.js';
import { flightcase, MAIN } from '../support/command.js';
import { folder } from '../support/folder.js';

const WIDE = Array.from({ length: 600 }, (_, i) => `column_${i}`);
const cwd = folder({
  'people.csv': 'id,name,ssn\n1,Ann,ssn-1\n2,Bob,ssn-2\n3,Hidden,ssn-3\n',
  'wide.csv': `${WIDE.join()}\n${WIDE.map((_, i) => i).join()}\n`,
});
const PLUGIN = fileURLToPath(new URL('../functions/plugin.js', import.meta.url));
const clients: Client[] = [];
let client: Client;

async function connect(...args: string[]): Promise<Client> {
  const env = process.env as Record<string, string>;
  const connected = new Client({ name: 'test', version: '1' });
  clients.push(connected);
  await connected.connect(
    new StdioClientTransport({
      command: process.execPath,
      args: [MAIN, 'mcp', ...args],
      cwd,
      env,
      stderr: 'ignore',
    }),
  );
  return connected;
}

async function text(name: string, args: object = {}, through = client): Promise<string> {
  const { content, isError }: any = await through.callTool({ name, arguments: { ...args } });
  if (isError) throw new Error(content[0].text);
  return content[0].text;
}

const call = async (...args: Parameters<typeof text>) => JSON.parse(await text(...args));

beforeAll(async () => {
  await create(join(cwd, 'people'))
    .attach(join(cwd, 'people.csv'))
    .commit('First')
    .setName('People')
    .setDescription('Who we know')
    .describeColumn('name', 'Given name')
    .dropColumn('ssn')
    .filter('id < 3')
    .createView('names', 'SELECT name FROM bundle')
    .commit('Hide')
    .close();
  await create(join(cwd, 'live')).attach(join(cwd, 'people.csv')).commit('First').close();
  client = await connect('people', 'live', 'wide.csv', '--max-rows', '50', '--max-bytes', '8KB');
});

afterAll(() => Promise.all(clients.map((each) => each.close())));

test('every tool is offered, and marked as one that only reads', async () => {
  const { tools } = await client.listTools();
  expect(tools.map(({ name }) => name).sort()).toEqual(
    'count describe history query sample schema search status'.split(' '),
  );
  expect(tools.every(({ annotations }) => annotations?.readOnlyHint)).toBe(true);
});

test('describe tells all about a bundle in one call', async () => {
  expect(await call('describe')).toEqual({
    bundle: 'people',
    name: 'People',
    description: 'Who we know',
    version: 2,
    rows: 2,
    columns: [
      { name: 'id', type: 'BIGINT' },
      { name: 'name', type: 'VARCHAR', description: 'Given name' },
    ],
    views: [{ name: 'names', sql: 'SELECT name FROM bundle', columns: ['name'] }],
    text_indexes: [],
    latest_commits: ['Hide', 'First'].map((message) => expect.objectContaining({ message })),
    other_bundles: [
      { bundle: 'live', version: 1 },
      { bundle: 'wide', version: 1 },
    ],
    sample: [
      { id: 1, name: 'Ann' },
      { id: 2, name: 'Bob' },
    ],
    truncated: false,
  });
});

test('describe tells what it can of a bundle whose rows need a plug-in that may not run', async () => {
  await create(join(cwd, 'coded'), { allowExternalCode: true })
    .attach(join(cwd, 'people.csv'))
    .importFunction('acme.twice', `node::${PLUGIN}`)
    .filter('acme.twice(id) > 2')
    .commit('First')
    .close();
  const other = await connect('coded');
  const { columns, rows, sample, note } = await call('describe', {}, other);
  expect([columns.length, rows, sample]).toEqual([3, undefined, undefined]);
  expect(note).toContain('The tool sample tells why');
  await expect(call('sample', {}, other)).rejects.toThrow('allow_external_code');
});

test('schema, sample, count and history answer for a bundle or a view', async () => {
  expect((await call('schema', { table: 'names' })).columns).toEqual([{ name: 'name', type: 'VARCHAR' }]);
  expect(await call('sample', { table: 'names', limit: 1 })).toEqual({
    rows: [{ name: 'Ann' }],
    truncated: false,
  });
  expect((await call('sample', { random: true })).rows).toHaveLength(2);
  expect((await call('count', { bundle: 'live' })).count).toBe(3);
  expect((await call('count', { table: 'names', where: "name = 'Bob' -- one" })).count).toBe(1);
  expect(await call('history', { limit: 1 })).toMatchObject({ commits: [{ version: 2 }], truncated: true });
  expect(await call('history', { offset: 1 })).toMatchObject({ commits: [{ version: 1 }], truncated: false });
});

test('query binds parameters, joins bundles and keeps every digit', async () => {
  const sql =
    'SELECT 9007199254740992 + a.id AS n FROM bundle a JOIN live.bundle b USING (id) WHERE a.name = $1';
  expect(await text('query', { sql, parameters: ['Ann'] })).toBe(
    '{"rows":[{"n":9007199254740993}],"truncated":false}',
  );
  expect((await call('query', { sql: 'SHOW COUNT' })).rows).toEqual([{ count: 2 }]);
});

test('a result that is cut says so, and one that just fits does not', async () => {
  const endless = await call('query', { sql: 'FROM range(1000000000000)', limit: 9999 });
  expect(endless.rows).toHaveLength(50);
  expect(endless).toMatchObject({ truncated: true, note: expect.stringContaining('cut after 50 rows') });
  expect((await call('query', { sql: 'FROM range(50)' })).truncated).toBe(false);
});

test.each<[string, object, RegExp]>([
  [
    'query',
    { sql: "SELECT repeat('é', 500) AS t FROM range(40)" },
    /cut after 8 rows, to stay within 8192 bytes/,
  ],
  [
    'query',
    { sql: "SELECT 1 AS id, repeat('x', 1000000) AS t, range(100000) AS l" },
    /^Long values were cut/,
  ],
  ['schema', { bundle: 'wide' }, /Only \d+ of 600 columns fit/],
  ['describe', { bundle: 'wide' }, /Only \d+ of 600 columns fit/],
])('%s %j stays near the size limit', async (tool, args, note) => {
  const answer = await text(tool, args);
  expect(JSON.parse(answer)).toMatchObject({ truncated: true, note: expect.stringMatching(note) });
  expect(Buffer.byteLength(answer)).toBeLessThan(8192 + 500);
});

test.each<[string, object, RegExp]>([
  ['query', { sql: 'DELETE WHERE id = 1' }, /read-only/],
  ['query', { sql: "EXPORT DELTA TO 'out'" }, /read-only/],
  ['query', { sql: "COPY (SELECT 1) TO 'out.csv'" }, /Only a query that reads/],
  ['query', { sql: "FROM read_csv('people.csv')" }, /read_csv is not available/],
  ['query', { sql: 'SELECT ssn FROM bundle' }, /"ssn" not found/],
  ['query', { sql: 'FROM bundle AT (VERSION => 1)' }, /--allow-history/],
  ['query', { sql: 'SHOW RULES' }, /does not show/],
  ['count', { where: "id IN (FROM 'people.csv')" }, /does not exist/],
  ['sample', { table: 'nmes' }, /There is no table nmes\. Did you mean names\?/],
  ['describe', { bundle: 'accounts' }, /There is no bundle accounts\. There is people, live, wide\./],
  ['count', { filter: 'id = 1' }, /filter/],
  ['search', { query: 'Ann' }, /The bundle people has no text index/],
])('%s refuses %j', async (tool, args, message) => {
  await expect(text(tool, args)).rejects.toThrow(message);
});

test('no condition is tried on a hidden row', async () => {
  const where = "CASE WHEN name LIKE 'H%' THEN CAST(name AS INT) END = 1";
  expect((await call('count', { where })).count).toBe(0);
});

test('a new commit is seen without a restart', async () => {
  await open(join(cwd, 'live')).extend().setName('Renamed').commit('Second').close();
  await expect
    .poll(() => call('status', { bundle: 'live' }), { timeout: 30_000 })
    .toMatchObject({ name: 'Renamed', version: 2, last_commit: { message: 'Second' } });
});

test('flags allow earlier versions, and stop a query that takes too long', async () => {
  const other = await connect('people', '--allow-history', '--query-timeout', '3');
  const slow = { sql: 'SELECT max(hash(range)) FROM range(1000000000000)' };
  await expect(text('query', slow, other)).rejects.toThrow('the limit is 3 s');
  const { rows } = await call(
    'query',
    { sql: 'SELECT max(ssn) AS ssn FROM bundle AT (VERSION => 1)' },
    other,
  );
  expect(rows).toEqual([{ ssn: 'ssn-3' }]);
});

test('requests that came before the end of the input are answered, with nothing else on standard output', async () => {
  const request = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'count', arguments: {} } };
  const input = `not json\n${JSON.stringify(request)}\n`;
  const { status, stdout } = await flightcase(['mcp', 'people'], { cwd, input });
  expect(JSON.parse(stdout).result.content[0].text).toBe('{"count":2,"truncated":false}');
  expect(status).toBe(0);
});

test('a bundle that is not there is an error at the start', async () => {
  const outcome = await flightcase(['mcp', 'absent'], { cwd });
  expect(outcome).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('There is no bundle at'),
  });
});
