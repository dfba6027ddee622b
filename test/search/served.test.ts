import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { tableFromJSON } from 'apache-arrow';
import { beforeAll, expect, test } from 'vitest';
import { MAIN } from '../support/command.js';
import { FlightClient } from '../support/flight-client.js';
import { folder } from '../support/folder.js';
import { flightcase } from '../support/in-process.js';
import { startServer } from '../support/server.js';

const cwd = folder({
  'a.csv': 'id,note,ssn\n1,red fish,ssn-one\n987654,red secret,ssn-two\n3,blue fish,ssn-three\n',
});
let client: FlightClient;

beforeAll(async () => {
  const script = `CREATE 'notes'; ATTACH 'a.csv'; CREATE TEXT INDEX docs ON (note, ssn);
    FILTER WHERE note NOT LIKE '%secret%'; DROP COLUMN ssn; ADD COLUMN wide AS length(bar(1, 0, 10, id));
     COMMIT 'one'`;
  expect((await flightcase(['sql', '-c', script], { cwd })).status).toBe(0);
  client = new FlightClient(await startServer(['notes'], { cwd }));
});

test('a prepared search is described before it is bound, and runs with each value', async () => {
  const sql =
    'SELECT note, _score, snippet(note), (SELECT count(*) FROM notes.bundle) FROM search(?, ?) ORDER BY _score DESC LIMIT 5';
  const { handle, columns, parameters } = await client.prepare(sql);
  expect(columns.fields.slice(0, 3).map(String)).toEqual([
    'note: Utf8',
    '_score: Float64',
    'snippet(note): Utf8',
  ]);
  expect(parameters.fields.map(({ type }) => String(type))).toEqual(['Utf8', 'Utf8']);
  const run = async (query: string) =>
    client.execute(await client.bind(handle, tableFromJSON([{ a: 'docs', b: query }])));
  expect(await run('red')).toMatchObject([{ note: 'red fish', 'snippet(note)': '<b>red</b> fish' }]);
  expect(await run('blue')).toMatchObject([{ note: 'blue fish' }]);
  await expect(run('(blue')).rejects.toThrow('position 1');
});

test('no search shows a filtered row or a dropped column, even in an error or a name', async () => {
  const hidden = /secret|ssn-|987654|parquet|__fc/;
  const attempts = [
    "SELECT * FROM search('red secret* ssn one')",
    "SELECT * FROM search('*') WHERE CAST(note AS INTEGER) = 1 AND id > 9",
    "SELECT * FROM search('red') WHERE CASE WHEN id > 9 THEN error(note) END",
    "SELECT (SELECT count(*) FROM search('red'))",
    "SELECT * FROM more_like_this('red fish') WHERE nope",
    "SELECT * FROM search('sn:one')",
    "SELECT snippet(id) FROM search('red')",
    "EXPLAIN ANALYZE SELECT snippet(note) FROM search('red')",
    'SELECT * FROM bundle_info.indexes',
  ];
  for (const sql of attempts) {
    const said = await client
      .query(sql)
      .then((rows) => JSON.stringify(rows, (_, v) => (typeof v === 'bigint' ? Number(v) : v)), String);
    expect(said, sql).not.toMatch(hidden);
    expect(said, sql).not.toMatch(/\bssn\b|INTERNAL/);
  }
  // The function fails on the hidden row, without quoting it. That too would tell of it.
  expect(
    await client.query("SELECT note FROM search('wide:[1 TO *] -blue') WHERE bar(1, 0, 10, id) <> ''"),
  ).toEqual([{ note: 'red fish' }]);
  expect(await client.query("SELECT note FROM search('red secret ssn')")).toEqual([{ note: 'red fish' }]);
  const [red, blue] = await client.query("SELECT _score FROM search('red blue')");
  expect(red).toEqual(blue);
  await expect(client.query("SELECT __fc_search_edits('a', 'b', 0)")).rejects.toThrow('is not available');
});

test('the command line and the MCP tool search the same bundle', async () => {
  const { stdout } = await flightcase(
    ['sql', 'notes', '--format', 'csv', '-c', "SELECT id FROM search('fish -red')"],
    { cwd },
  );
  expect(stdout).toBe('id\n3\n');
  const assistant = new Client({ name: 'test', version: '1' });
  const env = process.env as Record<string, string>;
  await assistant.connect(
    new StdioClientTransport({
      command: process.execPath,
      args: [MAIN, 'mcp', 'notes'],
      cwd,
      env,
      stderr: 'ignore',
    }),
  );
  const call = async (name: string, input = {}) =>
    JSON.parse(((await assistant.callTool({ name, arguments: input })) as any).content[0].text);
  try {
    expect((await call('describe')).text_indexes).toEqual([{ name: 'docs', columns: ['note'] }]);
    expect((await call('search', { query: 'red', index: 'docs' })).rows).toMatchObject([
      { note: 'red fish' },
    ]);
  } finally {
    await assistant.close();
  }
});
