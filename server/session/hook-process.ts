// Runs one hook's command through the platform's shell.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { abortError, messageOf } from '../../connectors/error.js';
import { HAS_GROUPS, watchGroup } from '../../connectors/runtimes/subprocess/process-group.js';
import type { Hook } from '../config/hooks.js';

export type HookEnding = { status: 'done' | 'skipped' } | { status: 'failed' | 'late'; reason: string };

/** Waits for a line before it runs the command. Were we killed before the group is watched, nothing would end it. */
const WHEN_WATCHED = 'read _ && exec /bin/sh -c "$1" </dev/null';
const SKIPPED = 78;
const LONGEST_LINE = 8192;
/** A job that a hook leaves in the background keeps its output open, so the wait for the end of that is short. */
const LAST_OUTPUT_MS = 100;

/** Throws only when `signal` stops the hook. What the hook prints, on either stream, goes to `onLine`. */
export async function runHook(
  { command, seconds }: Hook,
  env: NodeJS.ProcessEnv,
  onLine: (line: string) => void,
  signal?: AbortSignal,
): Promise<HookEnding> {
  if (signal?.aborted) throw abortError(signal);
  const options = { env, detached: HAS_GROUPS, windowsHide: true };
  const child = HAS_GROUPS
    ? spawn('/bin/sh', ['-c', WHEN_WATCHED, 'flightcase-hook', command], options)
    : spawn(command, { ...options, shell: true });
  const exit = once(child, 'exit') as Promise<[code: number | null, signal: string | null]>;
  if (child.pid === undefined)
    return { status: 'failed', reason: `could not start: ${await exit.then(String, messageOf)}` };

  const outputs = [child.stdout, child.stderr] as Socket[];
  const printed = Promise.all(outputs.map((output) => forward(output, onLine)));
  const group = watchGroup(child.pid, [], env);
  child.stdin.on('error', () => {}).end(HAS_GROUPS ? '\n' : '');
  let isKilled = false;
  const kill = (): void => {
    isKilled = true;
    void group.end(false);
  };
  const timer = setTimeout(kill, seconds * 1000);
  signal?.addEventListener('abort', kill, { once: true });
  const [code, killer] = await exit.finally(() => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', kill);
    group.release();
  });
  await Promise.race([printed, sleep(LAST_OUTPUT_MS, undefined, { ref: false })]);
  for (const output of outputs) output.unref();

  if (isKilled && signal?.aborted) throw abortError(signal);
  if (isKilled) return { status: 'late', reason: `ran past its timeout of ${seconds} s` };
  if (code === 0 || code === SKIPPED) return { status: code === 0 ? 'done' : 'skipped' };
  return { status: 'failed', reason: killer ? `was ended by ${killer}` : `failed with exit status ${code}` };
}

/** Passes on each line, in pieces if it is very long, and resolves when there are no more. */
function forward(output: Socket, onLine: (line: string) => void): Promise<void> {
  let rest = '';
  output.setEncoding('utf8').on('data', (text: string) => {
    const lines = (rest + text).split(/\r?\n/);
    rest = (lines.at(-1)?.length ?? 0) > LONGEST_LINE ? '' : (lines.pop() ?? '');
    for (const line of lines) onLine(line);
  });
  return new Promise((resolve) => {
    output
      .on('error', () => {})
      .on('close', () => {
        if (rest !== '') onLine(rest);
        resolve();
      });
  });
}
