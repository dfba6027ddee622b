import { appendFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, beforeEach, describe, expect, test, vi } from 'vitest';
import { survivors as leftOf, ROWS, SCRIPTED } from '../connectors/runtimes/subprocess/support.js';
import { flightcase, run } from '../support/command.js';
import { folder } from '../support/folder.js';
import { created, ENTRIES, isAlive, marksIn, reopened } from './support.js';

const INDEX = fileURLToPath(new URL('../../dist/server/index.js', import.meta.url));
let mark: string;

process.env.FLIGHTCASE_SYSTEM_PLUGIN_VARIABLES = 'ACME_MARK, ACME_GRANTED';
beforeEach(() => {
  mark = join(folder(), 'mark');
  process.env.ACME_MARK = mark;
});

describe('a stranger’s bundle', () => {
  let path: string;
  beforeAll(async () => {
    const bundle = await created();
    await bundle.importConnector('acme.crm', ENTRIES.ipc).importFunction('acme.twice', ENTRIES.node);
    await bundle.sql("CREATE SOURCE USING acme.crm FETCH; ADD COLUMN big AS acme.twice(id); COMMIT 'one'");
    path = bundle.location;
  });

  test('is described and read without any of its code, and the rest names the setting', async () => {
    const bundle = await reopened(path, { allowExternalCode: false });
    await bundle.sql('SHOW CONNECTORS; DESCRIBE FUNCTION acme.twice; SHOW COLUMNS; VERIFY DATA; EXTEND');
    expect(await bundle.sql('SELECT sum(id) AS n FROM bundle')).toEqual([{ n: 6n }]);
    for (const sql of [
      'SELECT * FROM bundle',
      'SELECT acme.twice(1) WHERE false',
      'DELETE WHERE acme.twice(id) = 2',
      'FETCH ALL ADD DRY RUN',
      'TEST CONNECTOR acme.crm',
      "ATTACH 'acme.crm://deals'",
      `TEST TEMP CONNECTOR '${ENTRIES.ipc}'`,
      `IMPORT TEMP FUNCTION my.* FROM '${ENTRIES.node}'`,
      `IMPORT CONNECTOR my.crm FROM '${ENTRIES.ipc}'`,
    ]) {
      const refusal = { code: 'denied', message: expect.stringContaining('allow_external_code') };
      await expect(bundle.sql(sql), sql).rejects.toMatchObject(refusal);
    }
    await expect(bundle.saveConfig('allow_external_code', true)).rejects.toThrow('cannot be saved');
    expect(marksIn(mark)).toEqual([]);

    await bundle.setConfig('allow_external_code', true);
    expect(await bundle.sql('SELECT sum(big) AS n FROM bundle')).toEqual([{ n: 12n }]);
    expect(marksIn(mark)).toHaveLength(1);
    await bundle.setConfig('allow_external_code', false);
    await expect(bundle.toArray()).rejects.toThrow('allow_external_code');
  });

  test('whose plug-in has been changed or removed does not run it', async () => {
    const file = join(path, 'plugins', readdirSync(join(path, 'plugins'))[0]!);
    const attempt = (sql: string) => flightcase(['sql', path, '--allow-external-code', '-c', sql]);
    appendFileSync(file, '\n');
    expect(await attempt('FROM bundle')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('has changed'),
    });
    rmSync(file);
    expect((await attempt('TEST CONNECTOR acme.crm')).stderr).toContain('is missing');
    expect(marksIn(mark)).toEqual([]);
  });
});

describe.each(Object.entries(ENTRIES))('a plug-in on the %s runtime', (runtime, entry) => {
  const survivors = () => marksIn(mark).filter((pid) => pid !== String(process.pid) && isAlive(pid));

  test('fails its statement with its last words, and the next one works', async () => {
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'hush').stubEnv('ACME_GRANTED', 'yes');
    const bundle = await created();
    await bundle.importTempFunction('acme.*', entry).importTempConnector('acme.crm', entry);
    await bundle.attach('acme.crm://deals');
    const faults = {
      throw: /it went wrong[\s\S]*about to throw/,
      mistype: /returned Utf8 from act, which it declares to return Int64[\s\S]*about to mistype/,
      shrink: /returned 0 rows from act, where it must return \d/,
      exit: /exited with status 3[\s\S]*about to exit/,
    };
    for (const [act, message] of Object.entries(faults))
      await expect(bundle.sql(`UPDATE SET id = acme.act('${act}')`), act).rejects.toThrow(message);
    await expect(bundle.attach('acme.crm://people?act=exit')).rejects.toThrow(faults.exit);
    expect(bundle.status()).toHaveLength(1);

    const sql =
      "SELECT sum(id) AS n, acme.env('AWS_SECRET_ACCESS_KEY') AS a, acme.env('ACME_GRANTED') AS b FROM bundle";
    expect(await bundle.sql(sql)).toEqual([{ n: 3n, a: null, b: 'yes' }]);
    await bundle.close();
    expect(marksIn(mark).length).toBeGreaterThan(3);
    expect(survivors()).toEqual([]);
  });

  test('that hangs is stopped when its query is cancelled, and holds up no other', async () => {
    const bundle = await created();
    await bundle.importTempFunction('acme.*', entry);
    const query = new AbortController();
    const hung = bundle.query("SELECT acme.act('hang')", { signal: query.signal }).toArray();
    await vi.waitFor(() => expect(marksIn(mark)).toContain('hanging'), 60_000);
    expect(await bundle.query('SELECT 1 AS a').toArray()).toEqual([{ a: 1 }]);
    query.abort();
    await expect(hung).rejects.toMatchObject({ code: 'cancelled' });
    expect(survivors()).toEqual([]);
    expect(await bundle.sql('SELECT acme.twice(2) AS a')).toEqual([{ a: 4n }]);
  });

  test('lets a program end by itself, and by process.exit in the middle of a call', async () => {
    const script = (last: string) => `const { create } = await import(${JSON.stringify(INDEX)});
      const { readFileSync } = await import('node:fs');
      const bundle = await create('b', { allowExternalCode: true }).importTempFunction('a.*', ${JSON.stringify(entry)});
      console.log(await bundle.sql('SELECT a.mean(4) OVER () AS n'));
      setInterval(() => readFileSync(process.env.ACME_MARK).includes('hanging') && process.exit(7), 50).unref();
      ${last}`;
    const last =
      runtime === 'ipc' ? `await bundle.sql("SELECT sum(a.act('hang')) FROM range(1000000)");` : '';
    const outcome = await run(process.execPath, ['--input-type=module', '-e', script(last)], {
      cwd: folder(),
    });
    expect(outcome).toMatchObject({ status: last ? 7 : 0, stdout: '[ { n: 4 } ]\n', stderr: '' });
    await vi.waitFor(() => expect(survivors()).toEqual([]), 10_000);
  });
});

test.each([
  ['chatter', 'printed "Connecting..."'],
  ['short', 'exited before sending'],
  ['huge', 'max_plugin_message_bytes'],
])('the command reports a subprocess whose act is %s, and commits nothing', async (act, message) => {
  const cwd = folder({ 'rows.arrows': ROWS });
  const statements = `CREATE 'b'; IMPORT CONNECTOR acme.crm FROM 'ipc::node "${SCRIPTED}" with-child';
    CREATE SOURCE USING acme.crm WITH (act = '${act}') FETCH; COMMIT 'one'`;
  const { status, stderr } = await flightcase(['sql', '--allow-external-code', '-c', statements], { cwd });
  expect([status, stderr]).toEqual([1, expect.stringContaining(message)]);
  expect(stderr).toContain(`standard error:\n  doing ${act}`);
  expect(readdirSync(cwd)).not.toContain('b');
  expect(leftOf({ cwd })).toEqual([]);
});

test('a plug-in that stays silent meets the limit', async () => {
  const bundle = await created({ config: { system: { max_plugin_silence_seconds: 0.3 } } });
  await expect(bundle.importTempFunction('acme.*', 'ipc::sh -c "sleep 100"')).rejects.toMatchObject({
    code: 'timeout',
    message: expect.stringContaining('max_plugin_silence_seconds'),
  });
});
