import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { abortError, FlightcaseError, messageOf, systemCode } from '../../error.js';
import { masked } from '../masking.js';
import { type Command, launch } from './command.js';
import { pluginEnvironment } from './environment.js';
import { FailedCall, Fault, OutputEnded, printable } from './fault.js';
import { HAS_GROUPS, type ProcessGroup, watchGroup } from './process-group.js';
import { ReplyReader } from './reader.js';

/** A subprocess plug-in, and the terms on which it runs. Whoever starts one has checked allow_external_code. */
export interface Subprocess {
  /** What messages call it, such as `acme.crm`. */
  name: string;
  command: Command;
  maxMessageBytes: number;
  maxSilenceSeconds: number;
  /** Where it starts, and where relative paths in its command do. Our own working directory by default. */
  cwd?: string;
  /** Variables of our environment that the user lets it have, beyond the harmless ones. */
  grantedVariables?: readonly string[];
  /** Texts that it is given, and that must not come back out in its errors or its log. */
  secrets?: readonly string[];
  /** Receives its standard error as it comes. */
  onLog?(text: string): void;
  /** Starts a thread that stands in for the process. `flags` are those that `command` would be given. */
  startThread?(flags: string[], env: NodeJS.ProcessEnv): { child: Child; group: Pick<ProcessGroup, 'end'> };
}

/** What we use of a child process. */
export interface Child {
  stdin: Writable;
  stdout: Readable;
  stderr: Readable;
  exitCode: number | null;
  signalCode: string | null;
  once(event: 'exit', listener: (...args: unknown[]) => void): unknown;
  unref(): void;
}

const LOG_CHARACTERS = 4000;
const LOG_LINES = 20;
const GRACE_MILLISECONDS = 2000;
const LONGEST_TIMER = 2 ** 31 - 1;

/** One run of a plug-in. It keeps Node.js alive only while someone waits for it. */
export class PluginProcess {
  readonly reader: ReplyReader;
  readonly #group: Pick<ProcessGroup, 'end'>;
  readonly #exited: Promise<unknown>;
  readonly #logEnded: Promise<unknown>;
  #log = '';

  static async start(plugin: Subprocess, ...extra: string[]): Promise<PluginProcess> {
    const { program } = plugin.command;
    const { args, clearUp } = launch(plugin.command);
    const env = pluginEnvironment(plugin.grantedVariables);
    const thread = plugin.startThread?.(extra, env);
    if (thread) return new PluginProcess(plugin, thread.child, thread.group);
    try {
      const options = { env, cwd: plugin.cwd, detached: HAS_GROUPS, windowsHide: true };
      const child = spawn(program, [...args, ...extra], options);
      if (child.pid === undefined) throw (await once(child, 'error'))[0];
      return new PluginProcess(
        plugin,
        child,
        watchGroup(child.pid, clearUp ? [program, ...clearUp] : [], env),
      );
    } catch (error) {
      throw startError(plugin, error);
    }
  }

  private constructor(
    private readonly plugin: Subprocess,
    private readonly child: Child,
    group: Pick<ProcessGroup, 'end'>,
  ) {
    this.#group = group;
    this.#exited = new Promise((resolve) => child.once('exit', resolve));
    this.#logEnded = new Promise((resolve) => child.stderr.once('close', resolve));
    // What it started may hold the pipes open, and would hide its end from the reader.
    child.once('exit', () => void group.end(child.signalCode === null));
    child.unref();
    for (const pipe of [child.stdin, child.stdout, child.stderr]) {
      // A broken pipe shows in the reader, as the end of the output.
      (pipe as Socket).on('error', () => {}).unref?.();
    }
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.#log = (this.#log + text).slice(-LOG_CHARACTERS);
      plugin.onLog?.(masked(text, plugin));
    });
    const output = child.stdout[Symbol.asyncIterator]();
    this.reader = new ReplyReader(() => this.#next(output), plugin.maxMessageBytes);
  }

  get isRunning(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null && !this.child.stdout.destroyed;
  }

  /** Never waits. Every write is followed by a read, which notices a plug-in that takes no input. */
  write(...parts: (string | Uint8Array)[]): void {
    this.child.stdin.cork();
    for (const part of parts) this.child.stdin.write(part);
    this.child.stdin.uncork();
  }

  endInput(): void {
    this.child.stdin.end();
  }

  /** Does `work`, which `signal` interrupts. A failure ends the process unless it is a `FailedCall`. */
  async supervise<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
    const interrupt = (): void => void this.child.stdout.destroy(signal && abortError(signal));
    if (signal?.aborted) interrupt();
    signal?.addEventListener('abort', interrupt);
    try {
      return await work();
    } catch (error) {
      throw await this.#explain(error);
    } finally {
      signal?.removeEventListener('abort', interrupt);
    }
  }

  /** Gives it a moment to exit, and says how it did if that was not well. */
  async badExit(): Promise<string | undefined> {
    await withinGrace(this.#exited);
    const { exitCode, signalCode } = this.child;
    if (signalCode) return `was ended by ${signalCode}`;
    return exitCode ? `exited with status ${exitCode}` : undefined;
  }

  /** Ends it and all that it started. */
  async kill(): Promise<void> {
    await this.#group.end(this.child.exitCode !== null);
    await withinGrace(Promise.all([this.#exited, this.#logEnded]));
    for (const pipe of [this.child.stdin, this.child.stdout, this.child.stderr]) pipe.destroy();
  }

  async #next(output: AsyncIterator<Buffer>): Promise<Buffer | undefined> {
    const seconds = this.plugin.maxSilenceSeconds;
    const giveUp = (): void => {
      const limit = `the limit is ${seconds} seconds, set by system.max_plugin_silence_seconds`;
      this.child.stdout.destroy(new Fault('timeout', `was silent for too long: ${limit}.`));
    };
    const timer = setTimeout(giveUp, Math.min(seconds * 1000, LONGEST_TIMER));
    try {
      return (await output.next()).value;
    } catch (error) {
      if (error instanceof Fault || error instanceof FlightcaseError) throw error;
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  async #explain(error: unknown): Promise<unknown> {
    let what = messageOf(error);
    if (error instanceof OutputEnded) {
      const exit = (await this.badExit()) ?? (this.child.exitCode === 0 && 'exited');
      if (exit) what = `${exit} before sending ${error.due}.`;
    }
    if (error instanceof FailedCall) {
      // What it logged before it answered is in the pipe. One whole turn of the event loop reads that.
      await setImmediate();
      await setImmediate();
    } else await this.kill();
    if (!(error instanceof Fault)) return error;
    const lines = printable(masked(this.#log, this.plugin))
      .trimEnd()
      .split('\n')
      .slice(-LOG_LINES)
      .join('\n  ');
    const log = lines && `\nIts last lines of standard error:\n  ${lines}`;
    return new FlightcaseError(
      error.code,
      `The plug-in ${this.plugin.name} ${masked(what, this.plugin)}${log}`,
    );
  }
}

function withinGrace(event: Promise<unknown>): Promise<unknown> {
  let timer: NodeJS.Timeout;
  const grace = new Promise((resolve) => {
    timer = setTimeout(resolve, GRACE_MILLISECONDS);
  });
  return Promise.race([event, grace]).finally(() => clearTimeout(timer));
}

function startError({ name, command }: Subprocess, cause: unknown): FlightcaseError {
  const known: Record<string, string> = {
    ENOENT: `${command.program} was not found. Install it, or give its path, as in ./program.`,
    EACCES: `${command.program} is not a program that may be run. Make it executable.`,
  };
  const why = known[systemCode(cause) ?? ''] ?? `${messageOf(cause)}.`;
  return new FlightcaseError('unavailable', `The plug-in ${name} cannot start: ${why}`, { cause });
}
