// A daily pipeline through the built command: a bucket, a web API and an SFTP drop feed a bundle in a bucket.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { openBucket } from '../../../connectors/stores/open-bucket.js';
import { inFolder } from '../../connectors/conformance.js';
import { contextFor, webServer } from '../../connectors/fixtures.js';
import { flightcase, sql } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import type { Emulator } from '../servers/emulator.js';
import { startMoto } from '../servers/moto.js';
import { startSshd } from '../servers/sshd.js';

let moto: Emulator;
let sshd: Awaited<ReturnType<typeof startSshd>>;
const cwd = folder();

beforeAll(async () => {
  moto = await startMoto();
  sshd = await startSshd();
  for (const [name, value] of Object.entries(moto.env)) vi.stubEnv(name, value);
  vi.stubEnv('SSH_AUTH_SOCK', '');
  vi.stubEnv('HOME', folder({ '.ssh/known_hosts': `[127.0.0.1]:${sshd.port} ${sshd.hostKeys.ed25519}` }));
});
afterAll(() => Promise.all([moto?.stop(), sshd?.stop(), vi.unstubAllEnvs()]));

async function put(key: string, content: string) {
  await (await openBucket(moto.root, (await contextFor()).settings)).put(key, Buffer.from(content));
}

const tally = (results: any[][]) =>
  results.flat().map(({ pack, added, replaced, removed }) => `${pack} ${added} ${replaced} ${removed}`);

test('three sources are defined once, fetched daily, cleaned by rules, backfilled and reset', async () => {
  const kinds = [{ id: 1, label: 'click' }];
  const api = await webServer((_, response) => response.end(JSON.stringify({ kinds })));
  const drop = inFolder(join(sshd.files, 'out'));
  drop.put('monday.csv', 'sku\nA\n');
  await put('raw/year=2026/month=03/day=01/part.csv', 'kind_id,user_id,region\n1,7,EU\n');
  await put('raw/notes.txt', 'not data');
  const bundle = `${moto.root}/events`;

  const first = await sql(
    cwd,
    `
    CREATE '${bundle}';
    CREATE SOURCE FOR base USING remote_dir WITH (url = '${moto.root}/raw/', patterns = 'year=*/month=*/day=*/*.csv');
    CREATE SOURCE FOR ref USING http WITH (url = '${api.url}/kinds', format = 'json', json_record_path = 'kinds');
    CREATE SOURCE FOR vendor USING sftp_directory WITH (
      url = 'sftp://127.0.0.1:${sshd.port}${sshd.files}/out/', patterns = '*.csv',
      username = '${sshd.user}', key_path = '${sshd.key('pem')}');
    FETCH base ADD; FETCH ref SYNC; FETCH vendor ADD;
    JOIN 'ref' AS ref ON bundle.kind_id = ref.id;
    ALWAYS DELETE WHERE user_id IS NULL;
    ALWAYS UPDATE SET region = 'EMEA' WHERE region = 'EU';
    COMMIT 'Set up'`,
  );
  expect(tally(first)).toEqual(['base 1 0 0', 'ref 1 0 0', 'vendor 1 0 0']);

  const daily = `OPEN '${bundle}'; EXTEND; FETCH base ADD; FETCH ref SYNC; FETCH vendor ADD; COMMIT 'Daily'`;
  expect(tally(await sql(cwd, daily))).toEqual(['base 0 0 0', 'ref 0 0 0', 'vendor 0 0 0']);
  kinds.push({ id: 2, label: 'view' });
  drop.put('tuesday.csv', 'sku\nB\n');
  await put('raw/year=2026/month=03/day=02/part.csv', 'kind_id,user_id,region\n2,8,EU\n2,,US\n');
  expect(tally(await sql(cwd, daily))).toEqual(['base 1 0 0', 'ref 0 1 0', 'vendor 1 0 0']);

  await put('raw/year=2026/month=03/day=01/part.csv', 'kind_id,user_id,region\n1,9,EU\n');
  const events = 'SELECT day, user_id, region, label FROM bundle ORDER BY day';
  const [, backfilled, reset, history] = await sql(
    cwd,
    `OPEN '${bundle}'; EXTEND; FETCH base SYNC; ${events}; RESET; ${events}; SHOW HISTORY`,
  );
  expect(reset).toEqual([
    { day: 1, user_id: 7, region: 'EMEA', label: 'click' },
    { day: 2, user_id: 8, region: 'EMEA', label: 'view' },
  ]);
  expect(backfilled!.map(({ user_id }) => user_id)).toEqual([9, 8]);
  expect(history).toHaveLength(2);
});

test("with copy = 'false' a bundle reads objects where they are, until one changes", async () => {
  await put('kept/a.csv', 'id\n1\n');
  await sql(
    cwd,
    `CREATE 'light'; CREATE SOURCE USING remote_dir WITH (url = '${moto.root}/kept', copy = 'false') FETCH; COMMIT 'Refer'`,
  );
  expect(await sql(cwd, "OPEN 'light'; SELECT id FROM bundle")).toEqual([[{ id: 1 }]]);
  await put('kept/a.csv', 'id\n2\n');
  const { stderr } = await flightcase(['sql', 'light', '-c', 'SELECT id FROM bundle'], { cwd });
  expect(stderr).toContain(`${moto.root}/kept/a.csv has changed since it was fetched`);
});
