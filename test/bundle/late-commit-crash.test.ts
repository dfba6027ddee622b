import { cpSync, renameSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { newBundle, reopen } from '../support/bundle.js';
import { run } from '../support/command.js';
import { FILES, outcomeIn, RIVAL, VERSIONS, WORK } from './late-commit-case.js';
import { strikeAt } from './storage-steps.js';

const DOOMED = fileURLToPath(new URL('doomed-writers.js', import.meta.url));

function freshCopy(path: string): string {
  cpSync('b', path, { recursive: true });
  renameSync(`${path}/${RIVAL}`, `${path}/${RIVAL}.late`);
  return path;
}

/** Does the work on a copy while its write numbered `at` fails. */
async function struck(path: string, at: number) {
  const { run, bundle } = await reopen('EXTEND', freshCopy(path));
  renameSync(`${path}/${RIVAL}.late`, `${path}/${RIVAL}`);
  const stop = strikeAt(at, () => Promise.reject(new Error('EIO')));
  const error = await run(WORK).then(() => undefined, String);
  const writes = stop();
  await bundle.close();
  return { error, writes };
}

async function everyWrite(): Promise<number[]> {
  await newBundle(FILES, VERSIONS);
  const { writes } = await struck('sound', 0);
  expect(await outcomeIn('sound')).toBe('new');
  return Array.from({ length: writes }, (_, i) => i + 1);
}

test('a tagged commit that has lost a race is killed at each of its writes', async () => {
  const points = (await everyWrite()).map((write) => ({ path: freshCopy(`copy${write}`), write }));
  const args = [DOOMED, WORK, '0', ...points.map(({ path, write }) => `${path}=${write}`)];
  expect(await run(process.execPath, args)).toMatchObject({ status: null, stderr: '' });
  const outcomes = new Set();
  for (const { path } of points) outcomes.add(await outcomeIn(path));
  expect([...outcomes]).toEqual(['old', 'new']);
});

test('when any write of that commit fails, its user is told what has happened', async () => {
  const outcomes = new Set();
  for (const at of await everyWrite()) {
    const { error } = await struck(`copy${at}`, at);
    const outcome = await outcomeIn(`copy${at}`);
    expect(outcome, `write ${at}`).toBe(error ? 'old' : 'new');
    outcomes.add(outcome);
  }
  expect(outcomes).toEqual(new Set(['old', 'new']));
});
