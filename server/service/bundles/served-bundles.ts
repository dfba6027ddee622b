import { totalmem } from 'node:os';
import { FlightcaseError } from '../../../connectors/error.js';
import type { Configuration } from '../../config/configuration.js';
import { info, type NoticeSink } from '../../config/notice.js';
import type { Edition } from '../../edition/edition.js';
import { newExecutor, openReader } from '../../edition/engines.js';
import { Scratch } from '../../edition/scratch.js';
import type { Description } from '../../engine/statement.js';
import type { Rows, StatementOptions } from '../../executor/cursor.js';
import type { Database } from '../../executor/database.js';
import type { Executor, ExecutorLoad } from '../../executor/executor.js';
import { openSandbox } from '../../functions/sandbox.js';
import type { CatalogTable } from '../../query/catalog.js';
import { HotTables } from '../../query/hot/hot-tables.js';
import { parameterTypes } from '../../query/parameter-types.js';
import { Queries } from '../../query/queries.js';
import type { Scope } from '../../query/resolve.js';
import { Session } from '../../session/session.js';
import type { Parameter } from '../../sql/parameter.js';
import { circumstancesOf, isRepeatable } from '../reading/repeatable.js';
import { ResultCache, type Subject } from '../reading/result-cache.js';
import { type Location, openBundle, openData } from './locations.js';
import { type Pin, ServedBundle } from './served-bundle.js';

export interface ServingOptions {
  configuration: Configuration;
  at?: number;
  allowHistory: boolean;
  notice: NoticeSink;
}

/** Whose query it is. */
export interface Reader {
  /** The schemas that they may see. Without this, all. */
  bundles?: readonly string[];
  defaultSchema?: string;
}

const DEFAULT_RESULT_CACHE_BYTES = 128 * 1024 ** 2;
/** Of the memory limit. */
const DEFAULT_HOT_SHARE = 1 / 4;

/** The bundles of one server, on one engine with one memory limit. */
export class ServedBundles {
  readonly all: ServedBundle[] = [];
  readonly scratch = new Scratch();

  readonly #executor: Executor;
  readonly #results: ResultCache | undefined;
  readonly #sessions: Session[] = [];
  #hot: HotTables | undefined;
  #queries!: Queries;
  #reader: Promise<Database> | undefined;

  static async open(locations: readonly Location[], options: ServingOptions): Promise<ServedBundles> {
    const bundles = new ServedBundles(options);
    try {
      await bundles.#open(locations);
      return bundles;
    } catch (error) {
      await bundles.close();
      throw error;
    }
  }

  private constructor(private readonly options: ServingOptions) {
    const budget = options.configuration.quantity('result_cache') ?? DEFAULT_RESULT_CACHE_BYTES;
    this.#results = budget > 0 ? new ResultCache(budget) : undefined;
    this.#executor = newExecutor(options.configuration, { isServed: true });
  }

  get load(): ExecutorLoad {
    return this.#executor.load;
  }

  get kept(): { hotBytes: number; hotLoads: number; resultBytes: number } {
    return {
      hotBytes: this.#hot?.bytes ?? 0,
      hotLoads: this.#hot?.loads ?? 0,
      resultBytes: this.#results?.bytes ?? 0,
    };
  }

  /** The newest editions of the bundles that a reader may see. */
  async scope(reader: Reader): Promise<Scope> {
    const visible = this.visibleTo(reader);
    const looks = visible.map((bundle) => bundle.freshen()).filter((look) => look !== undefined);
    if (looks.length > 0) await Promise.all(looks);
    return { editions: visible.map(({ edition }) => edition), defaultSchema: reader.defaultSchema };
  }

  pinsOf({ editions }: Scope): Pin[] {
    const pins: Pin[] = [];
    for (const edition of editions)
      if (edition.bundle instanceof ServedBundle) pins.push(edition.bundle.pin(edition));
    return pins;
  }

  /** The pinned editions of those bundles that the reader may still see. */
  async pinnedScope(reader: Reader, pins: readonly Pin[]): Promise<Scope> {
    const editions = this.visibleTo(reader).flatMap((bundle) =>
      pins.filter(({ schema }) => schema === bundle.schema).map((pin) => bundle.pinned(pin)),
    );
    return { editions: await Promise.all(editions), defaultSchema: reader.defaultSchema };
  }

  describe(sql: string, scope: Scope, options: StatementOptions): Promise<Description> {
    return this.#queries.describe(sql, scope, { ...options, keepsPlan: isRepeatable(sql, scope) });
  }

  /** The same for a statement that is being prepared, with a type for each parameter that can have one. */
  async describePrepared(sql: string, scope: Scope, signal?: AbortSignal): Promise<Description> {
    const description = await this.describe(sql, scope, { signal });
    const parameters = await parameterTypes(description.parameters, sql, scope, this.#queries, signal);
    return { ...description, parameters };
  }

  tables(scope: Scope, signal?: AbortSignal): Promise<CatalogTable[]> {
    return this.#queries.tables(scope, signal);
  }

  stream(sql: string, scope: Scope, options: StatementOptions): Promise<Rows> {
    const { parameters = [], signal } = options;
    const keepsPlan = isRepeatable(sql, scope);
    const run = async (): Promise<Rows> => {
      const described = await this.describe(sql, scope, { parameters, signal });
      return this.#queries.stream(sql, scope, { ...options, described, keepsPlan });
    };
    return this.#results && keepsPlan
      ? this.#results.rows(subjectOf(sql, scope, parameters), run, signal)
      : run();
  }

  /** A session that changes a bundle from its current version. Its files lie where this server's engine may read them. */
  async extend({ log, edition }: ServedBundle): Promise<Session> {
    // A draft that is discarded is nothing for the operator to mend.
    const session = this.#newSession(() => {});
    await session.switchTo(log, edition.version, 'extending', new Scratch(this.scratch));
    return session;
  }

  /** Where the bundles lie, and the server's own files. */
  get ownPlaces(): string[] {
    return this.#places().map(({ place }) => place);
  }

  /** An error as a client may read it: it tells neither where a bundle lies, nor anything of this machine. */
  concealed(error: FlightcaseError): FlightcaseError {
    return new FlightcaseError(error.code, this.concealedText(error.message), { cause: error });
  }

  concealedText(text: string): string {
    return this.#places().reduce((rest, { place, shown }) => rest.replaceAll(place, shown), text);
  }

  async close(): Promise<void> {
    await Promise.all([...this.all, ...this.#sessions].map((one) => one.close()));
    await this.#hot?.close();
    await this.#executor.close();
    await this.scratch.remove();
  }

  visibleTo({ bundles }: Reader): ServedBundle[] {
    return bundles ? this.all.filter(({ schema }) => bundles.includes(schema)) : this.all;
  }

  /** The longest comes first. */
  #places(): { place: string; shown: string }[] {
    const { cacheFolder, configFolder } = this.options.configuration;
    return [
      ...this.all.flatMap(({ schema, log: { store } }) =>
        [store.localFolder, store.location].map((place) => ({ place, shown: schema })),
      ),
      ...[this.scratch.path, cacheFolder, configFolder].map((place) => ({ place, shown: '…' })),
    ].sort((a, b) => b.place.length - a.place.length);
  }

  async #open(locations: readonly Location[]): Promise<void> {
    const { configuration, at, allowHistory, notice } = this.options;
    for (const location of locations) {
      const session = location.isData ? this.#newSession() : undefined;
      if (session) this.#sessions.push(session);
      const opened = session
        ? await openData(location, session)
        : await openBundle(location, configuration.copy(), at);
      const events = { notice, onMove: () => this.#results?.dropOutdated() };
      this.all.push(new ServedBundle(opened, this.scratch, () => this.#openReader(), events));
    }
    const stores = this.all.map(({ log }) => log.store);
    const sandbox = await openSandbox(this.#executor, configuration, stores, this.scratch);
    const memory =
      configuration.quantity('memory_limit') || Math.min(totalmem(), process.constrainedMemory() || Infinity);
    const budget = configuration.quantity('hot_tables') ?? memory * DEFAULT_HOT_SHARE;
    const hot = new HotTables(sandbox.database, this.scratch, budget, (text) => notice(info(text)));
    this.#hot = hot;
    this.#queries = new Queries(
      sandbox,
      configuration.limits,
      { isServed: true, allowHistory },
      (edition, isRun) => hot.use(edition, isRun),
    );
  }

  #openReader(): Promise<Database> {
    this.#reader ??= openReader(this.#executor, this.options.configuration, this.scratch);
    return this.#reader;
  }

  #newSession(notice = this.options.notice): Session {
    const { configuration } = this.options;
    return new Session({
      configuration: configuration.copy(),
      executor: () => this.#executor,
      notice,
      howToStartOver: 'Run RESET',
    });
  }
}

function subjectOf(sql: string, scope: Scope, parameters: readonly Parameter[]): Subject {
  const isOld = (edition: Edition): boolean =>
    edition.bundle instanceof ServedBundle && edition.bundle.edition !== edition;
  return { key: circumstancesOf(scope, parameters) + sql, isOutdated: () => scope.editions.some(isOld) };
}
