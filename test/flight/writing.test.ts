import { tableFromArrays } from 'apache-arrow';
import { beforeAll, expect, test } from 'vitest';
import { command, flightDataOf, outcomeOf, prepared, rowsOf, statement } from '../support/flight-client.js';
import { bundleOf, change, gauge, PATIENTLY } from './bundles.js';
import { orders, WriterClient, writable } from './writers.js';

let setting: Awaited<ReturnType<typeof writable>>;

beforeAll(async () => {
  setting = await writable({}, [await bundleOf('regions', 'id,boss\n1,Ana\n')]);
});

/** Two new clients, and the rows 1 and 2. */
async function clients(): Promise<[WriterClient, WriterClient]> {
  const [writer, other] = [new WriterClient(setting.server), new WriterClient(setting.server)];
  await writer.update('RESTORE VERSION 1');
  await writer.update("COMMIT 'Again'");
  return [writer, other];
}

const drafts = () => expect.poll(() => gauge(setting.server, 'drafts'), PATIENTLY);

test('a writer sees their draft, in joins and the catalog too, and others see it only after COMMIT', async () => {
  const [writer, other] = await clients();
  expect(await other.query('SELECT * FROM bundle LIMIT 1')).toEqual([{ id: 1, amount: 10 }]);
  expect(await writer.ingest(orders(3, 4))).toBe(2);
  expect(await writer.update('DELETE WHERE id = 2')).toBe(1);
  await writer.update('RENAME COLUMN amount TO total');
  await writer.update('CREATE VIEW large AS SELECT * FROM bundle WHERE total > 10');
  expect(await writer.query('SELECT * FROM bundle LIMIT 1')).toEqual([{ id: 1, total: 10 }]);
  expect(await writer.ids('large')).toEqual([3, 4]);
  expect(await writer.query('SELECT total, boss FROM bundle JOIN regions.bundle USING (id)')).toEqual([
    { total: 10, boss: 'Ana' },
  ]);
  expect(await writer.query('SHOW TABLES FROM orders')).toHaveLength(2);
  expect(await writer.query('SHOW STATUS')).toHaveLength(4);
  expect(await other.query('SHOW TABLES FROM orders')).toHaveLength(1);
  expect(await other.ids()).toEqual([1, 2]);

  const [{ version, ...receipt }] = await writer.query("COMMIT 'Two more'");
  expect(receipt).toEqual({
    pending_changes: 0,
    rows: 0,
    message: `Committed version ${version} of orders.`,
  });
  expect(await other.ids()).toEqual([1, 3, 4]);
  expect((await writer.query('SHOW HISTORY')).at(-1)).toMatchObject({
    version,
    author: 'anonymous',
    message: 'Two more',
  });
});

test('a command runs once for each GetFlightInfo, and never for a ticket, a prepare or GetSchema', async () => {
  const [writer] = await clients();
  const raise = 'UPDATE SET amount = amount + 1';
  const first = async () => (await writer.query('SELECT amount FROM bundle WHERE id = 1'))[0].amount;
  const { handle, columns } = await writer.prepare(raise);
  await writer.call('GetSchema', [statement(raise)]);
  await writer.call('GetSchema', [prepared(handle)]);
  expect([columns.fields, await first()]).toEqual([[], 10]);

  const infos = [await writer.info(statement(raise)), await writer.info(prepared(handle))];
  expect(await first()).toBe(12);
  for (const info of [...infos, ...infos]) expect(rowsOf(await writer.read(info))[0].rows).toBe(2);
  expect(await first()).toBe(12);
  await writer.put(command('CommandPreparedStatementUpdate', { preparedStatementHandle: handle }));
  await writer.call('DoGet', [{ ticket: Buffer.from(raise) }]);
  expect(await first()).toBe(14);
  await writer.query('ROLLBACK');
  expect(await first()).toBe(10);
});

test('an upload appends, replaces or refuses, as its options say', async () => {
  const [writer] = await clients();
  expect(await outcomeOf(writer.ingest(orders(3), 'FAIL', 'CREATE'))).toMatch(/^ALREADY_EXISTS/);
  expect(await outcomeOf(writer.ingest(orders(3), 'APPEND', 'CREATE', { table: 'nope' }))).toMatch(
    /^NOT_FOUND/,
  );
  await writer.ingest(orders(7), 'REPLACE');
  await writer.put({ type: 'PATH', path: ['orders'] }, flightDataOf(orders(8)));
  await writer.put({ type: 'PATH', path: ['orders', 'bundle'] }, flightDataOf(orders(9)));
  expect(await writer.ids()).toEqual([7, 8, 9]);

  await writer.update('JOIN AS notes ON bundle.id = notes.id');
  const notes = tableFromArrays({ id: BigInt64Array.of(8n), note: ['late'] });
  expect(await outcomeOf(writer.ingest(notes, 'APPEND', 'FAIL', { table: 'notes' }))).toMatch(/^NOT_FOUND/);
  await writer.ingest(notes, 'FAIL', 'CREATE', { table: 'notes' });
  expect(await writer.query('SELECT id, note FROM bundle')).toEqual([{ id: 8, note: 'late' }]);
  expect(await outcomeOf(writer.ingest(orders(3), 'APPEND', 'FAIL', { schema: 'regions' }))).toMatch(
    /uncommitted changes to orders/,
  );
  await writer.update('RESET');
});

test('an upload of many large batches arrives whole', async () => {
  const [writer] = await clients();
  const part = orders(...Array(20_000).keys());
  expect(await writer.ingest(part.concat(part, part, part), 'REPLACE')).toBe(80_000);
  const sum = 'SELECT CAST(sum(id) AS BIGINT) AS total FROM bundle';
  expect(await writer.query(sum)).toEqual([{ total: 2 * 20_000 * 19_999 }]);
  await writer.update('RESET');
});

test('a malformed or cancelled upload changes nothing', async () => {
  const [writer] = await clients();
  const flightDescriptor = { type: 'PATH', path: ['bundle'] };
  const [schema, batch] = flightDataOf(orders(3, 4, 5)) as [any, any];
  const broken = [
    [],
    [batch],
    [schema, { ...batch, dataBody: Buffer.alloc(8) }],
    [schema, { dataHeader: Buffer.from('nonsense') }],
  ];
  for (const messages of broken)
    expect(await outcomeOf(writer.put(flightDescriptor, messages))).toMatch(/^INVALID_ARGUMENT/);

  const failed = () =>
    gauge(setting.server, 'calls_total{method="DoPut",status="CANCELLED"}'.replace(/[{}]/g, '\\$&'));
  const call = writer.start('DoPut', [{ flightDescriptor, ...schema }, batch], undefined, false);
  await writer.ids();
  call.cancel();
  await expect.poll(failed, PATIENTLY).toBe(1);
  expect(await writer.ids()).toEqual([1, 2]);
});

test('rules run on an upload, and a failed check blocks the commit and keeps the draft', async () => {
  const [writer, other] = await clients();
  await writer.update('ALWAYS DELETE WHERE id = 13');
  await writer.update(
    'IMPORT CHECKS AS $$checks: [{ name: ids, level: error, rules: [{ is_unique: id }] }]$$',
  );
  await writer.ingest(orders(2, 13, 14));
  expect(await outcomeOf(writer.info(statement('CHECK')))).toMatch(/^INVALID_ARGUMENT: 1 rule failed/);
  expect(await outcomeOf(writer.update("COMMIT 'Twice'"))).toMatch(/is_unique/);
  await writer.update('DELETE WHERE id = 2');
  expect(await writer.query('CHECK')).toMatchObject([{ check: 'ids', status: 'passed' }]);
  await writer.update('COMMIT');
  expect(await other.ids()).toEqual([1, 14]);
});

test('a transaction commits or discards the draft, and one without changes makes no version', async () => {
  const [writer, other] = await clients();
  const versions = async () => (await other.query('SHOW HISTORY')).length;
  const before = await versions();
  await writer.end(await writer.begin(), 'COMMIT');
  for (const [id, how] of [
    [3, 'ROLLBACK'],
    [4, 'COMMIT'],
  ] as const) {
    const transaction = await writer.begin();
    await writer.ingest(orders(id));
    await writer.end(transaction, how);
  }
  expect([await other.ids(), await versions()]).toEqual([[1, 2, 4], before + 1]);
});

test('a dropped connection discards the draft, and a client that connects again is told', async () => {
  const [writer, other] = await clients();
  const transaction = await writer.begin();
  await writer.ingest(orders(3));
  const returning = new WriterClient(setting.server, { cookie: writer.responseHeaders['set-cookie'] });
  await drafts().toBe(1);
  writer.close();
  await drafts().toBe(0);
  expect(await outcomeOf(returning.update("COMMIT 'Nothing'"))).toMatch(/^ABORTED: .* were discarded/);
  await other.ingest(orders(4));
  expect(await outcomeOf(other.end(transaction, 'COMMIT'))).toMatch(/^ABORTED: .* were discarded/);
  expect(await other.ids()).toEqual([1, 2]);
});

test('two sessions on one connection have a draft each, and closing one discards its own', async () => {
  const [writer] = await clients();
  const cookies = ['a', 'b'].map((id) => ({ cookie: `arrow_flight_session_id=${id}` }));
  for (const [i, headers] of cookies.entries())
    await Object.assign(writer, { headers }).ingest(orders(3 + i));
  expect(await writer.ids()).toEqual([1, 2, 4]);
  await writer.action('CloseSession');
  expect(await writer.ids()).toEqual([1, 2]);
  writer.headers = cookies[0]!;
  expect(await writer.ids()).toEqual([1, 2, 3]);
  await writer.update('RESET');
});

test('two writers who append both commit, and a change of the columns meanwhile is a conflict', async () => {
  const [writer, other] = await clients();
  await Promise.all([writer.ingest(orders(3)), other.ingest(orders(4))]);
  await Promise.all([writer.update('COMMIT'), other.update('COMMIT')]);
  expect(await writer.ids()).toEqual([1, 2, 3, 4]);
  await writer.ingest(orders(5));
  await change(setting.path, 'DELETE WHERE id = 1', 'FILTER WHERE id > 0');
  expect(await outcomeOf(writer.update('COMMIT'))).toMatch(/^ABORTED: Commit conflict.* Run RESET/);
  await writer.update('RESET');
  await writer.ingest(orders(5));
  expect(await writer.ids()).toEqual([2, 3, 4, 5]);
  await writer.update('RESET');
});

test('drafts and uploads have limits, and an idle draft is discarded', async () => {
  const { writer, other, server } = await writable({
    server: { max_drafts: 1, max_upload_bytes: '1kb', idle_seconds: 4 },
  });
  const many = orders(...Array(100).keys());
  expect(await outcomeOf(writer.ingest(many))).toMatch(/^RESOURCE_EXHAUSTED: .*server.max_upload_bytes/);
  await writer.update("SET NAME 'Mine'");
  expect(await outcomeOf(other.update("SET NAME 'No, mine'"))).toMatch(
    /^RESOURCE_EXHAUSTED: .*server.max_drafts/,
  );
  await expect.poll(() => gauge(server, 'drafts'), PATIENTLY).toBe(0);
  expect(await outcomeOf(writer.update('COMMIT'))).toMatch(/^ABORTED: .* were discarded/);
});

test('an index of the draft is searched before the commit, and by others after it', async () => {
  const [writer, other] = await clients();
  await writer.ingest(tableFromArrays({ id: BigInt64Array.of(3n), note: ['came late'] }));
  await writer.update('CREATE TEXT INDEX ON (note)');
  expect(await writer.ids("search('late')")).toEqual([3]);
  expect(await writer.query('SHOW INDEXES')).toHaveLength(1);
  await writer.update('COMMIT');
  expect(await other.ids("search('late')")).toEqual([3]);
});
