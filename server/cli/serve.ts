import { existsSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { FlightcaseError } from '../../connectors/error.js';
import { LOG_FOLDER } from '../bundle/version.js';
import { type FlightServer, type ServeOptions, serve, type TlsOptions } from '../serve/index.js';
import { hostAndPort } from '../service/listen.js';
import type { CommonOptions } from './options.js';

interface Flags extends CommonOptions, Omit<ServeOptions, 'config' | 'tls'> {
  tlsCert?: string;
  tlsKey?: string;
  tlsClientCa?: string;
}

const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

export async function runServe(bundles: string[], flags: Flags): Promise<void> {
  // V8 counts buffers against its heap, and would let ours grow by only a few megabytes, so a stream would force a
  // full collection every few messages. Four times is the most that it would choose by itself.
  setFlagsFromString('--heap-growing-percent=300');
  const { config: configFile, ...options } = flags;
  const given = bundles.length === 0 && existsSync(LOG_FOLDER) ? ['.'] : bundles;
  const server = await serve(given, { ...options, configFile, tls: tlsOf(flags) });

  // The first signal lets running queries end, and a second one stops them.
  const impatience = new AbortController();
  let isStopping = false;
  const stopped = new Promise<void>((resolve) => {
    const stop = (): void => {
      if (isStopping) impatience.abort();
      isStopping = true;
      resolve(server.close(impatience));
    };
    for (const name of SIGNALS) process.on(name, stop);
  });
  // Whoever has read the first line and closed the pipe has not asked the server to stop.
  process.stdout.on('error', () => {}).write(greeting(server));
  await stopped;
  for (const name of SIGNALS) process.removeAllListeners(name);
}

function tlsOf({ tlsCert: cert, tlsKey: key, tlsClientCa: clientCa }: Flags): TlsOptions | undefined {
  if (cert !== undefined && key !== undefined) return { cert, key, clientCa };
  if ((cert ?? key ?? clientCa) === undefined) return undefined;
  throw new FlightcaseError('usage', 'TLS needs both --tls-cert and --tls-key.');
}

function greeting({ url, host, port, schemas, needsLogin, metricsUrl }: FlightServer): string {
  const address = hostAndPort(host === '0.0.0.0' || host === '::' ? 'localhost' : host, port);
  const scheme = url.split(':')[0];
  const login = needsLogin ? ', db_kwargs={"username": USER, "password": PASSWORD}' : '';
  const tables = schemas.map((schema, i) => `${schema}.bundle${i === 0 ? ' (or just bundle)' : ''}`);
  const rows = [
    ['Tables', tables.join(', ') || 'none; give serve a bundle or a data file'],
    ['Login', needsLogin ? 'needed' : 'not needed'],
    ['Python', `adbc_driver_flightsql.dbapi.connect("${scheme}://${address}"${login})`],
    ['JDBC', `jdbc:arrow-flight-sql://${address}/?useEncryption=${scheme !== 'grpc'}`],
    ...(metricsUrl ? [['Metrics', metricsUrl]] : []),
  ];
  const lines = rows.map(([label = '', text]) => `  ${label.padEnd(8)} ${text}\n`);
  return `listening on ${url}\n\n${lines.join('')}\n`;
}
