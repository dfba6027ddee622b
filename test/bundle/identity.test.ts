// A version is the hash of its commit, and not a path and a number.
import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { LocalStore } from '../../connectors/stores/local.js';
import { sha256 } from '../../server/bundle/commit.js';
import { bundleOf, change, gauge, PATIENTLY, served } from '../flight/bundles.js';
import { newBundle, reopen } from '../support/bundle.js';
import { FlightClient, outcomeOf, statement } from '../support/flight-client.js';

afterEach(() => vi.restoreAllMocks());

const FILES = { 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n' };
const TWO = "ATTACH 'a.csv'; COMMIT 'One'; SET NAME 'n'; COMMIT 'Two'";
const filesIn = (path: string) => readdirSync(path, { recursive: true }).sort();

test.each([1, 2, 3])(
  'a draft is not committed into another bundle of %i versions at its path',
  async (length) => {
    const { run } = await newBundle(FILES, `${TWO}; ATTACH 'b.csv'`);
    renameSync('b', 'moved');
    await reopen(`CREATE 'b'; ${"SET NAME 'other'; COMMIT 'Other';".repeat(length)}`, 'moved');
    const before = filesIn('b');
    for (const statements of ["COMMIT 'Three'", 'FROM bundle AT (VERSION => 1)'])
      await expect(run(statements)).rejects.toMatchObject({
        code: 'conflict',
        message: expect.stringContaining('replaced'),
      });
    expect([filesIn('b'), (await reopen('VERIFY DATA')).bundle.version]).toEqual([before, length]);
  },
);

test('a draft of a bundle that has been deleted does not bring its folder back', async () => {
  const { run } = await newBundle(FILES, `${TWO}; ATTACH 'b.csv'`);
  rmSync('b', { recursive: true });
  await expect(run("COMMIT 'Three'")).rejects.toMatchObject({ code: 'conflict' });
  expect(existsSync('b')).toBe(false);
});

test('a commit is taken back when the folder is swapped just before it is written', async () => {
  const { run } = await newBundle(FILES, `${TWO}; SET NAME 'late'`);
  await reopen(`CREATE 'other'; ${TWO}`);
  const create = LocalStore.prototype.createIfAbsent;
  vi.spyOn(LocalStore.prototype, 'createIfAbsent').mockImplementationOnce(function (
    this: LocalStore,
    ...args
  ) {
    renameSync('b', 'moved');
    renameSync('other', 'b');
    return create.apply(this, args);
  });
  await expect(run("COMMIT 'Three'")).rejects.toMatchObject({ code: 'conflict' });
  expect((await reopen('VERIFY DATA')).bundle.version).toBe(2);
});

async function setting(options = {}) {
  const [path, other] = [await bundleOf('sales', 'id\n1\n'), await bundleOf('other', 'id\n9\n')];
  cpSync(path, `${path}-backup`, { recursive: true });
  await change(path, 'UPDATE SET id = 2');
  const server = await served([path, other], { metricsPort: 0, ...options });
  const client = new FlightClient(server);
  const schemas = async () => (await client.query('SHOW SCHEMAS')).map((row) => row.schema_name);
  return { path, server, client, schemas };
}

test('a server stops serving a bundle that is deleted, frees all that it kept, and serves its backup', async () => {
  const { path, server, client, schemas } = await setting();
  const ticket = await client.info(statement('FROM bundle'));
  for (const sql of ['FROM bundle', 'SELECT id + 1 FROM bundle']) await client.query(sql);
  await expect.poll(() => gauge(server, 'hot_table_bytes'), PATIENTLY).toBeGreaterThan(0);
  rmSync(path, { recursive: true });
  await expect
    .poll(() => outcomeOf(client.query('FROM bundle')), PATIENTLY)
    .toMatch(/^NOT_FOUND: sales is not served/);
  expect([await gauge(server, 'hot_table_bytes'), await gauge(server, 'result_cache_bytes')]).toEqual([0, 0]);
  expect([await schemas(), await client.query('FROM other.bundle')]).toEqual([['other'], [{ id: 9 }]]);
  expect(await outcomeOf(client.get({ type: 'PATH', path: ['other'] }))).toBe('OK');

  renameSync(`${path}-backup`, path);
  await expect.poll(() => client.query('FROM bundle').catch(String), PATIENTLY).toEqual([{ id: 1 }]);
  expect(await outcomeOf(client.read(ticket))).toMatch(/^NOT_FOUND: .* does not have the version/);
});

test('a server does not go on with a bundle that a damaged one has replaced', async () => {
  const { path, client } = await setting();
  expect(await client.query('FROM bundle')).toEqual([{ id: 2 }]);
  const replacement = await bundleOf('sales', 'id\n7\n');
  writeFileSync(`${replacement}/_flightcase/00000002.yaml`, 'x');
  rmSync(path, { recursive: true });
  renameSync(replacement, path);
  await expect
    .poll(() => outcomeOf(client.query('FROM bundle')), PATIENTLY)
    .toMatch(/^DATA_LOSS: sales is not served\..* is damaged/);
  rmSync(`${path}/_flightcase/00000002.yaml`);
  await expect.poll(() => client.query('FROM bundle').catch(String), PATIENTLY).toEqual([{ id: 7 }]);
});

test('a server of a fixed version notices that the bundle is another', async () => {
  const { path, client } = await setting({ at: 1 });
  expect(await client.query('FROM bundle')).toEqual([{ id: 1 }]);
  const replacement = await bundleOf('sales', 'id\n7\n');
  rmSync(path, { recursive: true });
  renameSync(replacement, path);
  await expect.poll(() => client.query('FROM bundle').catch(String), PATIENTLY).toEqual([{ id: 7 }]);
});

test('a server stops serving a bundle with a commit that is too new, and says why', async () => {
  const { path, client, schemas } = await setting();
  const last = readFileSync(`${path}/_flightcase/00000002.yaml`, 'utf8');
  const body = `format: 2\nfeatures: [teleports]\nversion: 3\nparent: ${sha256(last)}\n`;
  writeFileSync(`${path}/_flightcase/00000003.yaml`, `${body}checksum: "${sha256(body)}"\n`);
  await expect
    .poll(() => outcomeOf(client.query('FROM bundle')), PATIENTLY)
    .toMatch(/^UNIMPLEMENTED: sales is not served\. sales\/_flightcase.* feature teleports\. Upgrade/);
  expect(await schemas()).toEqual(['other']);
  rmSync(`${path}/_flightcase/00000003.yaml`);
  await expect.poll(() => client.query('FROM bundle').catch(String), PATIENTLY).toEqual([{ id: 2 }]);
});
