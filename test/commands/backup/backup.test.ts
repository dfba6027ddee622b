import * as fs from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { interceptWrites } from '../../bundle/storage-steps.js';
import { webServer } from '../../connectors/stores/web-server.js';
import { newBundle, reopen } from '../../support/bundle.js';
import { flightcase } from '../../support/command.js';

const FILES = { 'a.csv': 'id\n1\n2\n', 'b.csv': 'id\n3\n', 'in/c.csv': 'id\n4\n' };
const START = "ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'; DELETE WHERE id = 1; COMMIT 'Two'";

/** Every path below a folder, with the time of its last change. */
function stateOf(folder: string) {
  const paths = ['', ...fs.readdirSync(folder, { recursive: true, encoding: 'utf8' })].sort();
  return paths.map((path) => [path, fs.statSync(join(folder, path)).mtimeMs]);
}

async function idsIn(path: string, version?: number) {
  const { run, rows } = await reopen('', path);
  if (version) await run(`OPEN '${path}' AT VERSION ${version}`);
  await run('VERIFY DATA');
  return (await rows('SELECT id FROM bundle ORDER BY id')).flat();
}

/** Runs `work` just before the first write to storage. */
function beforeFirstWrite(work: () => Promise<unknown>) {
  let writes = 0;
  const stop = interceptWrites(async (write: () => Promise<unknown>) => {
    if (++writes === 1) await work();
    return write();
  });
  onTestFinished(stop);
}

async function serve(folder: string) {
  const { url } = await webServer((response, request) =>
    readFile(join(folder, request.url)).then(
      (content) => response.end(content),
      () => response.writeHead(404).end(),
    ),
  );
  return url;
}

test('the command copies all history, then only what is new, and never writes to the bundle', async () => {
  const { run } = await newBundle(FILES, START);
  const backUp = async () => (await flightcase(['backup', 'b', 'copy'])).stderr;
  const before = stateOf('b');
  expect(await backUp()).toMatch(/^Backed up version 2 to .*copy: copied 2 commits and 3 files of/);
  expect(stateOf('b')).toEqual(before);
  await run("ATTACH 'in/c.csv'; COMMIT 'Three'");
  expect(await backUp()).toContain('copied 1 commit and 1 file of');
  expect(await backUp()).toContain('is up to date, at version 3.');
  for (const name of fs.readdirSync('copy/blocks')) expect(fs.statSync(`copy/blocks/${name}`).nlink).toBe(1);
  fs.rmSync('b', { recursive: true });
  expect([await idsIn('copy'), await idsIn('copy', 1)]).toEqual([
    [2, 3, 4],
    [1, 2],
  ]);
  expect(await flightcase(['backup', 'b', 'other'])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('There is no bundle at'),
  });
  expect(fs.existsSync('other')).toBe(false);
});

test('the library leaves out uncommitted changes, and says so', async () => {
  const { bundle, notices } = await newBundle(FILES, `${START}; ATTACH 'in/c.csv'`);
  expect(await bundle.backup('copy')).toMatchObject({
    location: resolve('copy'),
    version: 2,
    commits: 2,
    files: 3,
  });
  expect(notices.join()).toContain('leaves out 1 uncommitted change');
  expect(await bundle.commit('Three').backup('copy')).toMatchObject({ version: 3, commits: 1, files: 1 });
  expect((await reopen('', 'copy')).bundle.history()).toEqual(bundle.history());
  await expect(bundle.backup('late', { signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: 'cancelled',
  });
  await bundle.close();
  await expect(bundle.backup('copy')).rejects.toThrow('has been closed');
});

test('another bundle, a diverged history and a destination that is ahead are refused and left unchanged', async () => {
  const { bundle, run } = await newBundle(FILES, START);
  for (const path of ['diverged', 'ahead']) await bundle.backup(path);
  await reopen("EXTEND; SET NAME 'theirs'; COMMIT 'Theirs'; CREATE 'other'; COMMIT 'Other'", 'diverged');
  await run("SET NAME 'ours'; COMMIT 'Ours'");
  await bundle.backup('ahead');
  await reopen("EXTEND; SET NAME 'later'; COMMIT 'Later'", 'ahead');
  for (const [path, message] of [
    ['other', 'holds another bundle'],
    ['diverged', 'has diverged'],
    ['ahead', 'is at version 4, ahead of'],
  ]) {
    const before = stateOf(path);
    await expect(bundle.backup(path)).rejects.toThrow(message);
    expect(stateOf(path)).toEqual(before);
  }
});

test('a destination that cannot be one is refused with the cause', async () => {
  const { bundle } = await newBundle(FILES, START);
  fs.symlinkSync('b', 'alias');
  const before = stateOf('b');
  for (const [destination, message] of [
    ['b/', 'is the bundle itself'],
    ['b/backups/today', 'lies inside the bundle'],
    ['alias/new', 'lies inside the bundle'],
    ['a.csv', 'is a file, not a folder'],
    [' ', 'needs a destination'],
    ['http://127.0.0.1/copy', 'A backup cannot live at a http:// URL'],
  ])
    await expect(bundle.backup(destination)).rejects.toThrow(message);
  expect(stateOf('b')).toEqual(before);
  await bundle.backup('b2');
});

test('a damaged or missing file of the bundle fails the backup before any commit is copied', async () => {
  const { bundle, run } = await newBundle(FILES, START);
  const [{ block }] = await run('SHOW BLOCKS');
  fs.writeFileSync(`b/${block}`, 'rotten');
  await expect(bundle.backup('copy')).rejects.toThrow(`${block} has changed`);
  fs.rmSync(`b/${block}`);
  await expect(bundle.backup('copy')).rejects.toThrow(`${block} is missing`);
  await expect(reopen('', 'copy')).rejects.toThrow('There is no bundle');
});

test('a file that another tool left cut, or that was deleted from the backup, is copied again', async () => {
  const { bundle, run } = await newBundle(FILES, START);
  const [{ block }] = await run('SHOW BLOCKS');
  fs.mkdirSync('copy/blocks', { recursive: true });
  fs.writeFileSync(`copy/${block}`, 'PAR');
  await bundle.backup('copy');
  expect(await idsIn('copy')).toEqual([2, 3]);
  fs.rmSync(`copy/${block}`);
  expect(await bundle.backup('copy')).toMatchObject({ commits: 0, files: 1 });
});

test('what VACUUM has removed on either side stays away, also from a web server', async () => {
  const { bundle, run } = await newBundle(FILES, START);
  await bundle.backup('copy');
  await reopen('EXTEND; VACUUM KEEP 1 VERSIONS', 'copy');
  expect(await bundle.backup('copy')).toMatchObject({ files: 0 });
  await run('VACUUM KEEP 1 VERSIONS');
  const served = await reopen('', await serve('b'));
  expect(await served.bundle.backup('fetched')).toMatchObject({ commits: 2, files: 2 });
  expect(await idsIn('fetched')).toEqual([2, 3]);
});

test('files that are read-only are copied', async () => {
  const { bundle } = await newBundle(FILES, START);
  for (const name of fs.readdirSync('b/blocks')) fs.chmodSync(`b/blocks/${name}`, 0o444);
  await bundle.backup('copy');
  expect(await idsIn('copy')).toEqual([2, 3]);
});

test('when a commit and VACUUM overtake a backup, it goes on to the new version', async () => {
  const { bundle } = await newBundle(FILES, START);
  const writer = await reopen('EXTEND');
  beforeFirstWrite(() => writer.run("UPDATE SET id = id * 10; COMMIT 'Tens'; VACUUM KEEP 1 VERSIONS"));
  expect(await bundle.backup('copy')).toMatchObject({ version: 3 });
  expect(await idsIn('copy')).toEqual([20, 30]);
});

test('a bundle that is replaced during a backup gives no mixed history', async () => {
  const { bundle } = await newBundle(FILES, START);
  await reopen(`CREATE 'twin'; ${START}`);
  beforeFirstWrite(async () => {
    fs.renameSync('b', 'old');
    fs.renameSync('twin', 'b');
  });
  await expect(bundle.backup('copy')).rejects.toMatchObject({ code: 'conflict' });
  await expect(reopen('', 'copy')).rejects.toThrow('There is no bundle');
});

test('two backups to one destination both succeed', async () => {
  const { bundle } = await newBundle(FILES, START);
  const other = await reopen();
  await Promise.all([bundle.backup('copy'), other.bundle.backup('copy')]);
  expect(await idsIn('copy')).toEqual([2, 3]);
});

test('files that are referred to in place are not copied, and each run warns of them', async () => {
  const source =
    "CREATE SOURCE USING remote_dir WITH (url = 'in', copy = 'false'); FETCH ALL ADD; COMMIT 'Source'";
  const { bundle, notices } = await newBundle(FILES, source);
  expect(await bundle.backup('copy')).toMatchObject({ files: 0 });
  await bundle.backup('copy');
  expect(notices.filter((line) => /refers to 1 file in place.*c\.csv/.test(line))).toHaveLength(2);
  expect(await idsIn('copy')).toEqual([4]);
});

test('tags are copied, with the files of their versions even if the backup was vacuumed', async () => {
  const { bundle, run } = await newBundle(FILES, START);
  await bundle.backup('copy');
  await reopen('EXTEND; VACUUM KEEP 1 VERSIONS', 'copy');
  await run("CREATE TAG first AT VERSION 1; COMMIT 'Tag'");
  expect(await bundle.backup('copy')).toMatchObject({ version: 3, files: 1 });
  expect(await (await reopen('', 'copy')).run('SHOW TAGS')).toEqual(await run('SHOW TAGS'));
  expect(await idsIn('copy', 1)).toEqual([1, 2]);
});

test('a tagged version that has lost a file is named in a warning', async () => {
  const { bundle, run, notices } = await newBundle(
    FILES,
    `${START}; CREATE TAG first AT VERSION 1; COMMIT 'Tag'`,
  );
  const current = (await run('SHOW BLOCKS')).map(({ block }) => block);
  for (const name of fs.readdirSync('b/blocks'))
    if (!current.includes(`blocks/${name}`)) fs.rmSync(`b/blocks/${name}`);
  await bundle.backup('copy');
  expect(notices.join()).toContain('lacks files of the version tagged first');
});
