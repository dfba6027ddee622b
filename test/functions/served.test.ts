import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { bearer, FlightClient, outcomeOf } from '../support/flight-client.js';
import { folder } from '../support/folder.js';
import { startServer } from '../support/server.js';
import { created, ENTRIES, isAlive, marksIn, PLUGIN } from './support.js';

const cwd = folder({
  'ids.csv': 'id\n1\n2\n',
  'config.yaml': `system: {plugin_variables: ACME_MARK}
server: {tokens: {all: {token: for-all-bundles}, one: {token: for-open-alone, bundles: [open]}}}`,
});
const args = ['--config', 'config.yaml'];

beforeAll(async () => {
  // Both have an acme.f, and they differ.
  const open = await created();
  await open.importFunction('acme.f', `node::${PLUGIN}:twice`).attach(join(cwd, 'ids.csv'));
  await open.sql("CREATE VIEW doubled AS SELECT acme.f(id) AS n FROM bundle; COMMIT 'one'");
  const closed = await created();
  await closed.importFunction('private.*', ENTRIES.ipc).attach(join(cwd, 'ids.csv'));
  await closed.sql("RENAME FUNCTION private.parts TO acme.f; COMMIT 'one'");
  args.push(`open=${open.location}`, `closed=${closed.location}`);
});

test('a server without allow_external_code lists and serves a bundle, and runs none of its code', async () => {
  const env = { ACME_MARK: join(folder(), 'mark') };
  const server = await startServer(args, { cwd, env });
  const client = new FlightClient(server, bearer('for-all-bundles'));
  const columns = "SELECT data_type FROM information_schema.columns WHERE table_name = 'doubled'";
  expect(await client.query(columns)).toHaveLength(1);
  expect(await client.query('SHOW FUNCTIONS')).toMatchObject([{ name: 'acme.f', entry: null }]);
  expect(await client.query('FROM bundle')).toHaveLength(2);
  for (const sql of ['FROM doubled', 'SELECT acme.f(1)'])
    expect(await outcomeOf(client.query(sql))).toMatch(/^PERMISSION_DENIED: .*allow_external_code/);
  expect(marksIn(env.ACME_MARK)).toEqual([]);
  await server.stop();
});

test('each bundle has its own functions, for its own readers, and a fault ends only a query', async () => {
  const env = { ACME_MARK: join(folder(), 'mark') };
  const server = await startServer([...args, '--allow-external-code'], { cwd, env });
  const [all, one] = ['for-all-bundles', 'for-open-alone'].map(
    (token) => new FlightClient(server, bearer(token)),
  );
  expect(await all!.query('SELECT max(acme.f(id)) AS n FROM open.bundle')).toEqual([{ n: 4 }]);
  expect(await all!.query('SELECT max(acme.f(id)) AS n FROM closed.bundle')).toEqual([{ n: 2 }]);
  expect(await all!.query('SELECT private.mean(n) AS n FROM doubled')).toEqual([{ n: 3 }]);

  for (const sql of [
    'SELECT private.mean(id) FROM bundle',
    'SELECT privat.mea(1)',
    'SELECT "_fc_fn_00000000000000000000000000000000_private.mea"(1)',
    "SELECT list_aggregate([1], '__fc_fn_00000000000000000000000000000000_partition_private.mea')",
    `IMPORT TEMP FUNCTION my.* FROM '${ENTRIES.ipc}'`,
  ]) {
    const outcome = await outcomeOf(one!.query(sql));
    expect(outcome, sql).not.toMatch(/^OK|mean.*mean|[1-9a-f][0-9a-f]{31}/s);
  }

  expect(await outcomeOf(all!.query("SELECT private.act('exit')"))).toMatch(/status 3[\s\S]*about to exit/);
  expect(await all!.query('SELECT private.twice(4) AS n')).toEqual([{ n: 8 }]);
  expect(await server.stop()).toBe(0);
  await vi.waitFor(() => expect(marksIn(env.ACME_MARK).filter(isAlive)).toEqual([]), 10_000);
});
