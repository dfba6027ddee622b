import { once } from 'node:events';
import { rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { locationJson } from '../../../sdk/typescript/plugin.js';
import type { Connection, Connector, Data, Location } from '../../contract.js';
import { abortError, FlightcaseError } from '../../error.js';
import { scratchFile } from '../../scratch.js';
import { masked, secretsIn } from '../masking.js';
import { betweenLoads } from '../native-loading.js';
import { Fault, printable } from '../subprocess/fault.js';
import { locationsOf, type Signature, signaturesOf, stableUrlOf } from '../subprocess/replies.js';
import type { Calls, Reply } from './library-thread.js';
import { StreamFailure, type StreamWriter } from './stream-writer.js';

export interface SharedLibrary {
  /** What messages call it, such as `acme.crm`. */
  name: string;
  path: string;
  maxSilenceSeconds: number;
  /** Text that its errors must not repeat. */
  secrets?: readonly string[];
}

const LONGEST_TIMER = 2 ** 31 - 1;

/** A library on a thread of its own, which takes one call at a time. */
class LibraryThread {
  readonly #thread: Worker;
  #queue: Promise<unknown> = Promise.resolve();
  /** Native code cannot be stopped, so a call that was given up keeps the thread. */
  #stuck: FlightcaseError | undefined;

  constructor(private readonly library: SharedLibrary) {
    const entry = createRequire(import.meta.url).resolve('#dist/connectors/runtimes/ffi/library-thread.js');
    this.#thread = new Worker(entry, { workerData: library, execArgv: [] });
    // A failure also rejects the call that waits.
    this.#thread.on('error', () => {});
  }

  call<Name extends keyof Calls>(
    method: Name,
    args: Parameters<Calls[Name]>,
    signal?: AbortSignal,
  ): Promise<ReturnType<Calls[Name]>> {
    const done = this.#queue.then(() => this.#send(method, args, signal));
    this.#queue = done.catch(() => {});
    return done as Promise<ReturnType<Calls[Name]>>;
  }

  /** Checks JSON that the library gave. */
  read<T>(json: string | undefined, check: (reply: unknown) => T): T {
    try {
      return check(JSON.parse(json ?? 'null'));
    } catch (error) {
      const what = error instanceof Fault ? error.message : 'gave an answer that is not JSON.';
      throw new FlightcaseError('invalid', `The plug-in ${this.library.name} ${what}`);
    }
  }

  async close(): Promise<void> {
    await this.#queue;
    // A thread that is stuck ends when its call returns, which nobody waits for.
    void betweenLoads(() => this.#thread.terminate());
    this.#thread.unref();
  }

  async #send(method: keyof Calls, args: unknown[], signal: AbortSignal | undefined): Promise<unknown> {
    if (signal?.aborted) throw abortError(signal);
    if (this.#stuck) throw this.#stuck;
    const { name, maxSilenceSeconds: seconds } = this.library;
    const waiting = new AbortController();
    const limit = `the limit is ${seconds} seconds, set by system.max_plugin_silence_seconds`;
    const giveUp = (): void =>
      waiting.abort(new FlightcaseError('timeout', `The plug-in ${name} was silent for too long: ${limit}.`));
    const cancel = (): void => waiting.abort(signal?.reason);
    const timer = setTimeout(giveUp, Math.min(seconds * 1000, LONGEST_TIMER));
    signal?.addEventListener('abort', cancel);
    try {
      this.#thread.postMessage([method, args]);
      const [reply] = (await once(this.#thread, 'message', { signal: waiting.signal })) as [Reply];
      if ('code' in reply) throw new FlightcaseError(reply.code, masked(reply.message, this.library));
      return reply.value;
    } catch (error) {
      if (waiting.signal.aborted) this.#stuck = abortError(waiting.signal);
      throw this.#stuck ?? error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', cancel);
    }
  }
}

/** A connector whose batches go from the library's memory straight to the engine, by way of `write`. */
export function libraryConnector(given: SharedLibrary, write: StreamWriter): Connector {
  return {
    async connect(args, context): Promise<Connection> {
      const { signal } = context;
      const library = { ...given, secrets: secretsIn(args) };
      const thread = new LibraryThread(library);
      const about = (location: Location): [string, string] => [
        JSON.stringify(locationJson(location)),
        JSON.stringify(args),
      ];

      async function data(location: Location): Promise<Data> {
        const stream = await thread.call('openStream', about(location), signal);
        if (stream === undefined) return { kind: 'files', files: [] };
        const path = scratchFile(context);
        try {
          await write(stream, path, signal);
          return {
            kind: 'files',
            files: [{ path, isTemporary: true, format: 'parquet', isFromEngine: true }],
          };
        } catch (error) {
          await rm(path, { force: true });
          if (!(error instanceof StreamFailure)) throw error;
          const why = printable(masked(error.reason, library));
          throw new FlightcaseError('invalid', `The plug-in ${library.name} failed: ${why}`);
        } finally {
          await thread.call('closeStream', [stream]);
        }
      }

      return {
        async discover(attached) {
          const params = { ...args, attached_locations: attached.map(({ location }) => location) };
          return thread.read(await thread.call('discover', [JSON.stringify(params)], signal), locationsOf);
        },
        data,
        stableUrl: async (location) =>
          thread.read(await thread.call('stableUrl', about(location), signal), stableUrlOf),
        close: () => thread.close(),
      };
    },
  };
}

export async function libraryManifest(library: SharedLibrary, signal?: AbortSignal): Promise<Signature[]> {
  const thread = new LibraryThread(library);
  try {
    return thread.read(await thread.call('manifest', [], signal), signaturesOf);
  } finally {
    await thread.close();
  }
}
