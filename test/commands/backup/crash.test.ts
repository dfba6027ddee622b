// However a backup or a commit without hard links ends, it leaves a whole version, and the next one succeeds.
import { cpSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { LocalStore } from '../../../connectors/stores/local.js';
import { Log } from '../../../server/bundle/log.js';
import { filesOf } from '../../../server/bundle/snapshot.js';
import { NO_VERSION } from '../../../server/bundle/version.js';
import { interceptWrites } from '../../bundle/storage-steps.js';
import { replaceCall, withoutLinks } from '../../connectors/stores/file-systems.js';
import { newBundle, reopen } from '../../support/bundle.js';

type Write = () => Promise<any>;

const FILES = { 'a.csv': 'id\n1\n2\n', 'b.csv': 'id\n3\n' };
const FULL = Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });
const fail = () => Promise.reject(FULL);

/** What becomes of a write, by how far it lies after the one that is struck. */
const FAULTS: Record<string, (write: Write, after: number) => Promise<unknown>> = {
  'the process dies, so that nothing is tidied up': fail,
  'one write fails': (write, after) => (after === 0 ? fail() : write()),
  'one write fails after it takes effect': (write, after) =>
    after === 0
      ? write()
          .then(async (made) => made?.close?.())
          .then(fail)
      : write(),
};

/** The number of the newest version, after making sure that every version has its files. */
async function wholeVersion(path: string) {
  const log = new Log(new LocalStore(path));
  let number = 0;
  for await (const { version } of log.after(NO_VERSION)) {
    for (const file of filesOf(version.snapshot)) expect(await log.store.hash(file.path)).toBe(file.hash);
    ({ number } = version);
  }
  expect((await log.latest()).number).toBe(number);
  return number;
}

/** Strikes each write of `work` in turn, on a fresh `copy` of `start`, and gives the versions that were left. */
async function strikeEach(
  fault: string,
  start: string,
  work: () => Promise<unknown>,
  goOn: (left: number) => Promise<void>,
) {
  const versions = new Set<number>();
  for (let at = 1, writes = 1; at <= writes; at++) {
    rmSync('copy', { recursive: true, force: true });
    cpSync(start, 'copy', { recursive: true });
    writes = 0;
    const stop = interceptWrites((write: Write) =>
      ++writes < at ? write() : FAULTS[fault](write, writes - at),
    );
    const error = await work()
      .then(
        () => undefined,
        (thrown) => thrown,
      )
      .finally(stop);
    const left = await wholeVersion('copy');
    if (error) expect(error.message).toMatch(/disk is full|no space left/);
    else expect(left).toBe(3);
    versions.add(left);
    await goOn(left);
  }
  return [...versions].sort();
}

describe.each(Object.keys(FAULTS))('when %s', (fault) => {
  test('a backup leaves a whole version at each step, and finishes when run again', async () => {
    const { bundle, run } = await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'");
    await bundle.backup('first');
    await run("ATTACH 'b.csv'; COMMIT 'Two'; DELETE WHERE id = 1; COMMIT 'Three'");
    const left = await strikeEach(
      fault,
      'first',
      () => bundle.backup('copy'),
      async () => {
        await bundle.backup('copy');
        expect(await wholeVersion('copy')).toBe(3);
      },
    );
    expect(left).toEqual([1, 2, 3]);
  }, 120_000);

  test('a commit without hard links leaves the old version or the new one, and blocks no later writer', async () => {
    await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'; COMMIT 'Two'");
    withoutLinks();
    async function commit() {
      const log = new Log(new LocalStore('copy'));
      return log.append(await log.latest(), { author: 'ann', message: 'Next', changes: [] });
    }
    const left = await strikeEach(fault, 'b', commit, async (version) => {
      await commit();
      expect(await wholeVersion('copy')).toBe(version + 1);
    });
    expect(left).toEqual([2, 3]);
  }, 120_000);
});

test('a backup that stops on a vacuumed version keeps the one it had, and finishes when run again', async () => {
  const { bundle, run } = await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'");
  await bundle.backup('copy');
  await run(
    "UPDATE SET id = id * 10; COMMIT 'Two'; UPDATE SET id = id * 10; COMMIT 'Three'; VACUUM KEEP 1 VERSIONS",
  );
  let isFull = true;
  replaceCall('link', (link, from, to) => (isFull && to.endsWith('3.yaml') ? fail() : link(from, to)));
  await expect(bundle.backup('copy')).rejects.toThrow('disk is full');
  isFull = false;
  const earlier = await reopen("OPEN 'copy' AT VERSION 1; EXTEND TO 'rescued'; VERIFY DATA");
  expect(await earlier.rows()).toEqual([[1], [2]]);
  expect(await bundle.backup('copy')).toMatchObject({ commits: 1, files: 0 });
  expect(await (await reopen('VERIFY DATA', 'copy')).rows()).toEqual([[100], [200]]);
});
