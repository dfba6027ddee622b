import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import pg, { type FieldDef, type QueryArrayResult } from 'pg';
import { type ErrorCode, FlightcaseError, messageOf } from '../../error.js';
import { networkError, TransientError } from '../../net/retry.js';
import { BATCH_BYTES, type Row, type Rows, sizeOfRow } from './arrow-file.js';
import { type Column, decimal, TEXT } from './columns.js';
import { isUnsized, postgresType } from './postgres-types.js';
import { type DatabaseServer, openSocket, tlsOptions } from './server.js';
import { type DatabaseSession, databaseConnector } from './source.js';

/** Every value then comes as one known text, whatever the server's own defaults are. */
const BEGIN = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
  SET LOCAL client_encoding = 'UTF8'; SET LOCAL DateStyle = 'ISO'; SET LOCAL TimeZone = 'UTC';
  SET LOCAL IntervalStyle = 'postgres'; SET LOCAL bytea_output = 'hex'; SET LOCAL extra_float_digits = 3;
  SET LOCAL cursor_tuple_fraction = 1; SET LOCAL synchronize_seqscans = off`;

/** By the start of an SQLSTATE. */
const CODES: Readonly<Record<string, ErrorCode>> = {
  '28': 'unauthenticated',
  '42501': 'denied',
  '42P01': 'not_found',
  '3D': 'not_found',
};
const TRANSIENT_STATE = /^(08|40|53300|57P)/;

export const connector = databaseConnector({
  scope: 'postgres',
  variables: {
    host: 'PGHOST',
    port: 'PGPORT',
    user: 'PGUSER',
    password: 'PGPASSWORD',
    database: 'PGDATABASE',
    tlsMode: 'PGSSLMODE',
  },
  identifierQuote: '"',
  textType: 'text',

  async open(server) {
    try {
      return await logIn(server, server.tlsMode !== 'disable');
    } catch (error) {
      if (server.tlsMode === 'prefer' && /does not support SSL/.test(messageOf(error)))
        return logIn(server, false);
      throw error;
    }
  },

  explain(doing, cause) {
    if (!(cause instanceof pg.DatabaseError)) {
      const isCutOff = /terminated|not queryable/.test(messageOf(cause));
      return isCutOff ? networkError(doing, cause, 'ECONNRESET') : networkError(doing, cause);
    }
    const state = cause.code ?? '';
    const code = CODES[state] ?? CODES[state.slice(0, 2)] ?? 'invalid';
    const message = `${doing}: ${cause.message}.`;
    return TRANSIENT_STATE.test(state)
      ? new TransientError('unavailable', message)
      : new FlightcaseError(code, message);
  },
});

async function logIn(server: DatabaseServer, usesTls: boolean): Promise<DatabaseSession> {
  const { host, port, user, database = user, patience } = server;
  const socket = await openSocket(server);
  const client = new pg.Client({
    host,
    port,
    user,
    database,
    // As a function it keeps the driver from looking in PGPASSWORD and ~/.pgpass for any host at all.
    password: () => passwordFor(server),
    ssl: usesTls && tlsOptions(server),
    enableChannelBinding: true,
    application_name: 'flightcase',
    types: { getTypeParser: () => String },
    stream: () => connected(socket),
  });
  // The call that is waiting fails with the same error.
  client.on('error', () => {});
  try {
    await client.connect();
    socket.setTimeout(patience.timeoutMs);
    await client.query(BEGIN);
  } catch (error) {
    socket.destroy();
    throw error;
  }
  return {
    rows: (sql, values) => readRows(client, sql, values),
    placeholder: async (position) => `$${position}`,
    close: () => void client.end().catch(() => {}),
  };
}

/** The driver connects whatever socket it is given, and this one is connected. */
function connected(socket: Socket): Socket {
  return Object.assign(socket, {
    connect(): Socket {
      process.nextTick(() => socket.emit('connect'));
      return socket;
    },
  });
}

async function passwordFor({
  host,
  port,
  user,
  database = user,
  password,
  isTrusted,
}: DatabaseServer): Promise<string> {
  const pgpass: (server: object, found: (password?: string) => void) => void = createRequire(import.meta.url)(
    'pgpass',
  );
  const found =
    password ??
    (isTrusted &&
      (await new Promise<string | undefined>((resolve) => pgpass({ host, port, user, database }, resolve))));
  if (found) return found;
  throw new FlightcaseError('unauthenticated', `The server ${host}:${port} wants a password for ${user}.`);
}

async function readRows(client: pg.Client, sql: string, values: readonly string[]): Promise<Rows> {
  // The extended protocol takes one statement, so a query cannot end the read-only transaction.
  const run = (text: string, parameters: readonly string[] = []): Promise<QueryArrayResult> => {
    const query = { text, values: [...parameters], rowMode: 'array' as const, queryMode: 'extended' };
    return client.query(query);
  };
  await run(`DECLARE source_rows NO SCROLL CURSOR FOR ${sql}`, values);
  const first = await run('FETCH 64 FROM source_rows');

  const sized = async (fields: FieldDef[]): Promise<Column[]> => {
    const digits = fields.flatMap((field, i) =>
      isUnsized(field)
        ? [
            `max(scale(c${i}))`,
            `max(coalesce(length(trunc(abs(c${i}))::text) + 0 * scale(c${i}), 99)) FILTER (WHERE c${i} IS NOT NULL)`,
          ]
        : [],
    );
    const names = fields.map((_, i) => `c${i}`).join(', ');
    const survey =
      digits.length > 0
        ? await run(`SELECT ${digits.join(', ')} FROM (${sql}\n) AS source (${names})`, values)
        : undefined;
    const found: number[] = (survey?.rows[0] ?? []).map(Number);
    return fields.map((field) => {
      if (!isUnsized(field)) return { name: field.name, ...postgresType(field) };
      const [scale = 0, whole = 0] = found.splice(0, 2);
      return { name: field.name, ...(scale + whole > 38 ? TEXT : decimal(38, scale)) };
    });
  };

  async function* batches(): AsyncGenerator<Row[]> {
    for (let rows: Row[] = first.rows; rows.length > 0; ) {
      const fitting = Math.ceil(
        (BATCH_BYTES * rows.length) / rows.reduce((sum, row) => sum + sizeOfRow(row), 0),
      );
      // The server works on the next batch while this one is converted.
      const next = run(`FETCH ${Math.min(fitting, rows.length * 8)} FROM source_rows`);
      next.catch(() => {});
      yield rows;
      rows = (await next).rows;
    }
  }
  return { columns: await sized(first.fields), batches: batches() };
}
