// All that a server does whatever the protocol. A door turns its requests into calls of `answer`, and does the rest
// through the `Client` that it is given there.
import { abortError, FlightcaseError } from '../../connectors/error.js';
import type { Configuration } from '../config/configuration.js';
import type { Notice } from '../config/notice.js';
import { newExecutor } from '../edition/engines.js';
import type { Executor } from '../executor/executor.js';
import { openLocalPlanning } from '../query/local-planning.js';
import { runPreServeHooks } from '../session/hooks.js';
import { parseLocations } from './bundles/locations.js';
import { ServedBundles } from './bundles/served-bundles.js';
import { Client, type ServiceParts } from './client.js';
import type { ServiceLog } from './log.js';
import { type Credentials, type LoginRules, Logins } from './login/logins.js';
import type { Gauges, Metrics } from './metrics.js';
import { QueryRunner } from './reading/query-runner.js';
import type { Connection, Door, EndedRequest, Incoming, Peer, Request } from './request.js';
import { Seal } from './seal.js';
import { Sessions } from './sessions.js';
import { MAX_SECONDS, type ServerSettings } from './settings.js';
import { Drafts } from './writing/drafts.js';
import { Places } from './writing/places.js';
import { Transactions } from './writing/transactions.js';

export interface ServiceOptions extends LoginRules {
  configuration: Configuration;
  log: ServiceLog;
  /** Serves this version of each bundle, and no later one. */
  at?: number;
  allowHistory: boolean;
  /** The time-out of a request where the configuration sets none. */
  defaultTimeoutSeconds: number;
  /** Files that no writer may have the server read, besides its own folders. */
  privateFiles?: readonly string[];
}

const DEFAULT_RESULT_CACHE_BYTES = 128 * 1024 ** 2;
const SWEEP_MS = 60_000;

export class Service {
  readonly settings: ServerSettings;
  readonly seal: Seal;

  readonly #executor: Executor;
  readonly #bundles: ServedBundles;
  readonly #drafts: Drafts;
  readonly #places: Places;
  /** With 0, none. */
  readonly #timeoutSeconds: number;
  #logins!: Logins;
  #parts!: ServiceParts;
  #metrics: Metrics | undefined;
  #sweeper: NodeJS.Timeout | undefined;

  /** Each of `given` is a bundle or data files: a path or a URL, or `NAME=PATH` to choose its schema. */
  static async open(given: readonly string[], options: ServiceOptions): Promise<Service> {
    const service = new Service(options);
    try {
      await service.#open(given);
      return service;
    } catch (error) {
      await service.close();
      throw error;
    }
  }

  private constructor(private readonly options: ServiceOptions) {
    const { configuration, settings, at, log, defaultTimeoutSeconds } = options;
    const notice = (told: Notice): void => log.notice(told);
    this.settings = settings;
    this.seal = new Seal(settings.secret);
    this.#timeoutSeconds = Math.min(
      configuration.quantity('query_timeout') ?? defaultTimeoutSeconds,
      MAX_SECONDS,
    );
    this.#places = new Places(settings.writer_places);
    this.#executor = newExecutor(configuration, { isServed: true });
    const onReplace = (schema: string): void => this.#parts.queries.planning.forget(schema);
    const onMove = (): void => this.#parts.queries.dropOutdatedResults();
    this.#bundles = new ServedBundles({
      configuration,
      executor: this.#executor,
      at,
      notice,
      onMove,
      onReplace,
    });
    this.#drafts = new Drafts(settings.max_drafts, {
      bundles: this.#bundles,
      places: this.#places,
      allowHistory: options.allowHistory,
      log: notice,
    });
  }

  get schemas(): string[] {
    return this.#bundles.all.map(({ schema }) => schema);
  }

  /** Whether a client must send a password or a token. */
  get needsLogin(): boolean {
    return this.#logins.areNeeded;
  }

  get limits(): ServiceParts['limits'] {
    return this.#parts.limits;
  }

  get sessions(): Sessions {
    return this.#parts.sessions;
  }

  get gauges(): Gauges {
    const { queries, sessions } = this.#parts;
    const hot = queries.planning.hotTables();
    return {
      ...this.#executor.load,
      hotBytes: hot.bytes,
      hotLoads: hot.loads,
      resultBytes: queries.resultBytes,
      sessions: sessions.count,
      statements: sessions.statementCount,
      drafts: this.#drafts.count,
    };
  }

  async connect(door: Door, credentials: Credentials, peer: Peer): Promise<Client> {
    return new Client(this.#parts, door, await this.#logins.identify(credentials, peer), peer.connection);
  }

  /**
   * Runs `work` within the time-out, and logs and counts it. Never rejects: it gives the error that the client may be
   * told. A door whose every request brings credentials passes those in the place of a client.
   */
  async answer(
    door: Door,
    incoming: Incoming,
    sender: Client | Credentials,
    work: (client: Client, request: Request) => Promise<void>,
  ): Promise<FlightcaseError | undefined> {
    const startedAt = performance.now();
    const { method, connection, signal } = incoming;
    const timer = this.#startTimeout(incoming);
    const request: Request = { signal, facts: {} };
    let client: Client | undefined;
    let failure: EndedRequest['failure'];
    try {
      client = sender instanceof Client ? sender : await this.connect(door, sender, incoming);
      await work(client, request);
    } catch (error) {
      const cause = signal.aborted ? abortError(signal) : error;
      failure = { cause, told: signal.aborted ? abortError(signal) : toldOf(error, client) };
    }
    clearTimeout(timer);
    const ended: EndedRequest = {
      method,
      status: door.statusName(failure?.told),
      address: connection.address,
      user: client?.user.id,
      milliseconds: performance.now() - startedAt,
      facts: request.facts,
      failure,
    };
    this.#metrics?.count(ended);
    this.options.log.request(ended);
    return failure?.told;
  }

  /** A door calls this when a connection has closed, which discards the changes that were made on it. */
  disconnect(connection: Connection): void {
    this.#parts.transactions.disconnect(connection);
  }

  /** Throws if one of them fails. */
  runPreServeHooks(): Promise<void> {
    const { configuration, log } = this.options;
    const bundles = this.#bundles.all.map(({ log: { store }, newest }) => ({
      location: store.location,
      version: newest.version.number,
    }));
    return runPreServeHooks(configuration, bundles, { notice: (told) => log.notice(told) });
  }

  /** Offers the metrics to Prometheus, and resolves to their URL. */
  async listenForMetrics(host: string, port: number): Promise<string> {
    this.#metrics = new (await import('./metrics.js')).Metrics(() => this.gauges);
    return this.#metrics.listen(host, port);
  }

  /** The doors must have closed. */
  async close(): Promise<void> {
    const parts = this.#parts as ServiceParts | undefined;
    clearInterval(this.#sweeper);
    this.#metrics?.close();
    await parts?.transactions.close();
    await this.#bundles.close();
    await parts?.queries.planning.close();
    await this.#executor.close();
    await this.#bundles.scratch.remove();
  }

  async #open(given: readonly string[]): Promise<void> {
    const { configuration, settings, at, allowHistory, allowWrites, log, privateFiles = [] } = this.options;
    const { limits } = configuration;
    // What is quick to check comes first, since reading data files may take long.
    const locations = parseLocations(given);
    if (at !== undefined && locations.every(({ isData }) => isData))
      throw new FlightcaseError('usage', '--at needs a bundle. A data file has no versions.');
    if (at !== undefined && allowWrites)
      throw new FlightcaseError('usage', '--at serves a fixed version, so it cannot go with --allow-writes.');
    this.#logins = await Logins.open(this.options, this.seal, configuration);

    const bundles = this.#bundles;
    for (const location of locations) await bundles.add(location);
    if (allowWrites) this.#places.close([...bundles.ownPlaces, ...privateFiles]);
    const { scratch } = bundles;
    const planning = await openLocalPlanning({
      executor: this.#executor,
      configuration,
      stores: bundles.all.map(({ log: { store } }) => store),
      scratch,
      allowHistory,
      editionOf: (pin) => bundles.editionOf(pin),
      notice: (told) => log.notice(told),
    });
    const sessions = new Sessions(settings, limits);
    const transactions = new Transactions(this.#drafts, settings.idle_seconds);
    this.#parts = {
      bundles,
      queries: new QueryRunner(
        planning,
        configuration.quantity('result_cache') ?? DEFAULT_RESULT_CACHE_BYTES,
      ),
      sessions,
      transactions,
      spool: { scratch, maxBytes: settings.max_upload_bytes },
      limits,
      allowsWrites: allowWrites,
    };
    const sweep = (): void => {
      sessions.sweep();
      transactions.sweep();
    };
    this.#sweeper = setInterval(sweep, Math.min(SWEEP_MS, settings.idle_seconds * 1000)).unref();
  }

  #startTimeout(incoming: Incoming): NodeJS.Timeout | undefined {
    const seconds = this.#timeoutSeconds;
    if (seconds <= 0) return undefined;
    return setTimeout(() => {
      const message = `The query timed out: the limit is ${seconds} s, set by --query-timeout.`;
      incoming.abort(new FlightcaseError('timeout', message));
    }, seconds * 1000);
  }
}

function toldOf(error: unknown, client: Client | undefined): FlightcaseError {
  if (!(error instanceof FlightcaseError) || error.code === 'internal')
    return new FlightcaseError('internal', 'The server met a fault of its own. Its log tells more.');
  return client?.concealed(error) ?? error;
}
