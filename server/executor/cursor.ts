import { abortError, FlightcaseError } from '../../connectors/error.js';
import type { Field } from '../arrow/field.js';
import type { Frame } from '../arrow/frame.js';
import { interrupt as interruptEngine } from '../engine/instance.js';
import type { Pointer } from '../engine/library.js';
import type { Beginning, Query, Step } from '../engine/query.js';
import type { Description } from '../engine/statement.js';
import type { Parameter } from '../sql/parameter.js';
import { enclosed } from '../sql/quote.js';
import type { Pool } from './pool.js';

/** The rows of a statement. Read it to its end, leave the loop, or call `close`: each frees it. */
export interface Rows extends AsyncIterable<Frame> {
  readonly fields: Field[];
  close(): Promise<void>;
}

export interface StatementOptions {
  parameters?: readonly Parameter[];
  /** Sends unsigned integers as wider signed numbers. JDBC would read 255 as -1, and Go cannot scan them. */
  signed?: boolean;
  /** Stops the engine, and frees the statement even if nobody is reading it. */
  signal?: AbortSignal;
  /** Called with how much is done, from 0 to 1, while the first rows are not ready. */
  onProgress?(fraction: number): void;
  /** Called after each slice of work. */
  onSlice?(): void;
  /** What `describe` has said of it, which spares finding that out again. */
  described?: Pick<Description, 'casts'>;
  /** Its plan may serve again, since no clock or chance has a say in it. To run, this needs `described`. */
  keepsPlan?: boolean;
}

/** With one, the engine would wait whenever the network does. */
const FRAMES_AHEAD = 2;

/** Drives one statement through the pool, a little ahead of its reader. */
export class Cursor implements Rows {
  fields: Field[] = [];
  /** Settles when the statement holds nothing in the engine any more, however it ended. */
  readonly freed: Promise<void>;
  /** The statement, if `keepsPlan` has asked for it and it has ended quickly. */
  plan: Pointer | undefined;

  #query: Query | undefined;
  #sql = '';
  #slice: Promise<void> | undefined;
  #frames: Frame[] = [];
  #failure: unknown;
  #isFree = false;
  #markFreed = (): void => {};
  readonly #startedAt = performance.now();
  readonly #onAbort = (): void => void this.#stop(abortError(this.options.signal as AbortSignal));

  constructor(
    private readonly pool: Pool,
    private readonly connection: Pointer,
    private readonly options: StatementOptions,
    private readonly interrupt = (): void => interruptEngine(connection),
  ) {
    this.freed = new Promise((resolve) => {
      this.#markFreed = resolve;
    });
  }

  /** Whether the engine has more to do. The frames that are ready may be all that is left. */
  get isRunning(): boolean {
    return !this.#isFree;
  }

  /** Runs until the first rows are ready, or the statement has ended. */
  async start(sql: string, how: Beginning = {}): Promise<void> {
    const { signal, parameters = [] } = this.options;
    this.#sql = sql;
    this.plan = how.statement;
    signal?.addEventListener('abort', this.#onAbort, { once: true });
    if (signal?.aborted) this.#onAbort();
    else {
      this.plan = undefined;
      this.#take(this.pool.run('begin', [this.connection, sql, parameters, how]));
    }
    while (this.#slice) {
      await this.#slice;
      if (this.fields.length === 0) this.#advance();
    }
    await this.#throwIfFailed();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Frame> {
    try {
      while (this.#frames.length > 0 || !this.#isFree) {
        await this.#throwIfFailed();
        const frame = this.#frames.shift();
        this.#readAhead();
        if (frame) yield frame;
        else await this.#slice;
      }
      await this.#throwIfFailed();
    } finally {
      await this.close();
    }
  }

  close(): Promise<void> {
    if (this.#isFree && this.#frames.length === 0) return this.freed;
    return this.#stop(
      new FlightcaseError('cancelled', 'The result was closed before it was read to its end.'),
    );
  }

  #readAhead(): void {
    if (this.#frames.length < FRAMES_AHEAD) this.#advance();
  }

  #advance(): void {
    const query = this.#query;
    if (!query || this.#slice || this.#failure) return;
    // The slice owns the handles now, and frees them itself if it fails.
    this.#query = undefined;
    this.#take(this.pool.run('advance', [query], this.#age));
  }

  #take(slice: Promise<Step>): void {
    this.#slice = slice
      .then((step) => {
        this.#query = step.query;
        this.plan = step.statement;
        this.fields = step.fields ?? this.fields;
        this.#frames.push(...step.frames);
        if (step.progress !== undefined) this.options.onProgress?.(step.progress);
        this.options.onSlice?.();
      })
      .catch(async (error: unknown) => {
        const isInterrupt = error instanceof FlightcaseError && error.code === 'cancelled';
        const cause =
          isInterrupt && !this.#failure && this.fields.length > 0 ? await this.#lostCause() : error;
        this.#failure ??= cause;
      })
      .then(() => {
        this.#slice = undefined;
        if (!this.#query || this.#failure) void this.#free();
        else if (this.fields.length > 0) this.#readAhead();
      });
  }

  /**
   * When one of the engine's threads fails in the middle of a stream, it interrupts the others, and the engine may report
   * that interrupt in the place of the error. A query that makes the same rows and gives none of them does report it.
   */
  async #lostCause(): Promise<unknown> {
    const sql = `SELECT max(hash(COLUMNS(*))) FROM ${enclosed(this.#sql)}`;
    try {
      let { query } = await this.pool.run('begin', [this.connection, sql, this.options.parameters ?? [], {}]);
      while (query && !this.#failure) ({ query } = await this.pool.run('advance', [query], this.#age));
      this.#query = query;
      return new FlightcaseError(
        'invalid',
        'The query failed midway, though not when it was run again to see why.',
      );
    } catch (cause) {
      return cause;
    }
  }

  get #age(): number {
    return performance.now() - this.#startedAt;
  }

  #stop(reason: FlightcaseError): Promise<void> {
    this.#failure ??= reason;
    if (!this.#isFree) {
      this.interrupt();
      if (!this.#slice) void this.#free();
    }
    return this.freed;
  }

  async #free(): Promise<void> {
    this.#isFree = true;
    this.options.signal?.removeEventListener('abort', this.#onAbort);
    const query = this.#query;
    this.#query = undefined;
    // The reader is told why the statement stopped; a failure to tidy up would only hide that.
    if (query) await this.pool.run('abandon', [query]).catch(() => {});
    this.#markFreed();
  }

  async #throwIfFailed(): Promise<void> {
    if (!this.#failure) return;
    await this.freed;
    throw this.#failure;
  }
}
