// What a long log costs: opening it, the next commit, its disk, and the requests that a store sees.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { LocalStore } from '../../dist/connectors/stores/local.js';
import { decodeCommit, encodeCommit, sha256 } from '../../dist/server/bundle/commit.js';
import { Log } from '../../dist/server/bundle/log.js';
import { logPath } from '../../dist/server/bundle/version.js';
import { create, open } from '../../dist/server/index.js';
import { medians, ms, time } from '../measure.js';

const LIBRARY = new URL('../../dist/server/index.js', import.meta.url).href;
/** Both are 8 past a checkpoint, so that opening replays as many commits. */
const LENGTHS = [200, 20_008];
/** So many commits in a row write one checkpoint. */
const CYCLE = 16;
const QUIET = { onNotice() {} };

/**
 * Makes a bundle of two real commits, and gives the means to repeat the second with another block, which is never read. That fills a long log
 * without running the engine for each commit.
 */
async function startWith(path, second) {
  writeFileSync(`${path}.csv`, 'id,day,amount,note\n1,2026-01-02,1.5,text\n');
  const bundle = await create(path, QUIET);
  await bundle.attach(`${path}.csv`).commit('Load');
  await second(bundle).commit('Again');
  await bundle.close();
  const log = new Log(new LocalStore(path));
  const content = await log.store.read(logPath(2));
  const commit = decodeCommit(content, path);
  const [{ description, operations }] = commit.changes;
  const [operation] = operations;
  const changesOf = (number) => {
    const id = (operation.by ?? operation).id + number - 2;
    const block = `blocks/${sha256(String(id))}.parquet`;
    const again = operation.by
      ? { blocks: [id - 1], by: { ...operation.by, id, path: block } }
      : { id, path: block };
    return [{ description, operations: [{ ...operation, ...again }] }];
  };
  return { log, commit, hash: sha256(content), changesOf };
}

async function appendUpTo(length, { log, commit, changesOf }) {
  for (let version = await log.latest(); version.number < length; ) {
    const number = version.number + 1;
    version = await log.append(version, { ...commit, message: `Day ${number}`, changes: changesOf(number) });
  }
}

/** Each commit rewrites the table's one block, so only the log grows. */
async function edited(path, length) {
  await appendUpTo(length, await startWith(path, (bundle) => bundle.update('SET amount = amount + 1')));
}

/** Each commit adds a block, and none is compacted. Only the last ones write checkpoints, which are large here. */
async function appended(path, length) {
  const start = await startWith(path, (bundle) => bundle.attach(`${path}.csv`));
  for (let version = 3, parent = start.hash; version <= length - 2 * CYCLE; version++) {
    const changes = start.changesOf(version);
    const content = encodeCommit({ ...start.commit, version, id: randomUUID(), parent, changes });
    writeFileSync(join(path, logPath(version)), content);
    parent = sha256(content);
  }
  await appendUpTo(length, start);
}

/** Opens a bundle in a new process, and gives the milliseconds of that call alone. */
function opening(path, length) {
  const script = `const { open } = await import(${JSON.stringify(LIBRARY)});
    const start = performance.now();
    const bundle = await open(${JSON.stringify(path)});
    if (bundle.version !== ${length} || bundle.schema.length !== 4) process.exit(1);
    console.log(performance.now() - start);`;
  return () => Number(execFileSync(process.execPath, ['--input-type=module', '-e', script]));
}

/** Opens a bundle and appends a row in each of so many commits. Gives the mean time of a commit. */
async function committing(path, count) {
  const bundle = await open(path, QUIET);
  await bundle.extend();
  let total = 0;
  for (let i = 0; i < count; i++) {
    await bundle.attach(`${path}.csv`);
    total += await time(() => bundle.commit('Next'));
  }
  await bundle.close();
  return total / count;
}

async function requestsOf(work) {
  const store = LocalStore.prototype;
  const originals = Object.entries(Object.getOwnPropertyDescriptors(store)).filter(([name]) =>
    ['read', 'names', 'list', 'write', 'createIfAbsent', 'publish', 'remove'].includes(name),
  );
  let count = 0;
  for (const [name, { value }] of originals)
    store[name] = function (...args) {
      count++;
      return value.apply(this, args);
    };
  await work();
  for (const [name, { value }] of originals) store[name] = value;
  return count;
}

function logBytes(path) {
  const files = readdirSync(join(path, '_flightcase'), { recursive: true, withFileTypes: true });
  return files.reduce(
    (sum, file) => sum + (file.isFile() ? statSync(join(file.parentPath, file.name)).size : 0),
    0,
  );
}

export async function run({ folder, report }) {
  const compare = (name, [short, long], atMost, shown = ms) =>
    report({ name, ratio: long / short, atMost, detail: `${shown(long)} / ${shown(short)}` });
  async function pair(grow) {
    const paths = LENGTHS.map((length) => join(folder, `${grow.name}-${length}`));
    for (const [i, path] of paths.entries()) await grow(path, LENGTHS[i]);
    return paths;
  }
  const openings = (paths) => medians(9, ...paths.map((path, i) => opening(path, LENGTHS[i])));
  const commits = (paths, rounds) => medians(rounds, ...paths.map((path) => () => committing(path, CYCLE)));

  const paths = await pair(edited);
  const sizes = paths.map((path, i) => logBytes(path) / LENGTHS[i]);
  compare('Opening at 20,008 commits / at 200', await openings(paths), 1.5);
  compare("The log's size for each commit", sizes, 1.2, (bytes) => `${Math.round(bytes)} bytes`);
  const requests = [];
  for (const path of paths) requests.push(await requestsOf(() => committing(path, 1)));
  compare('Requests to open and commit', requests, 1, String);
  compare('The next commit', await commits(paths, 5), 1.5);

  const wide = await pair(appended);
  compare('Opening a table of 20,008 blocks / of 200', await openings(wide), 1.5);
  compare('Its next commit', await commits(wide, 3), 1.5);
}
