// However a writer ends, the bundle opens at the old version or the new one, verifies, and takes the next commit.
import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { newBundle, reopen } from '../support/bundle.js';
import { MAIN, run } from '../support/command.js';
import { strikeAt } from './storage-steps.js';

const DOOMED = fileURLToPath(new URL('doomed-writers.js', import.meta.url));
const FILES = { 'a.csv': 'id\n1\n2\n', 'b.csv': 'id\n3\n', 'c.csv': 'id\n4\n-5\n' };
/** Version 15, so that the next commit also writes a checkpoint. */
const START = `ALWAYS DELETE WHERE id < 0; ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'; DELETE WHERE id = 1; ${"SET NAME 'n'; COMMIT 'More';".repeat(14)}`;

const WORK = [
  { name: 'attach and commit', statements: "ATTACH 'c.csv'; COMMIT 'New'", after: [16, [2, 3, 4]] },
  { name: 'compact', statements: "COMPACT; COMMIT 'New'", after: [16, [2, 3]] },
  { name: 'vacuum', statements: 'VACUUM KEEP 1 VERSIONS', after: [15, [2, 3]] },
];
const BEFORE = [15, [2, 3]];

function freshCopy(path = 'copy'): string {
  rmSync(path, { recursive: true, force: true });
  cpSync('b', path, { recursive: true });
  return path;
}

/** The version and rows of the copy, after making sure that it is sound and can go on. */
async function survivor(path = 'copy'): Promise<unknown[]> {
  const { bundle, rows, run } = await reopen('VERIFY DATA', path);
  const state = [bundle.version, (await rows()).flat()];
  await run("EXTEND; SET NAME 'next'; COMMIT 'Next'; VACUUM KEEP 1 VERSIONS; VERIFY DATA");
  expect(readdirSync(`${path}/blocks`)).toHaveLength((await run('SHOW BLOCKS')).length);
  await bundle.close();
  return state;
}

async function countWrites(statements: string): Promise<number> {
  const { run, bundle } = await reopen('EXTEND', freshCopy());
  const stop = strikeAt(0, () => {});
  await run(statements);
  const count = stop();
  await bundle.close();
  return count;
}

test.each(WORK)(
  '$name is killed at 35 random points',
  async ({ statements, after }) => {
    await newBundle(FILES, START);
    const writes = await countWrites(statements);
    const points = fc.sample(fc.noBias(fc.integer({ min: 1, max: writes })), { seed: 9, numRuns: 35 });
    const states = new Set<string>();
    for (const delay of [0, 0, 1, 3, 10]) {
      const doomed = points.splice(0, 7).map((write, i) => ({ path: freshCopy(`copy${i}`), write }));
      const args = [
        DOOMED,
        statements,
        String(delay),
        ...doomed.map(({ path, write }) => `${path}=${write}`),
      ];
      expect(await run(process.execPath, args)).toMatchObject({ status: null, stderr: '' });
      for (const { path } of doomed) states.add(JSON.stringify(await survivor(path)));
    }
    expect(states).toEqual(new Set([BEFORE, after].map((state) => JSON.stringify(state))));
  },
  600_000,
);

test.each(WORK)(
  'in $name, each write fails in turn, before or after it takes effect',
  async ({ statements, after }) => {
    await newBundle(FILES, START);
    // VACUUM outlives a refused lease, so it needs files to remove if it is to fail often.
    for (const digit of '12') writeFileSync(`b/blocks/${digit.repeat(64)}.parquet`, 'left over');
    const full = Object.assign(new Error('ENOSPC: no space left on device'), { code: 'ENOSPC' });
    const strikes = [
      () => Promise.reject(full),
      (write: () => Promise<any>) =>
        write()
          .then((made) => made?.close?.())
          .then(() => Promise.reject(full)),
    ];
    const messages: string[] = [];
    for (let at = await countWrites(statements); at > 0; at--) {
      for (const strike of strikes) {
        const { run, bundle } = await reopen('EXTEND', freshCopy());
        const stop = strikeAt(at, strike);
        const error = await run(statements).then(
          () => undefined,
          (thrown) => thrown,
        );
        stop();
        await bundle.close();
        if (error) messages.push(error.message);
        // What the user was told is what happened.
        expect(await survivor(), `write ${at}`).toEqual(error ? BEFORE : after);
      }
    }
    expect(messages.length).toBeGreaterThan(5);
    expect(messages.filter((message) => !/disk .*is full|no space left/.test(message))).toEqual([]);
  },
  600_000,
);

test('a commit that failed can be tried again, and lands once', async () => {
  const { run } = await newBundle(FILES, `${START} ATTACH 'c.csv'`);
  const stop = strikeAt(9, () => Promise.reject(new Error('EIO')));
  await expect(run("COMMIT 'New'")).rejects.toThrow('EIO');
  stop();
  await run("COMMIT 'New'");
  expect((await (await reopen('VERIFY DATA')).rows()).flat()).toEqual([2, 3, 4]);
});

test('when the engine itself cannot write a block, the bundle stays as it was', async () => {
  await newBundle(FILES, START);
  writeFileSync(
    'big.csv',
    `id\n${Array.from({ length: 50_000 }, (_, i) => (i * 2_654_435_761) % 2 ** 40).join('\n')}\n`,
  );
  const statements = "EXTEND; ATTACH 'big.csv'; COMMIT 'Big'";
  const { status, stderr } = await run('sh', [
    '-c',
    'ulimit -f 64; exec "$@"',
    'sh',
    process.execPath,
    MAIN,
    'sql',
    freshCopy(),
    '-c',
    statements,
  ]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^Error: .*File too large/)]);
  expect(await survivor()).toEqual(BEFORE);
});
