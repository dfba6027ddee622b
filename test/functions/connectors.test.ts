import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { THIS_PLATFORM } from '../../connectors/runtimes/platform.js';
import { folder } from '../support/folder.js';
import { created, ENTRIES, PLUGIN, reopened } from './support.js';

const ROWS = 'SELECT kind, stage, count(*) AS n FROM bundle GROUP BY ALL ORDER BY ALL';
const brief = (rows: any[]) =>
  rows.map((row) => `${row.platform} ${row.temporary ? 'temp' : 'stored'} ${row.active}`);

describe.each(['ipc::node ', 'node::'])('a connector stored as %s', (runtime) => {
  test('travels with a copy of the bundle, which names no path of this machine', async () => {
    const home = folder({ 'package.json': '{"type": "module"}', 'crm.js': readFileSync(PLUGIN) });
    const bundle = await created();
    await bundle.importConnector('Acme.CRM', `${runtime}${join(home, 'crm.js')}`);
    await bundle.sql("CREATE SOURCE USING acme.crm WITH (stage = 'won'); COMMIT 'define'");
    const copy = join(folder(), 'copy');
    cpSync(bundle.location, copy, { recursive: true });
    for (const gone of [home, bundle.location]) rmSync(gone, { recursive: true });

    const other = await reopened(copy);
    expect(await other.sql(`EXTEND; FETCH ALL ADD; ${ROWS}`)).toEqual([
      { kind: 'deals', stage: 'won', n: 2n },
      { kind: 'people', stage: 'won', n: 2n },
    ]);
    const [{ hash, entry }]: any = await other.describeConnector('acme.crm');
    expect(readdirSync(join(copy, 'plugins'))).toEqual([hash]);
    expect(entry).toBe(`${runtime}./crm.mjs`);
  });
});

test('ATTACH takes one location, with the query as its arguments', async () => {
  const bundle = await created();
  await bundle.importTempConnector('acme.crm', ENTRIES.node);
  await bundle.attach('acme.crm://deals?stage=won%21&api_token=hush').attach('acme.crm://deals?stage=lost');
  expect(await bundle.sql(ROWS)).toEqual([
    { kind: 'deals', stage: 'lost', n: 2n },
    { kind: 'deals', stage: 'won!', n: 2n },
  ]);
  await bundle.detach('acme.crm://deals?stage=lost').commit('one');
  expect(bundle.numRows).toBe(2);
  const log = readFileSync(join(bundle.location, '_flightcase', '00000001.yaml'), 'utf8');
  expect(log).not.toMatch(/hush|importPlugin/);
  await expect(bundle.attach('acme.crm://deal')).rejects.toThrow('no location deal. Did you mean deals?');
  await expect(bundle.attach('acme.crn://deals')).rejects.toThrow('Did you mean acme.crm?');
});

test('a location that need not be copied is read from its stable URL, and not through the plug-in', async () => {
  const file = join(folder({ 'deals.csv': 'id\n7\n' }), 'deals.csv');
  const bundle = await created();
  await bundle.importTempConnector('acme.crm', ENTRIES.node);
  await bundle.attach('acme.crm://deals', { url: `file://${file}`, act: 'throw' });
  expect(await bundle.toArray()).toEqual([{ id: 7n }]);
});

test('the closest platform runs, and TEMP wins without EXTEND and is never stored', async () => {
  const bundle = await created();
  const system = `${THIS_PLATFORM.split('/')[0]}/*`;
  for (const platform of ['*/*', system, 'windows/aarch64'])
    await bundle.importConnector('acme.crm', 'docker::acme/crm', { platform });
  await bundle.commit('three');

  const reader = await reopened(bundle.location);
  const stored = ['*/* stored false', `${system} stored true`, 'windows/arm64 stored false'];
  expect(brief(await reader.sql('SHOW CONNECTORS'))).toEqual(stored);
  await reader.importTempConnector('acme.crm', ENTRIES.node);
  expect(brief(await reader.sql('SHOW CONNECTORS')).filter((row) => /true/.test(row))).toEqual([
    '*/* temp true',
  ]);
  expect(await reader.testConnector('acme.crm')).toContainEqual({ section: 'data', key: 'rows', value: '2' });
  expect(reader.status()).toEqual([]);
  expect(brief(await reader.sql('DROP TEMP CONNECTOR acme.crm; DESCRIBE CONNECTOR acme.crm'))).toEqual(
    stored,
  );

  await bundle.dropConnector('acme.crm', { platform: '*/*' }).dropConnector('acme.crm', { platform: system });
  await expect(bundle.testConnector('acme.crm')).rejects.toThrow(
    `runs on windows/arm64, and this machine is ${THIS_PLATFORM}`,
  );
  await expect(bundle.dropConnector('acme.crm', { platform: system })).rejects.toThrow(
    'It has windows/arm64.',
  );
});

test('a source follows its connector to a new name, and keeps it from being dropped', async () => {
  const bundle = await created();
  await bundle.importConnector('acme.crm', ENTRIES.node).createSource('acme.crm', {});
  const [fetched] = await bundle.sql('RENAME CONNECTOR acme.crm TO acme.sales; FETCH ALL ADD');
  expect(fetched).toMatchObject({ connector: 'acme.sales', added: 2n });
  await expect(bundle.dropConnector('acme.sales')).rejects.toThrow(/the source \d+ uses it/);
  const [{ id }]: any = await bundle.sql('SHOW SOURCES');
  expect(await bundle.sql(`DROP SOURCE ${id}; DROP CONNECTOR acme.sales; SHOW CONNECTORS`)).toEqual([]);
  expect(await bundle.sql('UNDO; SHOW CONNECTORS')).toHaveLength(1);
});

test('TEST CONNECTOR shows locations, columns and rows, and changes nothing', async () => {
  const bundle = await created();
  const found = await bundle.sql(`TEST TEMP CONNECTOR '${ENTRIES.ipc}' WITH (stage = 'won')`);
  expect(found.map((row) => Object.values(row).join(' | '))).toEqual([
    'discover | locations | 2',
    'discover | deals | version 1',
    'discover | people | version 1',
    'data | location | deals',
    'data | rows | 2',
    'schema | id | BIGINT',
    'schema | kind | VARCHAR',
    'schema | stage | VARCHAR',
    'sample | row 1 | {"id":1,"kind":"deals","stage":"won"}',
    'sample | row 2 | {"id":2,"kind":"deals","stage":"won"}',
    'result | status | passed',
  ]);
  expect(bundle.status()).toEqual([]);
  const builtin = await bundle.testConnector('remote_dir', { url: folder({ 'a.csv': 'id\n1\n' }) });
  expect(builtin).toContainEqual({ section: 'schema', key: 'id', value: 'BIGINT' });
});

test('a module may export discover and data themselves, and give the bytes of Arrow IPC', async () => {
  const home = folder({ 'empty.mjs': 'export const x = 1;' });
  const bundle = await created();
  await bundle.sql(`EXPORT DATA TO '${join(home, 'rows.arrow')}' SELECT 5 AS id`);
  const code = `exports.discover = () => [{ location: 'a' }];
    exports.data = () => require('node:fs').readFileSync(__dirname + '/rows.arrow');`;
  writeFileSync(join(home, 'plain.cjs'), code);
  await bundle.importTempConnector('my.rows', `node::${join(home, 'plain.cjs')}`).attach('my.rows://a');
  expect(await bundle.toArray()).toEqual([{ id: 5 }]);
  await expect(bundle.testTempConnector(`node::${join(home, 'empty.mjs')}`)).rejects.toThrow(
    'exports neither',
  );
});

test('a wrong IMPORT says what to write', async () => {
  const bundle = await created();
  const refused = {
    "CONNECTOR crm FROM 'docker::x'": 'needs a namespace and a name',
    "CONNECTOR acme.* FROM 'docker::x'": 'needs a namespace and a name',
    "FUNCTION main.abs FROM 'docker::x'": 'namespace is reserved',
    "CONNECTOR acme.crm FROM './crm'": "entry is 'runtime::what to run'",
    "CONNECTOR acme.crm FROM 'jav::x.jar'": 'Did you mean java?',
    "CONNECTOR acme.crm FROM 'python::crm:Source'": 'Use IMPORT TEMP CONNECTOR',
    "CONNECTOR acme.crm FROM 'ffi::./missing.so'": 'There is no file ./missing.so',
    "CONNECTOR acme.crm FROM 'docker::x' WITH (platform = 'beos/ppc')": 'is not a platform',
    "CONNECTOR acme.crm FROM 'docker::x' WITH (os = 'linux')": 'Its one option is platform',
    "FUNCTION acme.f FROM 'docker::x' WITH (platform = 'windows/arm64')": `Import its entry for ${THIS_PLATFORM} first`,
    [`FUNCTION acme.f FROM 'ffi::${PLUGIN}'`]: 'must be a shared library built for this platform',
  };
  for (const [rest, message] of Object.entries(refused))
    await expect(bundle.sql(`IMPORT ${rest}`), rest).rejects.toThrow(message);
  expect(bundle.status()).toEqual([]);
});
