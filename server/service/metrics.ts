import { createServer } from 'node:http';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Shared } from '../flight/context.js';
import { hostAndPort, listen } from './listen.js';

const GAUGES: readonly [name: string, help: string, read: (shared: Shared) => number][] = [
  [
    'queries_running',
    'Statements that hold a connection to the engine.',
    ({ bundles }) => bundles.load.running,
  ],
  ['queries_waiting', 'Statements that wait for their turn.', ({ bundles }) => bundles.load.waiting],
  [
    'native_handles',
    'Engine handles that statements hold. Zero when none runs.',
    ({ bundles }) => bundles.load.handles,
  ],
  ['hot_table_bytes', 'The size of the hot tables.', ({ bundles }) => bundles.kept.hotBytes],
  [
    'hot_table_loads',
    'Bundles that are being loaded into hot tables, or wait for that.',
    ({ bundles }) => bundles.kept.hotLoads,
  ],
  ['result_cache_bytes', 'The size of the results that are kept.', ({ bundles }) => bundles.kept.resultBytes],
  ['sessions', 'Sessions that this server holds.', ({ statements }) => statements.sessions.count],
  ['prepared_statements', 'Prepared statements that are open.', ({ statements }) => statements.count],
  ['drafts', "Writers' drafts that are open.", ({ writers }) => writers?.draftCount ?? 0],
];

/** A server's figures for Prometheus. They need no login, so they name no user, bundle or query. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #calls = new Counter({
    name: 'flightcase_calls_total',
    help: 'Flight calls that have ended.',
    labelNames: ['method', 'status'],
    registers: [this.#registry],
  });
  readonly #durations = new Histogram({
    name: 'flightcase_call_duration_seconds',
    help: 'How long Flight calls took.',
    labelNames: ['method'],
    buckets: [0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60, 300],
    registers: [this.#registry],
  });
  readonly #rows = new Counter({
    name: 'flightcase_rows_sent_total',
    help: 'Rows of query results, counted when their call ends.',
    registers: [this.#registry],
  });
  readonly #server = createServer((request, response) => {
    if (request.url?.split('?')[0] !== '/metrics') return void response.writeHead(404).end('Try /metrics.\n');
    this.#registry.metrics().then(
      (text) => response.writeHead(200, { 'content-type': this.#registry.contentType }).end(text),
      () => response.writeHead(500).end(),
    );
  });

  constructor(shared: Shared) {
    collectDefaultMetrics({ register: this.#registry });
    for (const [name, help, read] of GAUGES) {
      const collect = (): void => gauge.set(read(shared));
      const gauge: Gauge = new Gauge({
        name: `flightcase_${name}`,
        help,
        collect,
        registers: [this.#registry],
      });
    }
  }

  count({
    method,
    status,
    seconds,
    rows = 0,
  }: {
    method: string;
    status: string;
    seconds: number;
    rows?: number;
  }): void {
    this.#calls.inc({ method, status });
    this.#durations.observe({ method }, seconds);
    this.#rows.inc(rows);
  }

  /** Resolves to the URL. */
  async listen(host: string, port: number): Promise<string> {
    return `http://${hostAndPort(host, await listen(this.#server, host, port, '--metrics-port'))}/metrics`;
  }

  close(): void {
    this.#server.close();
    this.#server.closeAllConnections();
  }
}
