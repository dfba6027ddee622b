import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { create } from '#dist/server/index.js';
import { flightcase as inOwnProcess, MAIN } from '../support/command.js';
import { folder } from '../support/folder.js';
import { flightcase } from '../support/in-process.js';
import { startServer } from '../support/server.js';

const FIRST = "CREATE 'b'; ATTACH 'data/a.csv'; COMMIT 'First'";
const RECORD = 'echo "$FLIGHTCASE_HOOK $FLIGHTCASE_STATUS $FLIGHTCASE_VERSION" >> log';

/** `command` runs the statements. Hooks that print or outlive it need one with streams and an end of its own. */
function withHooks(hooks: unknown, command = flightcase) {
  const cwd = realpathSync(folder({ 'data/a.csv': 'n\n1\n', 'home/config.yaml': JSON.stringify({ hooks }) }));
  const env = { FLIGHTCASE_HOME: join(cwd, 'home') };
  return {
    cwd,
    env,
    run: (statements: string) => command(['sql', '--format', 'json', '-c', statements], { cwd, env }),
    read: (file = 'log') => readFileSync(join(cwd, file), 'utf8'),
    has: (file: string) => existsSync(join(cwd, file)),
  };
}

/** A process that has ended may stay a zombie where nothing collects orphans. */
function hasEnded(pid: string): boolean {
  try {
    process.kill(Number(pid), 0);
    return existsSync('/proc') && /\) Z /.test(readFileSync(`/proc/${Number(pid)}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

test('hooks run in order around a commit, and their output stays out of the rows', async () => {
  const { run, read } = withHooks(
    {
      'pre-commit': [
        RECORD,
        { name: 'talk', command: 'echo out; printf err >&2' },
        'exit 78',
        'echo last >> log',
      ],
      'post-commit': RECORD,
    },
    inOwnProcess,
  );
  const { status, stdout, stderr } = await run(`${FIRST}; COMMIT 'Nothing new'; SELECT n FROM bundle`);
  expect([status, stdout]).toEqual([0, '[{"n":1}]\n']);
  expect(read()).toBe('pre-commit pending 0\nlast\npost-commit success 1\n');
  expect(stderr).toContain('pre-commit hook 2 (talk): out\n');
  expect(stderr).toContain('pre-commit hook 2 (talk): err\n');
  expect(stderr).toContain('The pre-commit hook 3 (exit) skipped its work.');
});

test('the context arrives in variables, and is never run', async () => {
  const { cwd, run, read, has } = withHooks({
    'post-commit': ['printf "%s|%s" "$FLIGHTCASE_BUNDLE" "$FLIGHTCASE_MESSAGE" > log'],
  });
  const message = '"; touch run; $(touch run) `touch run`\nmore';
  await run(`CREATE 'b'; COMMIT '${message}'`);
  expect(read()).toBe(`${join(cwd, 'b')}|${message}`);
  expect(has('run')).toBe(false);
});

test('a failed pre-hook stops the step and the later hooks, and its command is not quoted', async () => {
  const { run, has } = withHooks({
    'pre-commit': ['TOKEN=hunter2 sh -c "exit 3"', RECORD],
    'post-commit': [RECORD],
  });
  const { status, stderr } = await run(FIRST);
  expect(status).toBe(1);
  expect(stderr).toContain('The pre-commit hook 1 failed with exit status 3, so the commit did not run.');
  expect(stderr).not.toContain('hunter2');
  expect([has('b'), has('log')]).toEqual([false, false]);
});

test('a failed post-hook is logged, and changes nothing', async () => {
  const { run, read } = withHooks({ 'post-commit': [false, RECORD] });
  const { status, stderr } = await run(FIRST);
  expect(status).toBe(0);
  expect(stderr).toContain('Warning: the post-commit hook 1 (false) failed with exit status 1.');
  expect(read()).toBe('post-commit success 1\n');
});

test('a post-hook learns that the step has failed', async () => {
  const { run, read } = withHooks({ 'post-commit': [RECORD, 'echo "$FLIGHTCASE_ERROR" >> log'] });
  const suite = 'checks: [{ name: a, rules: [has_size: { gt: 0 }] }]';
  expect((await run(`CREATE 'b'; IMPORT CHECKS AS $$${suite}$$; COMMIT 'Empty'`)).status).toBe(1);
  expect(read()).toBe('post-commit failure 0\nThe commit is blocked by 1 failed rule.\n');
});

test('hooks run around each fetch, but not around a dry run or a source that is only defined', async () => {
  const { run, read } = withHooks({
    'pre-fetch': [RECORD, 'printf "n\\n2\\n" > data/$(wc -l < log | tr -d " ").csv'],
    'post-fetch': [RECORD],
  });
  const source = (path: string) => `CREATE SOURCE USING remote_dir WITH (url = '${path}')`;
  const { stdout } = await run(
    `${source('data')} FETCH; FETCH ALL ADD DRY RUN; FETCH base ADD; ${source('home')}; SHOW COUNT`,
  );
  expect(read()).toBe('pre-fetch pending 0\npost-fetch success 0\n'.repeat(2));
  expect(stdout).toMatch(/\[\{"count":3\}\]\n$/);
});

test('pre-serve hooks run before the server listens, and a failed one keeps it from starting', async () => {
  const { cwd, env, read } = withHooks({
    'pre-serve': [RECORD, 'echo "$FLIGHTCASE_BUNDLES" >> log', 'test ! -e served && touch served'],
  });
  await create(join(cwd, 'b')).commit('First').close();
  const server = await startServer(['b', 'again=b'], { cwd, env });
  expect(read()).toBe(`pre-serve pending 1\n${`${join(cwd, 'b')}\n`.repeat(2)}`);
  await server.stop();
  await expect(startServer(['b'], { cwd, env })).rejects.toThrow(/status 1: .*so the server did not start/s);
});

test('a time-out ends the hook and all that it started', async () => {
  const { run, read } = withHooks({ timeout: 1, 'pre-commit': ['sleep 600 & echo $! > pid; wait'] });
  const { status, stderr } = await run(FIRST);
  expect(status).toBe(1);
  expect(stderr).toContain('ran past its timeout of 1 s, so the commit did not run');
  await expect.poll(() => hasEnded(read('pid')), { timeout: 30_000 }).toBe(true);
});

test.each(['SIGINT', 'SIGKILL'] as const)('a hook ends when flightcase gets %s', async (signal) => {
  const { cwd, env, read, has } = withHooks({ 'pre-commit': ['sleep 600 & echo $! > pid; wait'] });
  const child = spawn(process.execPath, [MAIN, 'sql', '-c', FIRST], { cwd, env: { ...process.env, ...env } });
  await vi.waitFor(() => expect(read('pid')).toMatch(/\n/), 60_000);
  child.kill(signal);
  await once(child, 'exit');
  await expect.poll(() => hasEnded(read('pid')), { timeout: 30_000 }).toBe(true);
  expect(has('b')).toBe(false);
});

test('a job that a hook leaves in the background lives on, and holds nothing up', async () => {
  const { run, read } = withHooks({ 'post-commit': ['sleep 600 & echo $! > pid'] }, inOwnProcess);
  expect((await run(FIRST)).status).toBe(0);
  expect(hasEnded(read('pid'))).toBe(false);
  process.kill(Number(read('pid')));
});

test('a hook that commits does not start itself again, but the other hooks still guard it', async () => {
  const again = `"${process.execPath}" "${MAIN}" sql -c "CREATE 'copy'; COMMIT 'Inner'"`;
  const { run, read } = withHooks({
    'pre-commit': ['echo "$FLIGHTCASE_MESSAGE" >> log'],
    'post-commit': [again],
  });
  expect((await run(FIRST)).stderr).not.toContain('Warning');
  expect(read()).toBe('First\nInner\n');
});

test.each([
  [{ pre_commit: ['true'] }, /there is no hook pre_commit\. Did you mean pre-commit\?/],
  [{ 'post-fetch': [{ run: 'true' }] }, /post-fetch hook 1 must be a command/],
  [{ timeout: 'soon' }, /hooks\.timeout must be a number of seconds/],
  [['true'], /hooks must be a mapping/],
])('the mistake in %j stops the commit', async (hooks, message) => {
  const { cwd, has } = withHooks(hooks);
  const draft = create(join(cwd, 'b'), { configFile: join(cwd, 'home/config.yaml') });
  await expect(draft.commit('First')).rejects.toThrow(message);
  expect(has('b')).toBe(false);
});

test('a bundle cannot be given hooks', async () => {
  const draft = create(join(folder(), 'b'));
  await expect(draft.saveConfig('pre-commit', 'true', 'hooks')).rejects.toThrow('There is no scope hooks');
});
