import { rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { abortError, FlightcaseError } from '../../connectors/error.js';
import { type Row, readObjects } from '../arrow/values.js';
import type { InstanceOptions } from '../engine/instance.js';
import type { Pointer } from '../engine/library.js';
import { type Description, sendable } from '../engine/statement.js';
import type { Admission } from './admission.js';
import { Cursor, type StatementOptions } from './cursor.js';
import { Functions } from './functions.js';
import { KeptPlans } from './kept-plans.js';
import type { Pool } from './pool.js';

/** The memory that each of the engine's threads needs to hold a row group of wide rows. */
const AMPLE_BYTES = 256 << 20;

interface Loan {
  connection: Pointer;
  statement?: Pointer;
  giveBack(): void;
}

/**
 * One engine instance, with one memory limit. It runs whatever SQL it is given: text from a client or a
 * bundle passes the gate first. Each statement gets any free connection, so none may leave state on it.
 */
export class Database {
  readonly functions: Functions;
  readonly #idle: Pointer[] = [];
  /** For each borrowed connection, a promise that it comes back. */
  readonly #borrowed = new Set<Promise<void>>();
  readonly #cursors = new Set<Cursor>();
  readonly #plans: KeptPlans;
  #tidying: Promise<void> = Promise.resolve();
  #connections = 0;
  #closing: Promise<void> | undefined;

  constructor(
    readonly pool: Pool,
    private readonly admission: Admission,
    private readonly instance: Pointer,
    private readonly options: InstanceOptions,
    private readonly measuresProgress: boolean,
  ) {
    this.functions = new Functions(instance);
    this.#plans = new KeptPlans(pool);
  }

  /** The handles that stay open between statements: the instance, its connections and their kept plans. */
  get standingHandles(): number {
    return 1 + this.#connections + this.#plans.count;
  }

  get isShortOfMemory(): boolean {
    return (this.options.memoryLimit || Infinity) < availableParallelism() * AMPLE_BYTES;
  }

  get isClosed(): boolean {
    return this.#closing !== undefined;
  }

  /** What a query would return, without running it. */
  describe(
    sql: string,
    { parameters, signal, signed, keepsPlan }: StatementOptions = {},
  ): Promise<Description> {
    return this.withConnection(async (connection) => {
      if (!keepsPlan) return this.pool.run('describe', [connection, sql, parameters, signed]);
      const { description, statement } = await this.pool.run('plan', [connection, sql, parameters, signed]);
      this.#plans.keep(sendable(sql, description.casts), connection, statement);
      return description;
    }, signal);
  }

  /** Starts a statement, and resolves when its first rows are ready. */
  async stream(written: string, options: StatementOptions = {}): Promise<Cursor> {
    const { signal, signed, described } = options;
    const sql = sendable(written, described?.casts);
    const keepsPlan = options.keepsPlan && described !== undefined;
    const { connection, statement, giveBack } = await this.#borrow(signal, keepsPlan ? sql : undefined);
    const cursor = new Cursor(this.pool, connection, options, () => this.functions.interrupt(connection));
    this.#cursors.add(cursor);
    void cursor.freed.then(() => {
      this.#cursors.delete(cursor);
      if (cursor.plan) this.#plans.keep(sql, connection, cursor.plan);
      giveBack();
    });
    const started = cursor.start(sql, { signed, isSendable: described !== undefined, statement, keepsPlan });
    if (this.isClosed) void cursor.close();
    await started;
    return cursor;
  }

  /** Runs a statement whose result is small. The caller vouches for the shape `T`. */
  async rows<T = Row>(sql: string, options?: StatementOptions): Promise<T[]> {
    const cursor = await this.stream(sql, options);
    const rows: Row[][] = [];
    for await (const frame of cursor) rows.push(readObjects(cursor.fields, frame));
    return rows.flat() as T[];
  }

  /** Runs statements that end quickly, such as those that create views. */
  script(statements: readonly string[]): Promise<void> {
    return this.withConnection((connection) =>
      this.pool.run('runScript', [connection, statements.join(';\n')]),
    );
  }

  /**
   * Drops what is no longer needed, such as a view or a catalog. It does not pass admission, since a refusal would leak
   * that for good. Clean-ups run one at a time, so they take at most one connection. Closing drops everything anyway.
   */
  tidy(statement: string): Promise<void> {
    const done = this.#tidying.then(async () => {
      if (this.isClosed) return;
      const { connection, giveBack } = await this.#lend(() => {});
      await this.pool.run('runScript', [connection, statement]).finally(giveBack);
    });
    this.#tidying = done.catch(() => {});
    return done;
  }

  /** Lends a connection for tasks of the pool. `signal` interrupts what it is running. */
  async withConnection<T>(use: (connection: Pointer) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { connection, giveBack } = await this.#borrow(signal);
    const stop = (): void => this.functions.interrupt(connection);
    signal?.addEventListener('abort', stop, { once: true });
    try {
      return await use(connection);
    } catch (error) {
      throw signal?.aborted ? abortError(signal) : error;
    } finally {
      signal?.removeEventListener('abort', stop);
      giveBack();
    }
  }

  /** Resolves when the statements that are running now have ended. */
  async idle(): Promise<void> {
    await Promise.all(this.#borrowed);
  }

  /** Stops every statement, and frees the instance. */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    await Promise.all([...[...this.#cursors].map((cursor) => cursor.close()), ...this.#borrowed]);
    await this.#plans.clear();
    for (const connection of this.#idle.splice(0)) await this.pool.run('disconnect', [connection]);
    await this.functions.close();
    await this.pool.run('closeInstance', [this.instance]);
    await rm(this.options.spillFolder, { recursive: true, force: true });
  }

  /** Lends a connection once admission lets one more statement run. */
  async #borrow(signal?: AbortSignal, sql?: string): Promise<Loan> {
    await this.admission.enter(signal);
    return this.#lend(() => this.admission.leave(), sql);
  }

  /**
   * Lends a connection, by preference one that has kept a plan for `sql`, which is then lent too. `onEnd` is called
   * when it comes back, or when none could be lent.
   */
  async #lend(onEnd: () => void, sql?: string): Promise<Loan> {
    let markReturned = (): void => {};
    const returned = new Promise<void>((resolve) => {
      markReturned = resolve;
    });
    const leave = (): void => {
      this.#borrowed.delete(returned);
      onEnd();
      markReturned();
    };
    try {
      if (this.isClosed) throw new FlightcaseError('unavailable', 'The engine has been closed.');
      this.#borrowed.add(returned);
      const kept = sql === undefined ? undefined : this.#plans.take(sql, this.#idle);
      const [idle] = this.#idle.splice(kept ? this.#idle.indexOf(kept.connection) : -1, 1);
      const connection = idle ?? (await this.#connect());
      this.functions.begin(connection);
      const giveBack = (): void => {
        this.functions.end(connection);
        this.#idle.push(connection);
        leave();
      };
      return { connection, statement: kept?.statement, giveBack };
    } catch (error) {
      leave();
      throw error;
    }
  }

  async #connect(): Promise<Pointer> {
    const connection = await this.pool.run('connect', [this.instance, this.measuresProgress]);
    this.#connections++;
    return connection;
  }
}
