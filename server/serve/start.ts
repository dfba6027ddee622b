// Puts a server together, and takes it apart again.

import type { Logger } from 'pino';
import { FlightcaseError } from '../../connectors/error.js';
import { Configuration } from '../config/configuration.js';
import { type NoticeSink, noticeLine } from '../config/notice.js';
import type { Shared } from '../flight/context.js';
import { flightService } from '../flight/door.js';
import { Statements } from '../flight/handles.js';
import { HeadStarts } from '../flight/head-starts.js';
import { Tickets } from '../flight/tickets.js';
import { Transport } from '../flight/transport.js';
import { parseLocations } from '../service/bundles/locations.js';
import { ServedBundles } from '../service/bundles/served-bundles.js';
import { hostAndPort, readTlsFiles, resolveHost } from '../service/listen.js';
import { openLog } from '../service/log.js';
import { Logins } from '../service/login/logins.js';
import { Seal } from '../service/seal.js';
import { grantsOf, MAX_SECONDS, readSettings, type ServerSettings } from '../service/settings.js';
import { Places } from '../service/writing/places.js';
import { Writers } from '../service/writing/transactions.js';
import { runPreServeHooks } from '../session/hooks.js';
import type { FlightServer, ServeOptions } from './options.js';

const DEFAULT_QUERY_TIMEOUT_SECONDS = 3600;
const SWEEP_MS = 60_000;

export async function startServer(given: readonly string[], options: ServeOptions): Promise<FlightServer> {
  // What is quick to check comes first, since reading data files may take long.
  const configuration = await configurationOf(options);
  const { limits } = configuration;
  const queryTimeout = Math.min(
    configuration.quantity('query_timeout') ?? DEFAULT_QUERY_TIMEOUT_SECONDS,
    MAX_SECONDS,
  );
  const settings = readSettings(configuration.section('server'), options.server);
  const log = openLog(configuration.get('system', 'log_level'));
  const locations = parseLocations(given);
  if (options.at !== undefined && locations.every(({ isData }) => isData))
    throw new FlightcaseError('usage', '--at needs a bundle. A data file has no versions.');
  if (options.at !== undefined && options.allowWrites)
    throw new FlightcaseError('usage', '--at serves a fixed version, so it cannot go with --allow-writes.');
  const places = new Places(settings.writer_places);
  const { host = '127.0.0.1', port = 32010, at, allowAnonymous = false, allowHistory = false } = options;
  const { address, isLoopback } = await resolveHost(host);
  const tls = options.tls && (await readTlsFiles(options.tls));
  const seal = new Seal(settings.secret);
  const isMutualTls = tls?.clientCa !== undefined;
  const logins = await Logins.open(
    { settings, isLoopback, isMutualTls, allowAnonymous },
    seal,
    configuration,
  );

  const notice: NoticeSink = (told) => log[told.level](noticeLine(told));
  const bundles = await ServedBundles.open(locations, { configuration, at, allowHistory, notice });
  const statements = new Statements(seal, settings, limits);
  places.close(bundles.ownPlaces);
  if (options.configFile !== undefined) places.close([options.configFile]);
  const isPrivate = isLoopback && !settings.login && grantsOf(settings).length === 0;
  const writers = options.allowWrites
    ? new Writers({ settings, isPrivate }, { bundles, places, log: notice })
    : undefined;
  const shared: Shared = {
    writers,
    bundles,
    statements,
    tickets: new Tickets(seal, settings.ticket_seconds),
    headStarts: new HeadStarts(),
    settings,
    limits,
  };
  const metrics =
    options.metricsPort === undefined
      ? undefined
      : new (await import('../service/metrics.js')).Metrics(shared);
  const transport = new Transport(
    {
      host: address,
      port,
      tls,
      maxMessageBytes: limits.max_message_bytes,
      stallSeconds: settings.stall_seconds,
      onDisconnect: (connection) => writers?.disconnect(connection),
    },
    flightService({ shared, logins, log, metrics, queryTimeout }),
  );
  const sweeper = setInterval(
    () => {
      statements.sweep();
      writers?.sweep();
    },
    Math.min(SWEEP_MS, settings.idle_seconds * 1000),
  ).unref();

  async function stop(deadline: AbortSignal): Promise<void> {
    await transport.close(deadline);
    clearInterval(sweeper);
    metrics?.close();
    await writers?.close();
    await bundles.close();
  }

  try {
    const opened = bundles.all.map(({ log, edition }) => ({
      location: log.store.location,
      version: edition.version.number,
    }));
    await runPreServeHooks(configuration, opened, { notice });
    const metricsUrl = await metrics?.listen(address, options.metricsPort ?? 0);
    const boundPort = await transport.listen();
    const url = `${tls ? 'grpc+tls' : 'grpc'}://${hostAndPort(host, boundPort)}`;
    const schemas = bundles.all.map(({ schema }) => schema);
    log.info({ url, bundles: schemas, metrics: metricsUrl }, 'listening');
    if (!isLoopback && !tls)
      log.warn('Without --tls-cert, passwords, tokens and rows cross the network in the clear.');
    warnOfUnknownBundles(settings, schemas, log);

    let closing: Promise<void> | undefined;
    async function drain(signal: AbortSignal | undefined): Promise<void> {
      log.info('draining');
      const deadline = new AbortController();
      const timer = setTimeout(() => deadline.abort(), signal?.aborted ? 0 : settings.drain_seconds * 1000);
      signal?.addEventListener('abort', () => deadline.abort());
      await stop(deadline.signal).finally(() => clearTimeout(timer));
      log.info('stopped');
    }
    const close: FlightServer['close'] = ({ signal } = {}) => {
      closing ??= drain(signal);
      return closing;
    };
    return { url, host, port: boundPort, metricsUrl, schemas, needsLogin: logins.areNeeded, close };
  } catch (error) {
    await stop(AbortSignal.abort());
    throw error;
  }
}

async function configurationOf(options: ServeOptions): Promise<Configuration> {
  const configuration = await Configuration.load(options.configFile, options.config);
  const system = {
    allow_external_code: options.allowExternalCode,
    hot_tables: options.hotTables,
    log_level: options.logLevel,
    memory_limit: options.memoryLimit,
    query_timeout: options.queryTimeout,
    result_cache: options.resultCache,
    workers: options.workers,
  };
  for (const [key, value] of Object.entries(system))
    if (value !== undefined) configuration.set({ scope: 'system', key, value: String(value) });
  return configuration;
}

/** One configuration may be meant for several servers, so this is no error. */
function warnOfUnknownBundles(settings: ServerSettings, schemas: readonly string[], log: Logger): void {
  const named = new Set([...grantsOf(settings), settings.anonymous].flatMap((grant) => grant?.bundles ?? []));
  const unknown = [...named].filter((name) => !schemas.includes(name));
  if (unknown.length > 0)
    log.warn(`The configuration grants ${unknown.join(', ')}, which this server does not serve.`);
}
