// What every client is shown: the bundles `sales` and `kinds`, on an open server and on a guarded one.
import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { sql } from '../../support/in-process.js';
import { type RunningServer, startServer } from '../../support/server.js';
import { certificate } from '../servers/certificate.js';

/** A value of each type. `kinds.bundle` has them in its first row, and NULLs in its second. */
export const KINDS = {
  boolean: 'true',
  tinyint: '(-128)::TINYINT',
  smallint: '(-32768)::SMALLINT',
  integer: '2147483647::INTEGER',
  bigint: '9223372036854775807::BIGINT',
  hugeint: '18446744073709551614::HUGEINT',
  utinyint: '255::UTINYINT',
  usmallint: '65535::USMALLINT',
  uinteger: '4294967295::UINTEGER',
  ubigint: '18446744073709551615::UBIGINT',
  float: '1.5::FLOAT',
  double: '0.1::DOUBLE',
  decimal: "'-12345678.90'::DECIMAL(10, 2)",
  varchar: "'Zoë 🚀 in more than twelve bytes'",
  blob: "from_hex('00ff')",
  uuid: "'123e4567-e89b-12d3-a456-426614174000'::UUID",
  json: `'{"a":1}'::JSON`,
  enum: "'b'::ENUM('a', 'b')",
  date: "DATE '2024-02-29'",
  time: "TIME '23:59:58'",
  timestamp: "TIMESTAMP '2024-02-29 12:34:56.789012'",
  timestamp_s: "'2024-02-29 12:34:56'::TIMESTAMP_S",
  timestamp_ms: "'2024-02-29 12:34:56.789'::TIMESTAMP_MS",
  timestamp_ns: "'2024-02-29 12:34:56.789012345'::TIMESTAMP_NS",
  timestamptz: "TIMESTAMPTZ '2024-02-29 12:34:56.789012+02'",
  interval: "INTERVAL '1 month 2 days 3 seconds'",
  list: '[1, NULL, 3]',
  array: '[1, 2]::INTEGER[2]',
  struct: "{'a': 1, 'b': 'x'}",
  map: "MAP {'k': 1}",
};

const SALES = `id,region,amount,sold_at,ssn
1,north,10.50,2024-01-15 08:30:00,111-22
2,south,20.25,2024-02-29 23:59:59,333-44
3,north,30.00,2024-12-31 12:00:00,555-66
`;

/** 300,000 rows of about 110 bytes, which is many times what Go takes in one message. */
export const LARGE = "SELECT range AS n, repeat('x', 100) AS filler FROM range(300000)";
export const LARGE_COUNT_AND_SUM = [300_000, 44_999_850_000];
/** Gives no row before its end, which no test will see. */
export const ENDLESS = 'SELECT sum(hash(range)) FROM range(1000000000000000)';

/** In base 64 it needs padding, which Go leaves out, and it has what a URL must escape. */
export const LOGIN = { user: 'ana', password: 'pass: wörd&1', token: 'a-token-for-the-tests' };

export const TABLES = ['sales.bundle', 'sales.big_sales', 'sales.bigxsales', 'kinds.bundle'];

let made: Promise<string[]> | undefined;

async function makeBundles(): Promise<string[]> {
  const root = folder({ 'sales.csv': SALES, 'kinds.csv': 'id\n1\n2\n' });
  const columns = Object.entries(KINDS).map(([name, value]) => `${value} AS "${name}"`);
  await sql(
    root,
    `CREATE 'sales'; ATTACH 'sales.csv'; DROP COLUMN ssn; CAST COLUMN amount TO DECIMAL(10, 2);
     DESCRIBE COLUMN amount AS 'In euros';
     CREATE VIEW big_sales AS SELECT id, amount FROM bundle WHERE amount > 15;
     CREATE VIEW bigxsales AS SELECT region FROM bundle; COMMIT 'First';
     CREATE 'kinds'; ATTACH 'kinds.csv';
     FILTER WITH SELECT k.* FROM bundle LEFT JOIN (SELECT ${columns.join(', ')}) k ON id = 1 ORDER BY id;
     COMMIT 'First'`,
  );
  return [join(root, 'sales'), join(root, 'kinds')];
}

/** Serves the two bundles. */
export async function serverWith(flags: string[], env = {}): Promise<RunningServer> {
  made ??= makeBundles();
  return startServer([...(await made), '--metrics-port', '0', ...flags], { env });
}

/** Without login or TLS. */
export function openServer(): Promise<RunningServer> {
  return serverWith([]);
}

/** With TLS and LOGIN. `cert` is the file that a client must trust. */
export async function guardedServer(): Promise<RunningServer & { cert: string }> {
  const { cert, key } = certificate(folder());
  const env = {
    FLIGHTCASE_USERNAME: LOGIN.user,
    FLIGHTCASE_PASSWORD: LOGIN.password,
    FLIGHTCASE_TOKEN: LOGIN.token,
  };
  return { ...(await serverWith(['--tls-cert', cert, '--tls-key', key], env)), cert };
}

/** Waits until a metric of the server has this value. */
export function reaches(server: RunningServer, metric: string, value: number): Promise<void> {
  return expect.poll(() => server.metric(`flightcase_${metric}`), { timeout: 60_000 }).toBe(value);
}

/**
 * Runs a program that makes a client's calls on both servers, and prints one JSON object of what it saw.
 * It gets the servers, LOGIN and the queries above as environment variables.
 */
export async function reportOf(
  program: string,
  args: string[],
  [open, guarded]: [RunningServer, RunningServer & { cert: string }],
  env = {},
): Promise<any> {
  const { user: LOGIN_USER, password: LOGIN_PASSWORD, token: LOGIN_TOKEN } = LOGIN;
  const servers = { OPEN_PORT: String(open.port), GUARDED_PORT: String(guarded.port), CERT: guarded.cert };
  const { status, stdout, stderr } = await run(program, args, {
    env: { ...servers, LOGIN_USER, LOGIN_PASSWORD, LOGIN_TOKEN, LARGE, ENDLESS, LC_ALL: 'C.UTF-8', ...env },
  });
  if (status !== 0) throw new Error(`${program} ended with status ${status}: ${stderr}`);
  return JSON.parse(stdout);
}
