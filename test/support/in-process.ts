// The `flightcase` command, run inside the test's process, at a third of the cost of starting one. It is for tests
// of what the command prints and does. Use command.ts where the process matters: standard input, signals, the exit,
// several writers at once, or code that must not have been loaded yet.
import { pathToFileURL } from 'node:url';
import { vi } from 'vitest';
import { MAIN, type Outcome, resultsOf } from './command.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
let isRunning = false;

/** A parser of arguments keeps its options and actions, so each user gets a copy of the module. */
export function newProgram(): Promise<typeof import('../../server/cli/program.js')> {
  return import(new URL(`program.js?copy=${crypto.randomUUID()}`, pathToFileURL(MAIN)).href);
}

/** Keeps what is written to a stream from reaching it. Gives a function that ends this, and returns the bytes. */
function capture(stream: NodeJS.WriteStream): () => Buffer {
  const pieces: Buffer[] = [];
  const write = vi.spyOn(stream, 'write').mockImplementation((piece, ...rest) => {
    pieces.push(Buffer.from(piece));
    const done = rest.at(-1);
    if (typeof done === 'function') process.nextTick(done);
    return true;
  });
  return () => {
    write.mockRestore();
    return Buffer.concat(pieces);
  };
}

/** Gives a function that puts back all of the process that a command is given or may change. */
function remember(variables: string[]): () => void {
  const { argv, exitCode } = process;
  const cwd = process.cwd();
  const env = variables.map((name) => [name, process.env[name]] as const);
  const listeners = SIGNALS.flatMap((signal) => process.listeners(signal));
  return () => {
    Object.assign(process, { argv, exitCode });
    process.chdir(cwd);
    for (const [name, value] of env) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
    for (const signal of SIGNALS)
      for (const added of process.listeners(signal))
        if (!listeners.includes(added)) process.off(signal, added);
  };
}

export async function flightcase(
  args: string[],
  { cwd = '.', env = {} }: { cwd?: string; env?: Record<string, string> } = {},
): Promise<Outcome> {
  const { runProgram } = await newProgram();
  if (isRunning) throw new Error('Commands that run at once need a process each. Use support/command.ts.');
  const restore = remember(Object.keys(env));
  process.chdir(cwd);
  Object.assign(process.env, env);
  Object.assign(process, { argv: [process.execPath, MAIN, ...args], exitCode: 0 });
  const [endOutput, endErrors] = [capture(process.stdout), capture(process.stderr)];
  isRunning = true;
  // It reports every failure itself, and never rejects.
  await runProgram();
  isRunning = false;
  const [status, bytes, stderr] = [Number(process.exitCode), endOutput(), endErrors().toString()];
  restore();
  return { status, bytes, stdout: bytes.toString(), stderr };
}

/** Runs statements that must succeed, and gives each result as an array of rows. */
export async function sql(cwd: string, statements: string, ...flags: string[]): Promise<any[][]> {
  return resultsOf(await flightcase(['sql', '--format', 'json', ...flags, '-c', statements], { cwd }));
}
