import { expect, test, vi } from 'vitest';
import { openBucket } from '#dist/connectors/stores/open-bucket.js';
import { collect, settingsWith } from '../../connectors/stores/fixtures.js';
import { sql as inOwnProcess } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { sql } from '../../support/in-process.js';
import { eachEmulator } from './emulators.js';

const TOTAL = 'SELECT count(*) AS n, sum(id) AS total FROM bundle';

eachEmulator((emulator) => {
  const cwd = folder(
    Object.fromEntries([1, 2, 3, 4].map((id) => [`${id}.csv`, `id,name\n${id},row ${id}\n`])),
  );

  /** Runs statements as if on a new machine, with nothing cached. */
  function elsewhere(statements: string, run = sql) {
    vi.stubEnv('FLIGHTCASE_HOME', folder());
    return run(cwd, statements).then((results) => results.at(-1));
  }

  async function keysBelow(prefix: string) {
    const bucket = await openBucket(emulator().root, await settingsWith());
    const pages = await collect<{ key: string }[]>(bucket.list(prefix, { recursive: true }));
    return { bucket, keys: pages.flat().map(({ key }) => key) };
  }

  test('writers that race all get their commit, and VACUUM leaves only what is needed', async () => {
    const url = `${emulator().root}/race`;
    await elsewhere(`CREATE '${url}'; ATTACH '1.csv'; COMMIT 'first'`);
    await Promise.all(
      [2, 3, 4].map((id) =>
        elsewhere(`OPEN '${url}'; EXTEND; ATTACH '${id}.csv'; COMMIT 'more'`, inOwnProcess),
      ),
    );
    expect(await elsewhere(`OPEN '${url}' AT VERSION 4; ${TOTAL}`)).toEqual([{ n: 4, total: 10 }]);

    const vacuum = "EXTEND; DELETE WHERE id > 1; COMMIT 'fewer'; VACUUM KEEP 1 VERSIONS";
    const blocks = await elsewhere(`OPEN '${url}'; ${vacuum}; SHOW BLOCKS`);
    const { keys } = await keysBelow('race/');
    expect(new Set(keys.filter((key) => !key.endsWith('.yaml')))).toEqual(
      new Set(blocks!.map(({ block }) => `race/${block}`)),
    );
    expect(await elsewhere(`OPEN '${url}'; ${TOTAL}`)).toEqual([{ n: 1, total: 1 }]);
  });

  test('a bundle is copied into a bucket and out again, and damage in the bucket is named', async () => {
    const url = `${emulator().root}/copy`;
    await elsewhere(`CREATE 'here'; ATTACH '*.csv'; COMMIT 'all'; EXPORT BUNDLE TO '${url}'`);
    const back = `OPEN '${url}'; EXTEND TO 'back'; DELETE WHERE id = 4; COMMIT 'less'; OPEN 'back'; ${TOTAL}`;
    expect(await elsewhere(back)).toEqual([{ n: 3, total: 6 }]);

    const { bucket, keys } = await keysBelow('copy/blocks/');
    await bucket.put(keys[0], Buffer.from('rotten'));
    await expect(elsewhere(`OPEN '${url}'; ${TOTAL}`)).rejects.toThrow(`${keys[0]} is damaged`);
  });
});
