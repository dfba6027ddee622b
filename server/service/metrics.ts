import { createServer } from 'node:http';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { ExecutorLoad } from '../executor/executor.js';
import { hostAndPort, listen } from './listen.js';
import type { EndedRequest } from './request.js';

/** What a service is doing and holding at one moment. */
export interface Gauges extends ExecutorLoad {
  hotBytes: number;
  hotLoads: number;
  resultBytes: number;
  sessions: number;
  statements: number;
  drafts: number;
}

const GAUGES: Readonly<Record<keyof Gauges, [name: string, help: string]>> = {
  running: ['queries_running', 'Statements that hold a connection to the engine.'],
  waiting: ['queries_waiting', 'Statements that wait for their turn.'],
  handles: ['native_handles', 'Engine handles that statements hold. Zero when none runs.'],
  hotBytes: ['hot_table_bytes', 'The size of the hot tables.'],
  hotLoads: ['hot_table_loads', 'Bundles that are being loaded into hot tables, or wait for that.'],
  resultBytes: ['result_cache_bytes', 'The size of the results that are kept.'],
  sessions: ['sessions', 'Sessions that this server holds.'],
  statements: ['prepared_statements', 'Prepared statements that are open.'],
  drafts: ['drafts', "Writers' drafts that are open."],
};

/** A server's figures for Prometheus. They need no login, so they name no user, bundle or query. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #calls = new Counter({
    name: 'flightcase_calls_total',
    help: 'Calls that have ended.',
    labelNames: ['method', 'status'],
    registers: [this.#registry],
  });
  readonly #durations = new Histogram({
    name: 'flightcase_call_duration_seconds',
    help: 'How long calls took.',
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

  constructor(read: () => Gauges) {
    collectDefaultMetrics({ register: this.#registry });
    for (const [key, [name, help]] of Object.entries(GAUGES)) {
      const collect = (): void => gauge.set(read()[key as keyof Gauges]);
      const gauge: Gauge = new Gauge({
        name: `flightcase_${name}`,
        help,
        collect,
        registers: [this.#registry],
      });
    }
  }

  count({ method, status, milliseconds, facts: { rows = 0 } }: EndedRequest): void {
    this.#calls.inc({ method, status });
    this.#durations.observe({ method }, milliseconds / 1000);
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
