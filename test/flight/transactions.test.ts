import { randomBytes, randomUUID } from 'node:crypto';
import { expect, test } from 'vitest';
import type { FlightServer } from '../../server/index.js';
import { bearer, command, outcomeOf, pack, prepared, rowsOf, unpack } from '../support/flight-client.js';
import { bundleOf, gauge, PATIENTLY, served } from './bundles.js';
import { ADBC, connectionAs } from './drivers.js';
import { orders, WriterClient, writable } from './writers.js';

const upload = (client: WriterClient, id: number, transactionId?: Buffer) =>
  client.ingest(orders(id), 'APPEND', 'FAIL', { transactionId });

async function idsIn(client: WriterClient, transactionId: Buffer): Promise<number[]> {
  const query = 'SELECT id FROM bundle ORDER BY id';
  return rowsOf(await client.get(command('CommandStatementQuery', { query, transactionId }))).map(
    ({ id }) => id,
  );
}

async function prepareIn(client: WriterClient, query: string, transactionId: Buffer): Promise<Buffer> {
  const request = pack('ActionCreatePreparedStatementRequest', { query, transactionId });
  const result = await client.action('CreatePreparedStatement', request);
  return unpack('ActionCreatePreparedStatementResult', result).preparedStatementHandle;
}

const runUpdate = (client: WriterClient, preparedStatementHandle: Buffer) =>
  client.put(command('CommandPreparedStatementUpdate', { preparedStatementHandle }));

test('a transaction is read, changed and committed by its id on any connection of its user', async () => {
  const { writer, other } = await writable();
  const transaction = await writer.begin();
  await upload(writer, 3, transaction);
  await upload(other, 4, transaction);
  await upload(other, 5);
  expect([await idsIn(other, transaction), await other.ids()]).toEqual([
    [1, 2, 3, 4],
    [1, 2, 5],
  ]);
  await other.end(transaction, 'COMMIT');
  expect(await writer.ids()).toEqual([1, 2, 3, 4]);
  await other.update('COMMIT');
  expect(await writer.ids()).toEqual([1, 2, 3, 4, 5]);
});

test.each([
  ['COMMIT', 'ROLLBACK', [1, 2, 3]],
  ['ROLLBACK', 'COMMIT', [1, 2, 4]],
  ['COMMIT', 'COMMIT', [1, 2, 3, 4]],
] as const)(
  'of two on one connection, %s of one and %s of the other touch only their own rows',
  async (one, two, ids) => {
    const { writer, other } = await writable();
    const [first, second] = [await writer.begin(), await writer.begin()];
    await upload(writer, 3, first);
    await upload(writer, 4, second);
    expect([await idsIn(writer, first), await idsIn(writer, second), await writer.ids()]).toEqual([
      [1, 2, 3],
      [1, 2, 4],
      [1, 2],
    ]);
    await writer.end(first, one);
    expect(await other.ids()).toEqual(one === 'COMMIT' ? [1, 2, 3] : [1, 2]);
    expect(await idsIn(writer, second)).toEqual([1, 2, 4]);
    await writer.end(second, two);
    expect(await other.ids()).toEqual(ids);
  },
);

test('of two transactions that delete a key which is not there and then insert it, one commits', async () => {
  const { writer, other } = await writable();
  const [first, second] = [await writer.begin(), await other.begin()];
  await writer.update('DELETE WHERE id = 9', first);
  await other.update('DELETE WHERE id = 9', second);
  await upload(writer, 9, first);
  await writer.end(first, 'COMMIT');
  await upload(other, 9, second);
  expect(await outcomeOf(other.end(second, 'COMMIT'))).toMatch(/^ABORTED: Commit conflict/);
  expect(await other.ids()).toEqual([1, 2, 9]);
});

test('an edit that finds no row commits nothing, and outside a transaction begins no draft', async () => {
  const { writer, other } = await writable();
  const transaction = await writer.begin();
  await writer.update('DELETE WHERE id = 9', transaction);
  await writer.end(transaction, 'COMMIT');
  await writer.update('DELETE WHERE id = 9');
  await upload(other, 3);
  await other.update('COMMIT');
  expect(await writer.ids()).toEqual([1, 2, 3]);
});

test('a change without an id joins the only open transaction, and is refused where there are several', async () => {
  const { writer, other } = await writable();
  const [first, second] = [await writer.begin(), await writer.begin()];
  for (const change of [upload(writer, 3), writer.update('DELETE WHERE id = 1'), writer.update('COMMIT')].map(
    outcomeOf,
  ))
    expect(await change).toMatch(/^INVALID_ARGUMENT: Several transactions are open/);
  await writer.end(first, 'ROLLBACK');
  await upload(writer, 4);
  await other.end(second, 'COMMIT');
  expect(await other.ids()).toEqual([1, 2, 4]);
});

test('changes from before a transaction become part of it, and a COMMIT statement leaves it open', async () => {
  const { writer, other } = await writable();
  await upload(writer, 3);
  const transaction = await writer.begin();
  await writer.update("COMMIT 'Three'", transaction);
  await upload(writer, 4, transaction);
  await writer.end(transaction, 'ROLLBACK');
  expect(await other.ids()).toEqual([1, 2, 3]);
});

test("an id that has ended, was never issued or is another user's is refused by every call", async () => {
  const tokens = Object.fromEntries(
    ['ana', 'bo', 'cy'].map((token) => [
      token,
      { token, role: token === 'cy' ? 'reader' : 'writer' } as const,
    ]),
  );
  const { server } = await writable({ server: { tokens } });
  const [ana, bo, cy] = ['ana', 'bo', 'cy'].map((token) => new WriterClient(server, bearer(token))) as any[];
  const anas = await ana.begin();
  await upload(ana, 3, anas);
  for (const client of [bo, cy]) {
    const [committed, rolledBack] = [await client.begin(), await client.begin()];
    await client.end(committed, 'COMMIT');
    await client.end(rolledBack, 'ROLLBACK');
    const altered = Buffer.concat([committed.subarray(0, -1), Buffer.from('!')]);
    for (const id of [
      committed,
      rolledBack,
      anas,
      altered,
      Buffer.from('nonsense'),
      Buffer.from(`${randomUUID()} a b`),
      randomBytes(24),
    ]) {
      const refusal = [committed, rolledBack].includes(id)
        ? /^NOT_FOUND: .* has ended/
        : /^INVALID_ARGUMENT: .*never/;
      const calls = [
        () => client.end(id, 'COMMIT'),
        () => client.end(id, 'ROLLBACK'),
        () => idsIn(client, id),
        () => prepareIn(client, 'SELECT 1', id),
        ...(client === bo ? [() => upload(client, 9, id), () => client.update('DELETE WHERE true', id)] : []),
      ];
      for (const call of calls) expect(await outcomeOf(call())).toMatch(refusal);
    }
  }
  expect(await outcomeOf(bo.end(randomBytes(16), 'COMMIT'))).toMatch(/^INVALID_ARGUMENT/);
  await ana.end(anas, 'COMMIT');
  expect(await cy.ids()).toEqual([1, 2, 3]);
});

test('a commit that fails ends its transaction, which can still be rolled back once', async () => {
  const { writer } = await writable();
  const transaction = await writer.begin();
  await writer.update(
    'IMPORT CHECKS AS $$checks: [{ name: ids, level: error, rules: [{ is_unique: id }] }]$$',
  );
  await upload(writer, 1);
  expect(await outcomeOf(writer.end(transaction, 'COMMIT'))).toMatch(/is_unique/);
  expect(await outcomeOf(writer.end(transaction, 'COMMIT'))).toMatch(/^NOT_FOUND/);
  await writer.end(transaction, 'ROLLBACK');
  expect(await outcomeOf(writer.end(transaction, 'ROLLBACK'))).toMatch(/^NOT_FOUND/);
  expect(await writer.ids()).toEqual([1, 2]);
});

test('a prepared statement runs in the transaction that it was prepared in, and only a query outlives that', async () => {
  const { writer, other } = await writable();
  const [first, second] = [await writer.begin(), await writer.begin()];
  const count = await prepareIn(writer, 'SELECT count(*) AS n FROM bundle', second);
  const remove = await prepareIn(writer, 'DELETE WHERE id = 1', second);
  await runUpdate(writer, remove);
  expect([await writer.execute(count), await idsIn(writer, first)]).toEqual([[{ n: 1 }], [1, 2]]);
  await writer.end(second, 'ROLLBACK');
  expect(await writer.execute(count)).toEqual([{ n: 2 }]);
  for (const run of [() => runUpdate(writer, remove), () => writer.info(prepared(remove))])
    expect(await outcomeOf(run())).toMatch(/^NOT_FOUND: .* has ended/);
  await writer.end(first, 'COMMIT');
  expect(await other.ids()).toEqual([1, 2]);
});

test("ADBC's cursor keeps a command's handle from one transaction to the next", async () => {
  const { server, other } = await writable();
  const adbc = Object.assign(new WriterClient(server), { channel: connectionAs(ADBC, server) });
  const first = await adbc.begin();
  const raise = await prepareIn(adbc, 'UPDATE bundle SET id = id + 10 WHERE true', first);
  await runUpdate(adbc, raise);
  await adbc.end(first, 'COMMIT');
  const second = await adbc.begin();
  await runUpdate(adbc, raise);
  await adbc.end(second, 'COMMIT');
  expect(await other.ids()).toEqual([21, 22]);
});

/** Closes a client's connection, and gives one that goes on with its session once the server has noticed. */
async function reconnected(client: WriterClient, server: FlightServer): Promise<WriterClient> {
  const { cookie = client.responseHeaders['set-cookie'] } = client.headers;
  // A draft in another session of that connection shows when it is gone.
  await upload(Object.assign(client, { headers: { cookie: `arrow_flight_session_id=${randomUUID()}` } }), 9);
  client.close();
  await expect.poll(() => gauge(server, 'drafts'), PATIENTLY).toBe(0);
  return new WriterClient(server, { cookie });
}

test("a transaction outlasts its connection, takes the uploads of its session's next, and tells if they are lost", async () => {
  const { server, writer, other } = await writable();
  const first = await writer.begin();
  const second = await reconnected(writer, server);
  await upload(second, 3);
  await second.end(first, 'COMMIT');

  const lost = await second.begin();
  const third = await reconnected(second, server);
  await upload(third, 4);
  const fourth = await reconnected(third, server);
  expect(await outcomeOf(fourth.end(lost, 'COMMIT'))).toMatch(/^ABORTED: .* were discarded/);
  const next = await fourth.begin();
  await upload(fourth, 5);
  await fourth.end(next, 'COMMIT');
  expect(await other.ids()).toEqual([1, 2, 3, 5]);
});

test('changes that were lost before a transaction began fail its commit', async () => {
  const { server, writer } = await writable();
  await upload(writer, 3);
  const again = await reconnected(writer, server);
  expect(await outcomeOf(again.end(await again.begin(), 'COMMIT'))).toMatch(/^ABORTED: .* were discarded/);
});

test('each of two transactions tells of its own loss', async () => {
  const { server, writer, other } = await writable();
  const [first, second] = [await writer.begin(), await writer.begin()];
  const cookie = writer.responseHeaders['set-cookie'];
  for (const transaction of [first, second]) await upload(writer, 3, transaction);
  const again = await reconnected(Object.assign(writer, { headers: { cookie } }), server);
  expect(await outcomeOf(upload(again, 4))).toMatch(/^INVALID_ARGUMENT: Several/);
  expect(await outcomeOf(upload(again, 4, first))).toMatch(/^ABORTED/);
  await upload(again, 5, first);
  await again.end(first, 'COMMIT');
  expect(await outcomeOf(again.end(second, 'COMMIT'))).toMatch(/^ABORTED/);
  expect(await other.ids()).toEqual([1, 2, 5]);
});

test('a transaction lives as long as a connection that has changed it', async () => {
  const { server, writer, other } = await writable();
  const transaction = await writer.begin();
  await upload(writer, 3, transaction);
  await upload(other, 4, transaction);
  await upload(Object.assign(writer, { headers: { cookie: 'arrow_flight_session_id=probe' } }), 9);
  writer.close();
  await expect.poll(() => gauge(server, 'drafts'), PATIENTLY).toBe(1);
  await other.end(transaction, 'COMMIT');
  expect(await other.ids()).toEqual([1, 2, 3, 4]);
});

test('a rollback discards the changes that went past its empty transaction, and the next commit says so', async () => {
  const { writer, other } = await writable();
  const transaction = await writer.begin();
  await upload(other, 3);
  await other.end(transaction, 'ROLLBACK');
  expect(await outcomeOf(other.update('COMMIT'))).toMatch(/^ABORTED: .* were discarded/);
  expect(await other.ids()).toEqual([1, 2]);
});

test('a commit does not answer OK for an empty transaction when the changes went past it', async () => {
  const { writer, other } = await writable();
  const transaction = await writer.begin();
  await upload(other, 3);
  expect(await outcomeOf(other.end(transaction, 'COMMIT'))).toMatch(/^ABORTED: .*sent without its id/);
  expect([await writer.ids(), await other.ids()]).toEqual([
    [1, 2],
    [1, 2, 3],
  ]);
});

test('a client that is told of idle changes can repeat them in the same transaction', async () => {
  const { server, writer, other } = await writable({ server: { idle_seconds: 2 } });
  const transaction = await writer.begin();
  await upload(writer, 3);
  await expect.poll(() => gauge(server, 'drafts'), PATIENTLY).toBe(0);
  expect(await outcomeOf(upload(writer, 4))).toMatch(/^ABORTED: .* were discarded/);
  await upload(writer, 3);
  await writer.end(transaction, 'COMMIT');
  expect(await other.ids()).toEqual([1, 2, 3]);
});

test("another server's transaction can be read in and rolled back, and to a writer it has lost its changes", async () => {
  const { path, writer } = await writable();
  const restarted = new WriterClient(await served([path], { allowWrites: true }));
  const [first, second] = [await writer.begin(), await writer.begin()];
  expect(await idsIn(restarted, first)).toEqual([1, 2]);
  await restarted.end(first, 'ROLLBACK');
  await upload(restarted, 3);
  expect(await outcomeOf(restarted.end(second, 'COMMIT'))).toMatch(/^ABORTED: .* were discarded/);
  expect(await restarted.ids()).toEqual([1, 2]);

  const readers = await Promise.all(
    [1, 2].map(async () => new WriterClient(await served([await bundleOf('b', 'id\n7\n')]))),
  );
  const reading = await readers[0]!.begin();
  expect(await idsIn(readers[1]!, reading)).toEqual([7]);
  await readers[1]!.end(reading, 'COMMIT');
});
