// The first layer of `Bundle`: what it tells, its queries, and how a call becomes a command.
import { FlightcaseError } from '../../connectors/error.js';
import type { Row } from '../arrow/values.js';
import type { HistoryEntry } from '../bundle/checkpoint.js';
import { visibleColumns } from '../bundle/snapshot.js';
import type { Outcome } from '../change/statement.js';
import type { Edition } from '../edition/edition.js';
import type { Rows } from '../executor/cursor.js';
import { type Command, parseCommand, parseScript } from '../language/parser.js';
import type { Parameter } from '../sql/parameter.js';
import type { Bundle } from './bundle.js';
import type { Link } from './link.js';
import { objectsOf, QueryResult } from './query-result.js';

export interface CallOptions {
  /** Stops the call. A change that is stopped leaves the bundle as it was. */
  signal?: AbortSignal;
}

export interface BundleColumn {
  name: string;
  /** The SQL type, such as `BIGINT` or `DECIMAL(10,2)`. */
  type: string;
  description?: string;
}

/** A bundle with calls still to run. Awaiting it gives the bundle. If a call fails, those chained to it do not run. */
export type Chain = Bundle & Pick<Promise<Bundle>, 'then' | 'catch' | 'finally'>;

/** Where an object stands in a chain of calls. */
export interface Place extends CallOptions {
  link: Link;
  root?: Bundle;
  previous?: Promise<unknown>;
}

export class Reading {
  readonly #place: Place;

  /** @internal Use `create` or `open`. */
  constructor(place: Place) {
    this.#place = place;
  }

  get #edition(): Edition {
    return this.#place.link.session.bundle.edition;
  }

  get name(): string | undefined {
    return this.#edition.snapshot.name;
  }

  get description(): string | undefined {
    return this.#edition.snapshot.description;
  }

  /** The bundle's absolute path, or its URL. */
  get location(): string {
    return this.#edition.bundle.log.store.location;
  }

  /** The number of the last commit; 0 before the first. */
  get version(): number {
    return this.#edition.version.number;
  }

  get schema(): BundleColumn[] {
    return visibleColumns(this.#edition.snapshot).map(({ name, type, description }) =>
      description === undefined ? { name, type } : { name, type, description },
    );
  }

  get numRows(): number {
    return this.#place.link.rowCount;
  }

  /** The commits, oldest first. */
  history(): HistoryEntry[] {
    return this.#edition.version.history.map((entry) => ({ ...entry }));
  }

  /** The changes that are not committed, oldest first. */
  status(): string[] {
    return this.#edition.changes.map((change) => change.description);
  }

  /** A query over the table `bundle` and its views, with values for its `?` or `$1`. SHOW works too. */
  query(sql: string, options?: CallOptions): QueryResult;
  query(sql: string, parameters: readonly Parameter[] | undefined, options?: CallOptions): QueryResult;
  query(sql: string, second?: readonly Parameter[] | CallOptions, third?: CallOptions): QueryResult {
    const parameters = Array.isArray(second) ? second : undefined;
    const { link, previous } = this.#place;
    const signal =
      (third ?? (parameters ? undefined : (second as CallOptions | undefined)))?.signal ?? this.#place.signal;
    return new QueryResult(async () => {
      // Only its start takes a turn, so queries run side by side.
      const { outcome } = await link.enqueue(previous, async () => {
        const command = parseCommand(sql, link.session.configuration.limits);
        if (!['query', 'show', 'syntax', 'diff'].includes(command.type)) {
          throw new FlightcaseError(
            'usage',
            'query() only reads. Run a command with sql(), or with its own method.',
          );
        }
        return { outcome: link.session.execute(command, { signal, parameters }) };
      });
      return (await outcome).rows as Rows;
    });
  }

  /** Every row, as Arrow batches. */
  streamBatches(options?: CallOptions): QueryResult {
    return this.query('SELECT * FROM bundle', options);
  }

  toTable(options?: CallOptions): ReturnType<QueryResult['toTable']> {
    return this.streamBatches(options).toTable();
  }

  toArray<T = Row>(options?: CallOptions): Promise<T[]> {
    return this.streamBatches(options).toArray<T>();
  }

  /** Runs statements as `flightcase sql` does, and gives the rows of the last one. */
  sql(statements: string, { signal = this.#place.signal }: CallOptions = {}): Promise<Row[]> {
    const { link, previous } = this.#place;
    return link.enqueue(previous, async () => {
      let rows: Row[] = [];
      try {
        for (const command of parseScript(statements, link.session.configuration.limits)) {
          const outcome = await link.session.execute(command, { signal });
          rows = await objectsOf(outcome.rows);
          if (outcome.failure) throw outcome.failure;
        }
      } finally {
        await link.countRows();
      }
      return rows;
    });
  }

  /** The same bundle, with a signal that stops the calls chained to this one. */
  withSignal(signal: AbortSignal): Chain {
    return this.#chained(this.#place.previous ?? Promise.resolve(), signal);
  }

  /** Frees the engine, and discards what is not committed. A program ends by itself without this. */
  close(): Promise<void> {
    const { link, previous } = this.#place;
    return link
      .enqueue(undefined, () => link.session.close())
      .then(() => previous)
      .then(() => {});
  }

  /** Runs a command as the next link of the chain. One that must be parsed is given as its text. */
  protected run(command: Command | string, options?: CallOptions): Chain {
    const done = this.#execute(command, options, ({ rows }) => rows?.close());
    return this.#chained(done, this.#place.signal);
  }

  /** Runs a command whose result the caller wants, which ends the chain. */
  protected async ask<T>(
    command: Command,
    read: (outcome: Outcome) => T | Promise<T>,
    options?: CallOptions,
  ): Promise<T> {
    const { link } = this.#place;
    return this.#execute(command, options, async (outcome) => {
      try {
        return await read(outcome);
      } finally {
        await outcome.rows?.close();
        await link.countRows();
      }
    });
  }

  /** Lets the chain go on after a call whose result is given to whoever awaits it. */
  protected continued<T>(result: Promise<T>): Promise<T> & Bundle {
    return Object.assign(this.#after(result, this.#place.signal), {
      // biome-ignore lint/suspicious/noThenProperty: it stands for the result
      then: result.then.bind(result),
      catch: result.catch.bind(result),
      finally: result.finally.bind(result),
      [Symbol.toStringTag]: result[Symbol.toStringTag],
    });
  }

  #after(previous: Promise<unknown>, signal: AbortSignal | undefined): Bundle {
    const { link, root = this as unknown as Bundle } = this.#place;
    return new (this.constructor as new (place: Place) => Bundle)({ link, root, previous, signal });
  }

  #execute<T>(
    command: Command | string,
    options: CallOptions | undefined,
    read: (outcome: Outcome) => T | Promise<T>,
  ): Promise<T> {
    const { link, previous, signal } = this.#place;
    return link.enqueue(previous, async () => {
      const typed =
        typeof command === 'string' ? parseCommand(command, link.session.configuration.limits) : command;
      return read(await link.session.execute(typed, { signal: options?.signal ?? signal }));
    });
  }

  #chained(previous: Promise<unknown>, signal: AbortSignal | undefined): Chain {
    const { link, root = this as unknown as Bundle } = this.#place;
    // The calls before one that failed have had their effect, so the rows are counted either way.
    const settled = (): Promise<Bundle> =>
      link
        .enqueue(Promise.allSettled([previous]), () => link.countRows())
        .then(() => previous)
        .then(() => root);
    const awaitable: Pick<Promise<Bundle>, 'then' | 'catch' | 'finally'> = {
      // biome-ignore lint/suspicious/noThenProperty: a chain is meant to be awaited
      then: (onDone, onFailure) => settled().then(onDone, onFailure),
      catch: (onFailure) => settled().catch(onFailure),
      finally: (onEnd) => settled().finally(onEnd),
    };
    return Object.assign(this.#after(previous, signal), awaitable);
  }
}
