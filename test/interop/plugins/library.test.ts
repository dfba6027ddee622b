import { execFileSync } from 'node:child_process';
import { existsSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { libraryConnector } from '../../../connectors/runtimes/ffi/connector.js';
import { writeArrowStream } from '../../../server/executor/arrow-stream.js';
import { Executor } from '../../../server/executor/executor.js';
import { conformance } from '../../connectors/conformance.js';
import { folderPlace } from '../../connectors/runtimes/place.js';
import { created } from '../../functions/support.js';
import { flightcase, sql } from '../../support/command.js';
import { folder } from '../../support/folder.js';

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));

function compiled(source: string, name: string, ...flags: string[]) {
  const output = join(folder(), name);
  execFileSync('cc', [
    '-shared',
    '-fPIC',
    `-I${here('../../../sdk/c')}`,
    ...flags,
    '-o',
    output,
    here(source),
  ]);
  return output;
}

const path = compiled('awkward.c', 'libawkward.so');
const executor = new Executor();
const database = await executor.open();
afterAll(() => executor.close());

conformance('the ffi runtime', {
  place: folderPlace,
  // The suite reads text, so the Parquet file is turned into that.
  connector: libraryConnector(
    { name: 'acme.ids', path, maxSilenceSeconds: 100 },
    async (stream, file, signal) => {
      await writeArrowStream(database, stream, file, { signal });
      await database.rows(`COPY (FROM read_parquet('${file}')) TO '${file}.csv'`);
      renameSync(`${file}.csv`, file);
    },
  ),
});

test('a library’s overloads are told apart, and it may keep the arrays that it is given', async () => {
  const bundle = await created();
  await bundle.importTempFunction('c.*', `ffi::${path}`);
  const values = [
    'i',
    "['some long text ' || i, NULL]",
    "{a: DATE '2026-01-01' + i::INT, b: (i / 4)::DECIMAL(9,2)}",
  ];
  for (const value of values) {
    const rows = `SELECT CASE WHEN i % 7 > 0 THEN ${value} END AS v FROM range(5003) t(i)`;
    const same = `SELECT count_if(c.same(v) IS NOT DISTINCT FROM v) AS n FROM (${rows})`;
    expect(await bundle.sql(same), value).toEqual([{ n: 5003n }]);
  }
  expect(await bundle.sql('SELECT c.one() AS n')).toEqual([{ n: 1n }]);
});

test('what a library gets wrong is an error, and the process lives', async () => {
  const bundle = await created();
  await bundle.importTempFunction('c.*', `ffi::${path}`);
  await bundle.importTempConnector('c.ids', `ffi::${path}`);
  const faults = {
    'SELECT c.mistyped(1)': 'c.mistyped returned BIGINT, where it declares VARCHAR',
    'SELECT c.short(i) FROM range(9) t(i)': 'c.short returned 1 rows, where it must return 9',
    'SELECT c.silent(1)': 'c.silent returned no result',
    'SELECT c.absent(1)': 'does not export absent',
    "TEST CONNECTOR c.ids WITH (act = 'refuse', api_token = 'hush')":
      'c.ids failed: {"act":"refuse","api_token":"***"',
    "TEST CONNECTOR c.ids WITH (act = 'babble')": 'an answer that is not JSON',
    "SET CONFIG max_plugin_silence_seconds = '0.5'; TEST CONNECTOR c.ids WITH (act = 'sleep')":
      'silent for too long',
  };
  for (const [statement, message] of Object.entries(faults))
    await expect(bundle.sql(statement), statement).rejects.toThrow(message);
  expect(await bundle.sql('SELECT c.same(2) AS n')).toEqual([{ n: 2n }]);
});

test('without allow_external_code a library is not even loaded', async () => {
  const cwd = folder({ 'ids/a.csv': 'id\n1\n' });
  const define = `CREATE 'b'; IMPORT CONNECTOR c.ids FROM 'ffi::${path}'; IMPORT FUNCTION c.same FROM 'ffi::${path}';
    CREATE SOURCE USING c.ids WITH (folder = 'ids') FETCH; FILTER WHERE c.same(id) > 0; COMMIT 'one'`;
  await sql(cwd, define, '--allow-external-code');
  const env = { ACME_MARK: join(cwd, 'mark') };
  for (const statement of [
    `IMPORT TEMP FUNCTION d.* FROM 'ffi::${path}'`,
    'TEST CONNECTOR c.ids',
    'FROM bundle',
  ]) {
    const { status, stderr } = await flightcase(['sql', 'b', '-c', statement], { cwd, env });
    expect([status, stderr]).toEqual([1, expect.stringContaining('allow_external_code')]);
  }
  expect(existsSync(env.ACME_MARK)).toBe(false);
  await flightcase(['sql', 'b', '--allow-external-code', '-c', 'FROM bundle'], { cwd, env });
  expect(existsSync(env.ACME_MARK)).toBe(true);
});

test('a Node-API addon is stored and fetched from', async () => {
  const cwd = folder();
  const addon = compiled('addon.c', 'rows.node', `-DROWS="${join(cwd, 'rows.arrow')}"`);
  const statements = `CREATE 'b'; EXPORT DATA TO 'rows.arrow' SELECT 7 AS id;
    IMPORT CONNECTOR c.rows FROM 'node::${addon}'; CREATE SOURCE USING c.rows; FETCH ALL ADD; FETCH ALL REPLACE; FROM bundle`;
  expect((await sql(cwd, statements, '--allow-external-code')).at(-1)).toEqual([{ id: 7 }]);
});
