// Tags, times and changes() through a server.
import { setTimeout as sleep } from 'node:timers/promises';
import { tableFromArrays } from 'apache-arrow';
import { expect, test } from 'vitest';
import { bearer, FlightClient, outcomeOf } from '../support/flight-client.js';
import { bundleOf, change, PATIENTLY, SALES, served, twoBundles } from './bundles.js';
import { WriterClient, writable } from './writers.js';

test('without allowHistory, nothing reads or names an earlier version', async () => {
  const { writer } = await writable();
  for (const sql of [
    "FROM bundle AT (TAG => 'x')",
    'FROM bundle AT (TIMESTAMP => now())',
    "FROM changes('bundle', 0, 1)",
    "EXPLAIN FROM changes('bundle', 0, 1)",
    'SHOW TAGS',
    'FROM bundle_info.tags',
    'CREATE TAG x',
    'DROP TAG x',
  ])
    expect(await outcomeOf(writer.query(sql)), sql).toMatch(/^PERMISSION_DENIED: .*--allow-history/);
});

test("a writer's tag is theirs until it is committed, and readers follow it when it moves", async () => {
  const { writer, other } = await writable({ allowHistory: true });
  const tagged = "bundle AT (TAG => 'live')";
  await writer.update('CREATE TAG live');
  expect(await writer.query('SHOW TAGS')).toMatchObject([{ name: 'live', version: 1 }]);
  await writer.update("COMMIT 'tag'");
  expect(await other.ids(tagged)).toEqual([1, 2]);
  for (const sql of ['DELETE WHERE id = 1', 'DROP TAG live', 'CREATE TAG live', "COMMIT 'move'"])
    await writer.update(sql);
  expect(await other.ids(tagged)).toEqual([2]);
  expect(await other.query("FROM changes('orders', 1, 'live')")).toEqual([
    { id: 1, amount: 10, _change: 'delete' },
  ]);
});

test('a time that moves gets neither the rows nor the columns of its last run', async () => {
  const path = await bundleOf('sales', SALES);
  await change(path, 'DROP COLUMN ssn');
  const client = new FlightClient(await served([path], { allowHistory: true }));
  const [first, second] = await client.query('SELECT epoch_ms(timestamp) AS ms FROM bundle_info.history');
  const turn = Date.now() + 1500;
  const time = `CASE WHEN epoch_ms(now()) < ${turn} THEN ${first.ms} ELSE ${second.ms} END`;
  const sql = `FROM bundle AT (TIMESTAMP => to_timestamp_millis(${time}))`;
  const width = async () => (await client.prepare(sql)).columns.fields.length;
  const before = [await width(), Object.keys((await client.query(sql))[0]).length];
  // On a busy machine the turn may have come already.
  if (Date.now() < turn) expect(before).toEqual([4, 4]);
  await sleep(turn - Date.now());
  await expect.poll(width, PATIENTLY).toBe(3);
  expect(Object.keys((await client.query(sql))[0])).toEqual(['id', 'region', 'amount']);
});

test('a prepared statement takes its versions as parameters', async () => {
  const path = await bundleOf('sales', SALES);
  await change(path, 'DROP COLUMN ssn', 'DELETE WHERE id > 1', 'CREATE TAG old AT VERSION 1');
  const client = new FlightClient(await served([path], { allowHistory: true }));
  const run = async (sql: string, values: Record<string, any>) =>
    client.execute(await client.bind((await client.prepare(sql)).handle, tableFromArrays(values)));
  expect(await run('FROM bundle AT (TAG => ?) WHERE id = ?', { a: ['old'], b: [2] })).toMatchObject([
    { ssn: '333-44' },
  ]);
  expect(await run('FROM bundle AT (TIMESTAMP => ?)', { a: ['2999-01-01'] })).toHaveLength(1);
  expect(await run("FROM changes('bundle', ?, ?)", { a: ['old'], b: Int32Array.of(2) })).toHaveLength(3);
  const { parameters } = await client.prepare('FROM bundle AT (TIMESTAMP => ?)');
  expect(String(parameters.fields[0]?.type)).toMatch(/^Timestamp/);
});

test('changes() keeps to the rights of its user, and shows nothing that both versions hide', async () => {
  const [sales, regions] = await twoBundles();
  await change(sales, 'DELETE WHERE id = 1');
  const tokens = { ana: { token: 'a', bundles: ['sales'] }, bo: { token: 'b' } };
  const server = await served([sales, regions], { allowHistory: true, hotTables: 0, server: { tokens } });
  const [ana, bo] = ['a', 'b'].map((token) => new WriterClient(server, bearer(token))) as [
    WriterClient,
    WriterClient,
  ];
  for (const table of ['regions', 'regions.bundle']) {
    const sql = `FROM changes('${table}', 0, 1)`;
    expect(await bo.query(sql)).toHaveLength(2);
    expect(await outcomeOf(ana.query(sql))).toMatch(`Table ${table} does not exist`);
  }
  expect(await ana.query("FROM changes('bundle', 2, 3)")).toEqual([
    { id: 1, region: 'north', amount: 10.5, _change: 'delete' },
  ]);
  const failsOnHidden = "CAST(CASE WHEN id = 4 THEN region ELSE '1' END AS INT) = 1";
  expect(await ana.ids(`changes('bundle', 2, 3) WHERE ${failsOnHidden}`)).toEqual([1]);
  expect(await ana.ids(`changes('bundle', 0, 3) WHERE ${failsOnHidden}`)).toEqual([2, 3]);
  expect(await outcomeOf(ana.query("SELECT ssn FROM changes('bundle', 1, 3)"))).toMatch(/"ssn" not found/);
  expect(JSON.stringify(await ana.query("EXPLAIN FROM changes('bundle', 2, 3)"))).not.toMatch(
    /hidden|ssn|parquet|__fc/,
  );
});
