// Starts a service and its doors, and stops them again.
import { Configuration } from '../config/configuration.js';
import { info } from '../config/notice.js';
import { FlightDoor } from '../flight/door.js';
import { hostAndPort, readTlsFiles, resolveHost } from '../service/listen.js';
import { openJsonLog } from '../service/log.js';
import { Service } from '../service/service.js';
import { grantsOf, readSettings, type ServerSettings } from '../service/settings.js';
import type { FlightServer, ServeOptions } from './options.js';

const DEFAULT_TIMEOUT_SECONDS = 3600;

export async function startServer(given: readonly string[], options: ServeOptions): Promise<FlightServer> {
  const { host = '127.0.0.1', port = 32010, metricsPort, at, configFile } = options;
  const { allowAnonymous = false, allowHistory = false, allowWrites = false } = options;
  const configuration = await configurationOf(options);
  const settings = readSettings(configuration.section('server'), options.server);
  const log = openJsonLog(configuration.get('system', 'log_level'));
  const { address, isLoopback } = await resolveHost(host);
  const tls = options.tls && (await readTlsFiles(options.tls));
  const service = await Service.open(given, {
    configuration,
    settings,
    log,
    at,
    allowAnonymous,
    allowHistory,
    allowWrites,
    isLoopback,
    isMutualTls: tls?.clientCa !== undefined,
    defaultTimeoutSeconds: DEFAULT_TIMEOUT_SECONDS,
    privateFiles: configFile === undefined ? [] : [configFile],
  });
  const flight = new FlightDoor(service, { host: address, port, tls });

  async function stop(deadline: AbortSignal): Promise<void> {
    await flight.close(deadline);
    await service.close();
  }

  async function drain(signal: AbortSignal | undefined): Promise<void> {
    log.notice(info('draining'));
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), signal?.aborted ? 0 : settings.drain_seconds * 1000);
    signal?.addEventListener('abort', () => deadline.abort());
    await stop(deadline.signal).finally(() => clearTimeout(timer));
    log.notice(info('stopped'));
  }

  try {
    await service.runPreServeHooks();
    const metricsUrl =
      metricsPort === undefined ? undefined : await service.listenForMetrics(address, metricsPort);
    const boundPort = await flight.listen();
    const url = `${tls ? 'grpc+tls' : 'grpc'}://${hostAndPort(host, boundPort)}`;
    const { schemas, needsLogin } = service;
    log.notice(info('listening'), { url, bundles: schemas, metrics: metricsUrl });
    if (!isLoopback && !tls)
      log.warn('Without --tls-cert, passwords, tokens and rows cross the network in the clear.');
    const unknown = grantedBundles(settings).filter((name) => !schemas.includes(name));
    // One configuration may be meant for several servers, so this is no error.
    if (unknown.length > 0)
      log.warn(`The configuration grants ${unknown.join(', ')}, which this server does not serve.`);

    let closing: Promise<void> | undefined;
    const close: FlightServer['close'] = ({ signal } = {}) => {
      closing ??= drain(signal);
      return closing;
    };
    return { url, host, port: boundPort, metricsUrl, schemas, needsLogin, close };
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

function grantedBundles(settings: ServerSettings): string[] {
  return [...new Set([...grantsOf(settings), settings.anonymous].flatMap((grant) => grant?.bundles ?? []))];
}
