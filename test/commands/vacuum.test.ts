import { existsSync, readdirSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { LocalStore } from '../../connectors/stores/local.js';
import { withLease } from '../../server/bundle/lease.js';
import { Log } from '../../server/bundle/log.js';
import { filesOf } from '../../server/bundle/snapshot.js';
import { filesOfChosenVersions, filesOfVersions } from '../../server/bundle/version-files.js';
import { create } from '../../server/index.js';
import { newBundle, reopen, type Tried } from '../support/bundle.js';

const FILES = Object.fromEntries([1, 2, 3, 4].map((id) => [`${id}.csv`, `id\n${id}\n`]));
const next = (id: number) => `DETACH '${id - 1}.csv'; ATTACH '${id}.csv'; COMMIT 'Next';`;
const FIRST = "ATTACH '1.csv'; COMMIT 'First';";
/** Each version has one block, which no other has. */
const FOUR = FIRST + next(2) + next(3) + next(4);
const ORPHAN = `blocks/${'0'.repeat(64)}.parquet`;
const DAY_MS = 24 * 60 * 60_000;

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** Which of the first four versions can still be read. */
async function readable({ run }: Tried): Promise<number[]> {
  const found: number[] = [];
  for (const version of [1, 2, 3, 4])
    await run(`FROM bundle AT (VERSION => ${version})`).then(
      () => found.push(version),
      (error) => expect(error.message).toContain('VACUUM may have removed'),
    );
  return found;
}

function contents(folder = 'b'): string[] {
  const paths = readdirSync(folder, { recursive: true }) as string[];
  return paths.sort().map((path) => `${path} ${statSync(`${folder}/${path}`).mtimeMs}`);
}

describe('VACUUM', () => {
  test('keeps what is tagged in the store or in the draft, until the tag is gone for good', async () => {
    const session = await newBundle(FILES, FOUR);
    await reopen("EXTEND; CREATE TAG theirs AT VERSION 1; COMMIT 'Tag'");
    await session.run('CREATE TAG ours AT VERSION 3; VACUUM KEEP 1 VERSIONS');
    expect(session.notices.at(-1)).toBe('Kept the files of versions 1, 3, which are tagged.');
    expect(await readable(session)).toEqual([1, 3, 4]);

    const dropper = await reopen('EXTEND; DROP TAG theirs; VACUUM KEEP 1 VERSIONS');
    expect(await readable(session)).toEqual([1, 4]);
    await dropper.run("COMMIT 'Untag'; VACUUM KEEP 1 VERSIONS");
    expect(await readable(session)).toEqual([4]);
  });

  test('by days keeps each version that was the newest at some moment of them', async () => {
    const start = Date.now();
    const onDay = (day: number) => vi.useFakeTimers({ toFake: ['Date'], now: start + day * DAY_MS });
    onDay(-30);
    const session = await newBundle(FILES, FIRST);
    for (const [id, day] of [
      [2, -20],
      [3, -10],
      [4, -5],
    ] as const) {
      onDay(day);
      await session.run(next(id));
    }
    vi.useRealTimers();
    for (const [days, kept] of [
      [99, [1, 2, 3, 4]],
      [21, [1, 2, 3, 4]],
      [19, [2, 3, 4]],
      [6, [3, 4]],
      [1, [4]],
      [0, [4]],
    ] as const) {
      await session.run(`VACUUM KEEP ${days} DAYS`);
      expect(await readable(session), `${days} days`).toEqual(kept);
    }
  });

  test('as a dry run lists what would go, needs no EXTEND, and touches nothing', async () => {
    const writer = await newBundle(FILES, FOUR);
    writeFileSync(`b/${ORPHAN}`, 'xyz');
    writeFileSync('b/_flightcase/leases/commit.lapsed', '');
    utimesSync('b/_flightcase/leases/commit.lapsed', 0, 0);
    const before = contents();
    const { run, bundle, notices } = await reopen();
    expect(await run('VACUUM DRY RUN')).toEqual([{ file: ORPHAN, kind: 'blocks', bytes: 3n }]);
    expect(notices).toContain('Would remove 1 file of 3 bytes.');
    expect(await bundle.vacuum({ days: 1, dryRun: true })).toHaveLength(1);
    expect(await bundle.vacuum({ dry_run: true } as object)).toHaveLength(1);
    const rows = await run('VACUUM KEEP 2 VERSIONS DRY RUN');
    await expect(run('VACUUM')).rejects.toThrow('EXTEND');
    expect(contents()).toEqual(before);

    await writer.bundle.vacuum({ keep: 2 });
    expect(rows.map(({ file }) => existsSync(`b/${file}`))).toEqual([false, false, false]);
    expect(writer.notices.at(-1)).toBe(notices.at(-2)?.replace('Would remove', 'Removed'));
  });

  test('names what is wrong with its arguments', async () => {
    const { run, bundle } = await newBundle(FILES, FIRST);
    await expect(run('VACUUM KEEP 0 VERSIONS')).rejects.toThrow('at least 1 version');
    await expect(run('VACUUM KEEP 3 WEEKS')).rejects.toThrow(/DAYS/i);
    await expect(bundle.vacuum({ days: -1 })).rejects.toThrow('whole number of days');
    await expect(bundle.vacuum({ days: 1, keep: 1 })).rejects.toThrow('not both');
  });

  test('leaves alone a bundle that has taken the place of the open one', async () => {
    const { run } = await newBundle(FILES, FIRST);
    renameSync('b', 'old');
    const other = await create('b', { onNotice() {} });
    await other.sql(FOUR);
    await other.close();
    const before = contents();
    for (const statement of ['VACUUM KEEP 1 VERSIONS', 'VACUUM DRY RUN', 'SHOW STORAGE'])
      await expect(run(statement)).rejects.toThrow('has been replaced');
    expect(contents()).toEqual(before);
  });

  test('removes nothing when a commit before the checkpoint is missing', async () => {
    const { run } = await newBundle(FILES, FOUR + "SET NAME 'n'; COMMIT 'More';".repeat(13));
    rmSync('b/_flightcase/00000002.yaml');
    await expect(run('VACUUM')).rejects.toThrow(/00000002.yaml.*missing/);
    expect(readdirSync('b/blocks')).toHaveLength(4);
  });

  test('finds the same files as a listing of each version would', async () => {
    const edits = `CREATE INDEX ON id; ATTACH '1.csv'; ATTACH '2.csv'; ATTACH '3.csv'; COMMIT 'Indexed';
      UPDATE SET id = 7 WHERE id = 2; COMMIT 'Middle'; DELETE WHERE id = 4; COMMIT 'Start'; COMPACT; COMMIT 'One';`;
    await newBundle(
      FILES,
      `${FOUR} ${edits} ${"SET NAME 'n'; COMMIT 'More';".repeat(9)} RESTORE VERSION 6; COMMIT 'Back'`,
    );
    const log = new Log(new LocalStore('b'));
    const listed = async (numbers: number[]) => {
      const versions = await Promise.all(numbers.map((number) => log.open(number)));
      return new Set(versions.flatMap(({ snapshot }) => filesOf(snapshot).map(({ path }) => path)));
    };
    const all = Array.from({ length: 18 }, (_, i) => i + 1);
    for (const first of all)
      expect(new Set((await filesOfVersions(log, first, all.length)).keys())).toEqual(
        await listed(all.slice(first - 1)),
      );
    for (const chosen of [[7, 2], [5, 17], [18], []])
      expect(new Set((await filesOfChosenVersions(log, chosen)).keys())).toEqual(await listed(chosen));
  });
});

describe('on a full disk, VACUUM', () => {
  const UNFINISHED = `b/blocks/.${crypto.randomUUID()}.tmp`;
  const fileCount = () => readdirSync('b', { recursive: true }).length;

  /** Refuses every write with content, and with `isOutOfFiles` every one until some file has been removed. */
  function fillDisk(isOutOfFiles: boolean): void {
    const { write } = LocalStore.prototype;
    const limit = isOutOfFiles ? fileCount() : Number.POSITIVE_INFINITY;
    vi.spyOn(LocalStore.prototype, 'write').mockImplementation(async function (
      this: LocalStore,
      path,
      content,
    ) {
      if (content.length === 0 && fileCount() < limit) return write.call(this, path, content);
      throw new Error('The disk is full.', { cause: Object.assign(new Error('ENOSPC'), { code: 'ENOSPC' }) });
    });
  }

  test('needs no room for its lease', async () => {
    const session = await newBundle(FILES, FOUR);
    fillDisk(false);
    await session.run('VACUUM KEEP 1 VERSIONS');
    expect(await readable(session)).toEqual([4]);
  });

  test('gives up one cache to make room, and keeps the newest checkpoint', async () => {
    const session = await newBundle(FILES, FOUR + "SET NAME 'n'; COMMIT 'More';".repeat(28));
    fillDisk(true);
    await session.run('VACUUM KEEP 1 VERSIONS');
    expect(readdirSync('b/_flightcase/checkpoints')).toEqual(['00000032.json', 'newest']);
    expect(await readable(await reopen('VERIFY DATA'))).toEqual([4]);
  });

  test('removes nothing, not even an unfinished file, while a commit is under way', async () => {
    const session = await newBundle(FILES, FOUR);
    const store = new LocalStore('b');
    let vacuum: Promise<unknown> | undefined;
    await withLease(store, 'commit', async () => {
      writeFileSync(UNFINISHED, 'x');
      fillDisk(true);
      const list = vi.spyOn(LocalStore.prototype, 'list');
      vacuum = session.run('VACUUM KEEP 1 VERSIONS');
      const looks = () => list.mock.calls.filter(([folder]) => folder.endsWith('leases')).length;
      await expect.poll(looks, { timeout: 30_000 }).toBeGreaterThan(2);
      expect(readdirSync('b/blocks')).toHaveLength(5);
    });
    await vacuum;
    expect(readdirSync('b/blocks')).toHaveLength(1);
  });

  test('says so when nothing can safely go, and removes no block without its lease', async () => {
    const session = await newBundle(FILES, FOUR);
    fillDisk(true);
    await expect(session.run('VACUUM KEEP 1 VERSIONS')).rejects.toThrow(/is full.*Remove any one file/);
    expect(await readable(session)).toEqual([1, 2, 3, 4]);
  });
});

describe('SHOW STORAGE', () => {
  test('tells what needs each file, agrees with VACUUM, and is fresh after it', async () => {
    const { run, rows, bundle } = await newBundle(FILES, `${FOUR} CREATE TAG one AT VERSION 1; COMMIT 'Tag'`);
    writeFileSync(`b/${ORPHAN}`, 'xyz');
    writeFileSync('b/blocks/notes.txt', 'not ours');
    const counts = () => rows('SELECT kind, needed_by, files FROM bundle_info.storage');
    const kept = [
      ['blocks', 'current', 1],
      ['blocks', 'tags', 1],
    ];
    const log = ['log', 'current', 5];
    expect(await counts()).toEqual([...kept, ['blocks', 'older versions', 2], ['blocks', 'nothing', 1], log]);

    const bytesOf = (some: any[]) => some.reduce((sum, { bytes }) => sum + bytes, 0n);
    const needless = (await bundle.storage()).filter((row) => /older|nothing/.test(String(row.needed_by)));
    expect(bytesOf(needless)).toBe(bytesOf(await run('VACUUM KEEP 1 VERSIONS DRY RUN')));
    await run('VACUUM KEEP 1 VERSIONS');
    expect(await counts()).toEqual([...kept, log]);
  });

  test('has every kind, and no row before the first commit', async () => {
    const { run, rows } = await newBundle(FILES, "ATTACH '1.csv'; CREATE INDEX ON id");
    expect(await run('SHOW STORAGE')).toEqual([]);
    await run("SET NAME 'n'; COMMIT 'More';".repeat(16));
    const kinds = (await rows('SELECT kind FROM bundle_info.storage')).flat();
    expect(kinds).toEqual(['blocks', 'indexes', 'log', 'checkpoints', 'history']);
  });
});
