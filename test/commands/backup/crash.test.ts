// However a backup or a commit without hard links ends, it leaves a whole version, and the next one succeeds.
import { cpSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { LocalStore } from '../../../connectors/stores/local.js';
import { Log } from '../../../server/bundle/log.js';
import { filesOf } from '../../../server/bundle/snapshot.js';
import { logPath, NO_VERSION } from '../../../server/bundle/version.js';
import { interceptWrites } from '../../bundle/storage-steps.js';
import { withoutLinks } from '../../connectors/stores/file-systems.js';
import { newBundle, reopen, type Tried } from '../../support/bundle.js';

type Write = () => Promise<any>;

const FILES = { 'a.csv': 'id\n1\n2\n', 'b.csv': 'id\n3\n' };
const TENFOLD = "UPDATE SET id = id * 10; COMMIT 'Tenfold';";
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

/** The number of the newest version, after making sure that it has its files. Older ones may have been vacuumed. */
async function wholeNewest(path: string) {
  const log = new Log(new LocalStore(path));
  const { number, snapshot } = await log.latest();
  for (const file of filesOf(snapshot)) expect(await log.store.hash(file.path)).toBe(file.hash);
  return number;
}

async function idsIn(path: string) {
  const { bundle, rows } = await reopen('VERIFY DATA', path);
  const ids = (await rows()).flat();
  await bundle.close();
  return ids;
}

/** Strikes each write of `work` in turn, on a fresh `copy` of `start`, and gives the versions that were left. */
async function strikeEach(
  fault: string,
  start: string,
  work: () => Promise<unknown>,
  goOn: (left: number) => Promise<void>,
  versionOf = wholeVersion,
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
    const left = await versionOf('copy');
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

  test.each([0, 1])(
    'a backup from version %i never stops on a vacuumed version, and finishes when run again',
    async (held) => {
      const { bundle, run } = await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'");
      if (held > 0) await bundle.backup('first');
      else mkdirSync('first');
      await run(`${TENFOLD.repeat(2)} VACUUM KEEP 1 VERSIONS`);
      async function goOn(left: number) {
        rmSync('written', { recursive: true, force: true });
        cpSync('copy', 'written', { recursive: true });
        const log = new Log(new LocalStore('written'));
        const refusal = await log
          .append(await log.latest(), { author: 'ann', message: 'Next', changes: [] })
          .then(
            () => undefined,
            (error) => error,
          );
        if (refusal) expect(refusal.message).toContain('has not finished');
        expect(await wholeNewest('written')).toBe(refusal ? left : left + 1);
        await bundle.backup('copy');
        expect(await wholeNewest('copy')).toBe(3);
        expect(readdirSync('copy/_flightcase/incoming')).not.toContain(`0000000${held + 1}-00000003`);
      }
      expect(await strikeEach(fault, 'first', () => bundle.backup('copy'), goOn, wholeNewest)).toEqual([
        held,
        3,
      ]);
    },
    120_000,
  );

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

describe('a backup through vacuumed versions', () => {
  const UNFINISHED = /has not finished.*run it again.*VACUUM/;

  /** `copy` is at version 1 and the bundle at version 4, with 2 and 3 vacuumed. */
  async function vacuumed() {
    const source = await newBundle(FILES, "ATTACH 'a.csv'; COMMIT 'One'");
    await source.bundle.backup('copy');
    await source.run(`${TENFOLD.repeat(3)} VACUUM KEEP 1 VERSIONS`);
    return source;
  }

  /** Runs `work` once, just before the commit of this number is created in `copy`. */
  function beforeCommit(number: number, work: () => Promise<unknown>) {
    const { createIfAbsent } = LocalStore.prototype;
    const spy = vi.spyOn(LocalStore.prototype, 'createIfAbsent');
    spy.mockImplementation(async function (this: LocalStore, path, content) {
      if (this.location.endsWith('copy') && path === logPath(number)) {
        spy.mockRestore();
        await work();
      }
      return createIfAbsent.call(this, path, content);
    });
  }

  async function stopAt(number: number, { bundle }: Tried) {
    beforeCommit(number, fail);
    await expect(bundle.backup('copy')).rejects.toThrow('no space left');
  }

  afterEach(() => vi.restoreAllMocks());

  test('refuses commits while it is unfinished, until VACUUM discards it', async () => {
    await stopAt(2, await vacuumed());
    const { run, notices } = await reopen("EXTEND; SET NAME 'mine'", 'copy');
    await expect(run("COMMIT 'Mine'")).rejects.toThrow(UNFINISHED);
    await run('VACUUM DRY RUN');
    await expect(run("COMMIT 'Mine'")).rejects.toThrow(UNFINISHED);
    await run("VACUUM; COMMIT 'Mine'");
    expect(notices.join()).toMatch(/Would discard an unfinished backup.*Discarded an unfinished backup/);
    expect(await wholeVersion('copy')).toBe(2);
  });

  test('can be run again after VACUUM has discarded it', async () => {
    const source = await vacuumed();
    await stopAt(2, source);
    await reopen('EXTEND; VACUUM', 'copy');
    expect(await source.bundle.backup('copy')).toMatchObject({ commits: 3, files: 1 });
    expect(await idsIn('copy')).toEqual([1000, 2000]);
  });

  test('is waited for by VACUUM', async () => {
    const { bundle } = await vacuumed();
    const { run } = await reopen('EXTEND', 'copy');
    let vacuum: Promise<unknown> | undefined;
    beforeCommit(2, async () => {
      vacuum = run('VACUUM');
      await vi.waitFor(() => expect(readdirSync('copy/_flightcase/leases').join()).toContain('vacuum.'));
    });
    await bundle.backup('copy');
    await vacuum;
    expect(await idsIn('copy')).toEqual([1000, 2000]);
  });

  test('keeps other bundles out of a place where it was the first', async () => {
    const source = await vacuumed();
    rmSync('copy', { recursive: true });
    await stopAt(1, source);
    const other = await reopen("CREATE 'other'; COMMIT 'Other'");
    const refusal = /has not finished.*delete/;
    await expect(other.bundle.backup('copy')).rejects.toThrow(refusal);
    for (const statements of [
      "EXTEND TO 'copy'",
      "CREATE 'copy'",
      "CREATE 'copy' IF NOT EXISTS; COMMIT 'New'",
    ])
      await expect(other.run(statements)).rejects.toThrow(refusal);
    await source.bundle.backup('copy');
    expect(await idsIn('copy')).toEqual([1000, 2000]);
  });

  test('can be restored from while it is unfinished, and is not taken for its last version', async () => {
    await stopAt(2, await vacuumed());
    const { bundle } = await reopen('', 'copy');
    expect(await bundle.backup('restored')).toMatchObject({ version: 1 });
    await expect(bundle.backup('b')).rejects.toThrow('is at version 4, ahead of');
  });

  test.each([
    [6, [1000, 2000]],
    [5, [1000, 2000]],
    [4, [1_000_000, 2_000_000]],
  ])('joins only whole versions of a later one beside it that stops at commit %i', async (number, ids) => {
    const source = await vacuumed();
    const later = await reopen('EXTEND');
    beforeCommit(2, async () => {
      await later.run(`${TENFOLD.repeat(3)} VACUUM KEEP 1 VERSIONS`);
      await stopAt(number, later);
    });
    await source.bundle.backup('copy');
    expect(await idsIn('copy')).toEqual(ids);
    await later.bundle.backup('copy');
    expect(await idsIn('copy')).toEqual([1_000_000, 2_000_000]);
    expect(readdirSync('copy/_flightcase/incoming')).toEqual([]);
  });

  test('does no damage when a writer that has not seen it takes the place of its first commit', async () => {
    const source = await vacuumed();
    const { run } = await reopen("EXTEND; SET NAME 'mine'", 'copy');
    beforeCommit(2, () => stopAt(2, source));
    await run("COMMIT 'Mine'");
    expect(await wholeVersion('copy')).toBe(2);
    await expect(source.bundle.backup('copy')).rejects.toThrow('has diverged');
    await expect(run("SET NAME 'more'; COMMIT 'More'")).rejects.toThrow(UNFINISHED);
    await run("VACUUM; COMMIT 'More'");
    expect(await wholeVersion('copy')).toBe(3);
  });

  test('is not taken for damage by a reader that it overtakes', async () => {
    const source = await vacuumed();
    await stopAt(2, source);
    const store = new LocalStore('copy');
    const names = store.names.bind(store);
    store.names = async (folder) => {
      if (folder.endsWith('incoming')) await source.bundle.backup('copy');
      return names(folder);
    };
    expect((await new Log(store).latest()).number).toBe(4);
  });

  test('ends the log after a checkpoint too, and hides no loss of an earlier commit', async () => {
    const source = await vacuumed();
    await source.bundle.backup('copy');
    await source.run(`${TENFOLD.repeat(2)} VACUUM KEEP 1 VERSIONS`);
    await stopAt(5, source);
    expect(await idsIn('copy')).toEqual([1000, 2000]);
    rmSync(`copy/${logPath(3)}`);
    await expect(reopen('', 'copy')).rejects.toThrow('00000003.yaml is damaged: it is missing');
  });

  test.each<[string, (source: Tried) => Promise<unknown>]>([
    ['backup', async ({ bundle }) => bundle.backup('copy')],
    ['commit', () => reopen("EXTEND; SET NAME 'mine'; COMMIT 'Mine'", 'copy')],
    ['VACUUM', () => reopen('EXTEND; VACUUM', 'copy')],
  ])('has a marker that outlives it cleared by the next %s', async (_, next) => {
    const source = await vacuumed();
    await source.bundle.backup('copy');
    writeFileSync('copy/_flightcase/incoming/00000002-00000004', '');
    await next(source);
    expect(readdirSync('copy/_flightcase/incoming')).toEqual([]);
    expect(await idsIn('copy')).toEqual([1000, 2000]);
  });
});
