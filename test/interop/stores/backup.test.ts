import { expect, test } from 'vitest';
import { newBundle, reopen } from '../../support/bundle.js';
import { startMoto } from '../servers/moto.js';
import { useEmulator } from './emulators.js';
import { struckCommand } from './struck-command.js';

const FILES = { 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n' };
const moto = useEmulator(startMoto);

async function idsIn(location: string) {
  const { bundle, rows } = await reopen('VERIFY DATA', location);
  const ids = (await rows()).flat();
  await bundle.close();
  return ids;
}

test('a bundle is backed up to a bucket, from there to another prefix, and back to a folder', async () => {
  const { bundle, run } = await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'");
  const url = `${moto().root}/sales`;
  await bundle.backup(url);
  await run("ATTACH 'b.csv'; COMMIT 'Two'");
  expect(await bundle.backup(url)).toMatchObject({ version: 2, commits: 1, files: 1 });
  const stored = (await reopen('', url)).bundle;
  await expect(stored.backup(`${url}/inner`)).rejects.toThrow('lies inside the bundle');
  await stored.backup(`${url}-2`);
  await (await reopen('', `${url}-2`)).bundle.backup('restored');
  expect(await idsIn('restored')).toEqual([1, 2]);
  await run("CREATE 'other'; COMMIT 'Other'");
  await expect(bundle.backup(url)).rejects.toThrow('holds another bundle');
});

const SOURCES = {
  whole: {
    statements: "ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'; COMMIT 'Two'",
    states: ['There is no bundle', '1', '1,2'],
  },
  vacuumed: {
    statements: `ATTACH 'a.csv'; COMMIT 'One'; UPDATE SET id = 7; COMMIT 'Two';
      UPDATE SET id = 1; ATTACH 'b.csv'; COMMIT 'Three'; VACUUM KEEP 1 VERSIONS`,
    states: ['There is no bundle', '1,2'],
  },
};

test.each([
  ['whole', 'is killed after'],
  ['whole', 'is refused from'],
  ['vacuumed', 'is killed after'],
  ['vacuumed', 'is refused from'],
] as const)(
  'a backup of a %s bundle that %s each write leaves a whole version',
  async (source, fault) => {
    const { statements, states } = SOURCES[source];
    const { bundle } = await newBundle(FILES, statements);
    const isKill = fault.includes('killed');
    let writesLeft = 0;
    const command = await struckCommand(moto(), ({ method }) => {
      if (method !== 'PUT' || --writesLeft > 0) return undefined;
      return isKill ? 'kill' : 'refuse';
    });
    const left = new Set<string>();
    for (let at = 1; !left.has('1,2'); at++) {
      const url = `${moto().root}/${source}-${isKill ? 'killed' : 'refused'}-${at}`;
      writesLeft = at;
      await command.run('backup', 'b', url);
      expect(writesLeft).toBeLessThanOrEqual(0);
      left.add(await idsIn(url).then(String, (error) => error.message.slice(0, 18)));
      await bundle.backup(url);
      expect(await idsIn(url)).toEqual([1, 2]);
    }
    expect([...left]).toEqual(states);
  },
  180_000,
);
