// Who is measured, and how each is set up. An entry turns the data, or one CSV file, into a plan:
// `server` is a command line that listens on `port`; without one, the client itself opens the data as `inProcess` says.
import { mkdtempSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { MAIN } from '../measure.js';
import { freePort } from './processes.js';
import { program, script } from './tools.js';

const FROM_LIST = /\bFROM [^()]*?(?= WHERE | GROUP | ORDER |\)|$)/g;
const TABLE = /\b(lineitem|orders|customer|partsupp|part|supplier|nation|region|parcels)\b( [a-z]\d\b)?/g;

/** Each table is a bundle, so `orders` is `orders.bundle`. Nothing else in a query differs. */
function namingBundles(sql) {
  return sql.replace(FROM_LIST, (list) =>
    list.replace(TABLE, (_, name, alias) => `${name}.bundle${alias ?? ` ${name}`}`),
  );
}

export function flightcase(...flags) {
  return builtAt(MAIN, flags);
}

function builtAt(main, flags) {
  return async ({ data, csv, port, isCold }) => {
    const metricsPort = await freePort();
    const serve = ['serve', '--port', `${port}`, '--log-level', 'warn'];
    // The metrics only tell when hot tables are loaded, and would add to the time of a start.
    if (!isCold) serve.push('--metrics-port', `${metricsPort}`);
    const bundles = csv ? [csv] : await data.bundles();
    return {
      server: [process.execPath, main, ...serve, ...flags, ...bundles],
      metricsPort,
      spell: namingBundles,
    };
  };
}

export const UNCACHED = ['--result-cache', '0'];
export const FROM_PARQUET = [...UNCACHED, '--hot-tables', '0'];

function newFolder(folder) {
  return mkdtempSync(join(folder, 'peer-'));
}

function serverA(port, ...paths) {
  return { server: script('main', 'server_a.py', `${port}`, ...paths) };
}

/** roapi's default, which holds every table in memory, is about three times as fast as its reading of Parquet. */
function roapi({ data, csv, port, folder }) {
  const addr = { flight_sql: `127.0.0.1:${port}`, http: '127.0.0.1:0', postgres: '127.0.0.1:0' };
  const tables = (csv ? [['orders', csv]] : data.tables).map(([name, uri]) => ({ name, uri }));
  const file = join(newFolder(folder), 'roapi.yaml');
  writeFileSync(file, JSON.stringify({ addr, tables }));
  return { server: ['env', 'RUST_LOG=off', program('roapi', 'roapi'), '--config', file] };
}

/** Another build, to see what a change has done. */
const BEFORE = process.env.BENCH_BEFORE && resolve(process.env.BENCH_BEFORE, 'dist/server/cli/main.js');

export const CONTENDERS = {
  flightcase: flightcase(...UNCACHED),
  'flightcase-parquet': flightcase(...FROM_PARQUET),
  'flightcase-cached': flightcase(),
  ...(BEFORE && {
    'flightcase-before': builtAt(BEFORE, UNCACHED),
    'flightcase-before-cached': builtAt(BEFORE, []),
  }),
  'a-parquet': ({ data, csv, port, folder }) =>
    csv ? serverA(port, newFolder(folder), csv) : serverA(port, data.parquet),
  'a-native': ({ data, csv, port, folder }) =>
    csv ? serverA(port, join(newFolder(folder), 'ingested.duckdb'), csv) : serverA(port, data.native),
  roapi,
  // Its wheel holds the library and no Flight server, so it pays for no transport.
  bundlebase: ({ data, csv, folder }) => ({
    group: 'bundlebase',
    // It takes a file into its memory at the second read.
    warmsUpTwice: true,
    inProcess: csv ? ['bundlebase', newFolder(folder), csv] : ['bundlebase', data.bundlebase],
  }),
  engine: ({ data }) => ({ inProcess: ['engine', data.native] }),
};

export const FLIGHT_PEERS = ['a-parquet', 'a-native', 'roapi'];
/** The engine is the limit, not a peer. */
export const PEERS = [...FLIGHT_PEERS, 'bundlebase'];
