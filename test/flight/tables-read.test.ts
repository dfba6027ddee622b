// A query depends on the bundles that it reads, and on no other that is served beside them.
import { renameSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { LocalStore } from '../../connectors/stores/local.js';
import { Seal } from '../../server/service/seal.js';
import { FlightClient, outcomeOf, rowsOf, statement, tableOf, unpack } from '../support/flight-client.js';
import { bundleOf, change, PATIENTLY, served } from './bundles.js';
import { WriterClient } from './writers.js';

afterEach(() => vi.restoreAllMocks());

const secret = 'a-secret-of-at-least-thirty-two-characters';

async function threeBundles(options = {}) {
  const paths = [
    await bundleOf('a', 'id\n1\n'),
    await bundleOf('b', 'id\n2\n'),
    await bundleOf('c', 'id\n3\n'),
  ];
  const server = await served(paths, { hotTables: 0, server: { secret }, ...options });
  return { paths: paths as [string, string, string], server, client: new FlightClient(server) };
}

test('a ticket pins only the bundles that its query reads', async () => {
  const { client } = await threeBundles();
  const pinned = async (descriptor: object) => {
    const { statementHandle } = unpack(
      'TicketStatementQuery',
      (await client.info(descriptor)).endpoint[0].ticket.ticket,
    );
    return new Seal(secret)
      .open<any>('SealedTicket', statementHandle)
      .pins.map(({ schema }: any) => schema)
      .sort();
  };
  const reads = {
    'SELECT 1': [],
    'FROM bundle': ['a'],
    'SHOW COUNT': ['a'],
    'FROM flightcase.B.bundle': ['b'],
    'FROM c.bundle_info.history': ['c'],
    'DESCRIBE c.bundle': ['c'],
    'SELECT id.abs() FROM b.bundle': ['b'],
    'WITH bundle AS (FROM b.bundle) FROM bundle WHERE id < (FROM c.bundle)': ['b', 'c'],
    'SHOW TABLES': ['a', 'b', 'c'],
  };
  for (const [sql, schemas] of Object.entries(reads))
    expect([sql, await pinned(statement(sql))]).toEqual([sql, schemas]);
  expect(await pinned({ type: 'PATH', path: ['b'] })).toEqual(['b']);
  expect(await outcomeOf(client.query('FROM d.bundle'))).toMatch(/Table d.bundle does not exist.* a.bundle/);
});

test("a query reads no other bundle's store, by any way of sending it", async () => {
  const { paths, client } = await threeBundles();
  const read = vi.spyOn(LocalStore.prototype, 'read');
  // Long enough for every bundle to be due for a look.
  await sleep(600);
  const sql = 'SELECT id FROM b.bundle';
  const answers = [
    await client.query(sql),
    await client.execute((await client.prepare(sql)).handle),
    rowsOf(tableOf(await client.call('DoGet', [{ ticket: Buffer.from(sql) }]))),
  ];
  expect(answers).toEqual(Array(3).fill([{ id: 2 }]));
  const places = read.mock.contexts
    .map((store: any) => store.location)
    .filter((place) => paths.includes(place));
  expect([...new Set(places)]).toEqual([paths[1]]);
});

test("a cached result outlasts a commit to another bundle, and a writer's draft of another", async () => {
  const { paths, server, client } = await threeBundles({ allowWrites: true });
  const sql = 'SELECT id FROM b.bundle';
  await client.query(sql);
  renameSync(`${paths[1]}/blocks`, `${paths[1]}/gone`);
  await change(paths[0], 'ADD COLUMN luck AS random()');
  await expect.poll(() => client.query('SHOW COLUMNS'), PATIENTLY).toHaveLength(2);
  const writer = new WriterClient(server);
  await writer.update('DELETE WHERE id = 1');
  expect([await client.query(sql), await writer.query(sql)]).toEqual([[{ id: 2 }], [{ id: 2 }]]);
  expect(await outcomeOf(client.query('SELECT id + 1 FROM b.bundle'))).toMatch(/^DATA_LOSS/);
});

test('a plain descriptor is a table if there is one, and else any statement', async () => {
  const { paths, server } = await threeBundles({ allowWrites: true });
  const writer = new WriterClient(server);
  const get = async (text: string) => rowsOf(await writer.get({ type: 'PATH', path: [text] }));
  for (const word of ['EXTEND', 'compact;', 'ROLLBACK'])
    expect(await get(word)).toMatchObject([{ version: 1 }]);
  expect(await outcomeOf(writer.update('INSERT INTO bundle VALUES (1)'))).toMatch(/^INVALID_ARGUMENT/);
  const reader = new FlightClient(await served(paths));
  expect(await outcomeOf(reader.get({ type: 'PATH', path: ['EXTEND'] }))).toMatch(
    /^NOT_FOUND: EXTEND is a command.*read-only/,
  );
  expect(await outcomeOf(get('VACUUM'))).toMatch(/^PERMISSION_DENIED/);
  for (const word of ['ATTACH', 'comit']) expect(await outcomeOf(get(word))).toMatch(/^NOT_FOUND/);
  await change(paths[0], 'CREATE VIEW "all (rows)" AS FROM bundle');
  await expect.poll(() => outcomeOf(get('all (rows)')), PATIENTLY).toBe('OK');
  expect(await get('SHOW CATALOGS')).toEqual([{ database_name: 'flightcase' }]);
  expect(await get('SHOW FULL TABLES FROM b')).toMatchObject([{ table_schema: 'b', table_name: 'bundle' }]);
  expect(await get('SHOW FULL COLUMNS FROM b.bundle')).toMatchObject([{ column_name: 'id' }]);
});
