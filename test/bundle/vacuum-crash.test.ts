// However VACUUM ends, each version that it was to keep is whole, and the next VACUUM finishes the work.
import { cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { LocalStore } from '../../connectors/stores/local.js';
import { newBundle, reopen } from '../support/bundle.js';
import { run } from '../support/command.js';
import { interceptWrites, strikeAt } from './storage-steps.js';
import { expectKeptWhole, FILES, KEPT_BLOCKS, READ_LEASE, VACUUM, VERSIONS } from './vacuum-case.js';

const DOOMED = fileURLToPath(new URL('doomed-writers.js', import.meta.url));

function freshCopy(path: string): string {
  rmSync(path, { recursive: true, force: true });
  cpSync('b', path, { recursive: true });
  return path;
}

async function expectSound(path: string): Promise<void> {
  await expectKeptWhole(new LocalStore(path));
  await (await reopen(`EXTEND; ${VACUUM}`, path)).bundle.close();
  expect(readdirSync(`${path}/blocks`)).toHaveLength(KEPT_BLOCKS);
  await expectKeptWhole(new LocalStore(path));
}

/** Makes the bundle, and gives the number of each write of a VACUUM of it. */
async function prepare(): Promise<number[]> {
  await newBundle(FILES, VERSIONS);
  writeFileSync(`b/${READ_LEASE}`, '');
  writeFileSync(`b/blocks/.${crypto.randomUUID()}.tmp`, 'x');
  const { run } = await reopen('EXTEND', freshCopy('copy'));
  const stop = strikeAt(0, () => {});
  await run(VACUUM);
  return Array.from({ length: stop() }, (_, i) => i + 1);
}

test('VACUUM is killed at each of its writes', async () => {
  const points = (await prepare()).map((write) => ({ path: freshCopy(`copy${write}`), write }));
  const args = [DOOMED, VACUUM, '0', ...points.map(({ path, write }) => `${path}=${write}`)];
  expect(await run(process.execPath, args)).toMatchObject({ status: null, stderr: '' });
  for (const { path } of points) await expectSound(path);
});

test.each([
  { fault: 'one write fails', code: 'EIO', lasts: 1 },
  { fault: 'the disk is full for a while', code: 'ENOSPC', lasts: 2 },
])('at each step of VACUUM in turn, $fault', async ({ code, lasts }) => {
  for (const at of await prepare()) {
    const { run, bundle } = await reopen('EXTEND', freshCopy('copy'));
    const failure = Object.assign(new Error(code), { code });
    let count = 0;
    const stop = interceptWrites((write: () => unknown) =>
      ++count >= at && count < at + lasts ? Promise.reject(failure) : write(),
    );
    const error = await run(VACUUM).then(() => undefined, String);
    stop();
    await bundle.close();
    if (error) expect(error).toMatch(/EIO|is full/);
    else expect(readdirSync('copy/blocks')).toHaveLength(KEPT_BLOCKS);
    await expectSound('copy');
  }
});
