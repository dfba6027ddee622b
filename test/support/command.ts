import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** The built `flightcase` command. */
export const MAIN = fileURLToPath(new URL('../../dist/server/cli/main.js', import.meta.url));

interface RunOptions {
  cwd?: string;
  env?: Record<string, string>;
  input?: string | Uint8Array;
}

export interface Outcome {
  status: number | null;
  stdout: string;
  stderr: string;
  bytes: Buffer;
}

/** Runs a program to its end without blocking servers that live in the test's own process. */
export function run(program: string, args: string[], options: RunOptions = {}): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd: options.cwd, env: { ...process.env, ...options.env } });
    const out: Buffer[] = [];
    const err: Buffer[] = [];
    child.stdout.on('data', (chunk) => out.push(chunk));
    child.stderr.on('data', (chunk) => err.push(chunk));
    child.on('error', reject);
    child.on('close', (status) => {
      const bytes = Buffer.concat(out);
      resolve({ status, bytes, stdout: bytes.toString(), stderr: Buffer.concat(err).toString() });
    });
    child.stdin.on('error', () => {}).end(options.input);
  });
}

export function flightcase(args: string[], options?: RunOptions): Promise<Outcome> {
  return run(process.execPath, [MAIN, ...args], options);
}

/** Runs statements that must succeed, and gives each result as an array of rows. */
export async function sql(cwd: string, statements: string, ...flags: string[]): Promise<any[][]> {
  return resultsOf(await flightcase(['sql', '--format', 'json', ...flags, '-c', statements], { cwd }));
}

/** What `flightcase sql --format json` printed. A failure is thrown. */
export function resultsOf(outcome: Outcome): any[][] {
  if (outcome.status !== 0) throw new Error(outcome.stderr);
  return outcome.stdout
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
