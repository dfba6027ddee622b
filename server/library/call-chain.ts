// How `bundle.attach(…).filter(…).commit(…)` works. Each call queues its command at once, and gives a new object for
// the same session that remembers that call. A call made on it is skipped if the remembered one has failed.
import { FlightcaseError } from '../../connectors/error.js';
import type { Row } from '../arrow/values.js';
import type { Outcome, Statement } from '../change/statement.js';
import { findHandler } from '../commands/find-handler.js';
import type { Rows } from '../executor/cursor.js';
import { type Command, parseCommand, parseScript } from '../language/parser.js';
import type { Parameter } from '../sql/parameter.js';
import type { CallQueue } from './call-queue.js';
import type { CallOptions } from './options.js';
import { objectsOf } from './query-result.js';

type Awaitable<T> = Pick<Promise<T>, 'then' | 'catch' | 'finally'>;

/** A position in a chain of calls. `Handle` is the object that the user holds for it, which is a `Bundle`. */
export class CallChain<Handle extends object> {
  /** What awaiting any position of the chain gives: a handle that remembers no call and no signal. */
  readonly #root: Handle;

  /** Without `from`, it begins a chain. */
  constructor(
    readonly queue: CallQueue,
    private readonly handleOf: (calls: CallChain<Handle>) => Handle,
    private readonly from?: { root: Handle; previous: Promise<unknown>; signal?: AbortSignal },
  ) {
    this.#root = from?.root ?? handleOf(this);
  }

  /** The position after `previous`. */
  after(previous: Promise<unknown>): CallChain<Handle> {
    return this.#at(previous, this.from?.signal);
  }

  withSignal(signal: AbortSignal): Handle & Awaitable<Handle> {
    return this.#chained(this.from?.previous ?? Promise.resolve(), signal);
  }

  /** Runs a command as the next call of the chain. One that must be parsed is given as its text. */
  run(command: Command | string, options?: CallOptions): Handle & Awaitable<Handle> {
    const done = this.#enqueue(async () => (await this.#execute(command, options)).rows?.close());
    return this.#chained(done, this.from?.signal);
  }

  /** Runs a command for its rows, which ends the chain. */
  rows(command: Command, options?: CallOptions): Promise<Row[]> {
    return this.#ask(command, options, ({ rows }) => objectsOf(rows));
  }

  /** The same for its `Outcome.report`. The caller vouches for the shape `T`. */
  report<T>(command: Command, options?: CallOptions): Promise<T> {
    return this.#ask(command, options, async ({ report }) => report as T);
  }

  /** Runs work that no statement stands for, which ends the chain. */
  perform<T>(work: (statement: Statement) => Promise<T>, options?: CallOptions): Promise<T> {
    return this.#enqueue(async () => {
      const { session } = this.queue;
      if (!session.isOpen) throw new FlightcaseError('usage', 'The bundle has been closed. Open it again.');
      return work(session.statement({ signal: options?.signal ?? this.from?.signal }));
    });
  }

  /** Lets the chain go on after a call whose result is given to whoever awaits it. */
  continued<T>(result: Promise<T>): Promise<T> & Handle {
    return Object.assign(this.handleOf(this.after(result)), {
      // biome-ignore lint/suspicious/noThenProperty: it stands for the result
      then: result.then.bind(result),
      catch: result.catch.bind(result),
      finally: result.finally.bind(result),
      [Symbol.toStringTag]: result[Symbol.toStringTag],
    });
  }

  async query(sql: string, parameters?: readonly Parameter[], signal?: AbortSignal): Promise<Rows> {
    // The queue waits for its start and not for its outcome, so queries run side by side.
    const { outcome } = await this.#enqueue(async () => {
      const { session } = this.queue;
      const command = parseCommand(sql, session.configuration.limits);
      if (!(await findHandler(command)).isQuery)
        throw new FlightcaseError(
          'usage',
          'query() only reads. Run a command with sql(), or with its own method.',
        );
      return { outcome: session.execute(command, { signal: signal ?? this.from?.signal, parameters }) };
    });
    return (await outcome).rows as Rows;
  }

  /** Runs statements until one fails, and gives the rows of the last. */
  script(statements: string, options?: CallOptions): Promise<Row[]> {
    return this.#enqueue(async () => {
      let rows: Row[] = [];
      try {
        for (const command of parseScript(statements, this.queue.session.configuration.limits)) {
          const outcome = await this.#execute(command, options);
          rows = await objectsOf(outcome.rows);
          if (outcome.failure) throw outcome.failure;
        }
      } finally {
        await this.queue.lookAhead();
      }
      return rows;
    });
  }

  /** Closes the session even if an earlier call has failed, and then reports that failure. */
  async close(): Promise<void> {
    await this.queue.enqueue(undefined, () => this.queue.session.close());
    await this.from?.previous;
  }

  #enqueue<T>(call: () => Promise<T>): Promise<T> {
    return this.queue.enqueue(this.from?.previous, call);
  }

  #execute(command: Command | string, options: CallOptions | undefined): Promise<Outcome> {
    const { session } = this.queue;
    const typed = typeof command === 'string' ? parseCommand(command, session.configuration.limits) : command;
    return session.execute(typed, { signal: options?.signal ?? this.from?.signal });
  }

  #ask<T>(
    command: Command,
    options: CallOptions | undefined,
    read: (outcome: Outcome) => Promise<T>,
  ): Promise<T> {
    return this.#enqueue(async () => {
      const outcome = await this.#execute(command, options);
      try {
        return await read(outcome);
      } finally {
        await outcome.rows?.close();
        await this.queue.lookAhead();
      }
    });
  }

  #chained(previous: Promise<unknown>, signal: AbortSignal | undefined): Handle & Awaitable<Handle> {
    const { queue } = this;
    // The calls before one that failed have had their effect, so the rows are counted either way.
    const finished = (): Promise<Handle> =>
      queue
        .enqueue(Promise.allSettled([previous]), () => queue.lookAhead())
        .then(() => previous)
        .then(() => this.#root);
    const awaitable: Awaitable<Handle> = {
      // biome-ignore lint/suspicious/noThenProperty: a chain is meant to be awaited
      then: (onDone, onFailure) => finished().then(onDone, onFailure),
      catch: (onFailure) => finished().catch(onFailure),
      finally: (onEnd) => finished().finally(onEnd),
    };
    return Object.assign(this.handleOf(this.#at(previous, signal)), awaitable);
  }

  #at(previous: Promise<unknown>, signal: AbortSignal | undefined): CallChain<Handle> {
    return new CallChain(this.queue, this.handleOf, { root: this.#root, previous, signal });
  }
}
