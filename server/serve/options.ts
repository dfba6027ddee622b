import type { ScopedValues } from '../config/configuration.js';
import type { TlsOptions } from '../service/listen.js';
import type { ServerSection } from '../service/settings.js';

export interface ServeOptions {
  /** By default 127.0.0.1. */
  host?: string;
  /** By default 32010. With 0, a free port. */
  port?: number;
  /** Serves this version, and no later one. */
  at?: number;
  tls?: TlsOptions;
  /** Lets clients read without a login, on any address. */
  allowAnonymous?: boolean;
  /** Lets clients read earlier versions, and with them what has been dropped or deleted since. */
  allowHistory?: boolean;
  /** Lets users with the writer role change bundles. */
  allowWrites?: boolean;
  /** Lets plug-ins run. */
  allowExternalCode?: boolean;
  workers?: number;
  /** Bytes, or a size such as `2GB`. */
  memoryLimit?: number | string;
  /** The room for bundles that are loaded into the engine's own tables. By default a quarter of the memory limit. With 0, none. */
  hotTables?: number | string;
  /** The memory for results that are kept to answer the same query again. By default `128MB`. With 0, none. */
  resultCache?: number | string;
  /** Seconds. With 0, a query may run for ever. */
  queryTimeout?: number;
  /** Offers Prometheus metrics at /metrics on this port. With 0, a free one. */
  metricsPort?: number;
  /** How much is logged on standard error. By default `info`. */
  logLevel?: string;
  /** Users, tokens and expiry times. Each key replaces that of the configuration's `server` section. */
  server?: ServerSection;
  /** Settings by scope, such as `{ s3: { region: 'eu-west-1' } }`. */
  config?: ScopedValues;
  /** A configuration file, in place of the user's own. */
  configFile?: string;
}

export interface FlightServer {
  /** Such as `grpc://127.0.0.1:32010`. */
  readonly url: string;
  readonly host: string;
  readonly port: number;
  readonly metricsUrl: string | undefined;
  /** The schema of each bundle. The first is the default. */
  readonly schemas: readonly string[];
  readonly needsLogin: boolean;
  /** Takes no more calls, and lets those under way end: for `server.drain_seconds`, or until `signal` aborts. */
  close(options?: { signal?: AbortSignal }): Promise<void>;
}
