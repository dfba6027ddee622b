import { once } from 'node:events';
import { promisify } from 'node:util';
import mysql, { type Connection, type FieldPacket } from 'mysql2';
import { type ErrorCode, FlightcaseError, messageOf, systemCode } from '../../error.js';
import { networkError, socketFault, TransientError } from '../../net/retry.js';
import { invalid } from '../builtin.js';
import { BATCH_BYTES, type Row, type Rows, sizeOfRow } from './arrow-file.js';
import { isExactNumber, mysqlType } from './mysql-types.js';
import { type DatabaseServer, openSocket } from './server.js';
import { type DatabaseSession, databaseConnector } from './source.js';

/** For the whole session, since a statement that changes a table's definition would end a mere transaction. */
const BEGIN = ['SET SESSION TRANSACTION READ ONLY', "SET time_zone = '+00:00', net_write_timeout = 600"];

/** By the server's error number. */
const CODES: Readonly<Record<number, ErrorCode>> = {
  1044: 'denied',
  1045: 'unauthenticated',
  1049: 'not_found',
  1142: 'denied',
  1146: 'not_found',
  1698: 'unauthenticated',
};
const TRANSIENT_NUMBERS = [1040, 1053, 1205, 1213, 1927];

export const connector = databaseConnector({
  scope: 'mysql',
  variables: { host: 'MYSQL_HOST', port: 'MYSQL_TCP_PORT', password: 'MYSQL_PWD' },
  identifierQuote: '`',
  textType: 'CHAR',

  async open(server) {
    try {
      return await logIn(server, server.tlsMode !== 'disable');
    } catch (error) {
      if (server.tlsMode === 'prefer' && systemCode(error) === 'HANDSHAKE_NO_SSL_SUPPORT')
        return logIn(server, false);
      throw error;
    }
  },

  explain(doing, cause) {
    if (systemCode(cause) === 'PROTOCOL_CONNECTION_LOST') return networkError(doing, cause, 'ECONNRESET');
    if (!(cause instanceof Error && 'sqlMessage' in cause && 'errno' in cause))
      return networkError(doing, cause);
    const message = `${doing}: ${messageOf(cause).replace(/\.$/, '')}.`;
    if (TRANSIENT_NUMBERS.includes(Number(cause.errno))) return new TransientError('unavailable', message);
    return new FlightcaseError(CODES[Number(cause.errno)] ?? 'invalid', message);
  },
});

async function logIn(server: DatabaseServer, usesTls: boolean): Promise<DatabaseSession> {
  const { host, user, password, database, tlsMode, ca, patience } = server;
  const socket = await openSocket(server);
  const connection = mysql.createConnection({
    stream: socket,
    host,
    user,
    password,
    database,
    ssl: usesTls
      ? { ca, rejectUnauthorized: tlsMode.startsWith('verify'), verifyIdentity: tlsMode === 'verify-full' }
      : undefined,
    // Otherwise a server may ask for any file of this machine.
    flags: ['-LOCAL_FILES'],
    charset: 'utf8mb4',
    connectTimeout: 0,
    rowsAsArray: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    dateStrings: true,
    jsonStrings: true,
  });
  // The driver tells a streamed query nothing when its connection breaks.
  const broken = new Promise<never>((_, reject) => {
    connection.on('error', reject);
    socket.on('error', reject).on('close', () => setImmediate(() => reject(socketFault('ECONNRESET'))));
  });
  broken.catch(() => {});
  const close = (): void => {
    connection.destroy();
    socket.destroy();
  };
  try {
    await Promise.race([once(connection, 'connect'), broken]);
    socket.setTimeout(patience.timeoutMs);
    for (const sql of BEGIN) await Promise.race([connection.promise().query(sql), broken]);
  } catch (error) {
    close();
    throw error;
  }

  const describe = async (sql: string): Promise<FieldPacket[]> => {
    const statement = await Promise.race([promisify(connection.prepare).call(connection, sql), broken]);
    const fields: FieldPacket[] = Reflect.get(statement, 'columns') ?? [];
    if (fields.length > 0) return fields;
    throw invalid('The query must be a SELECT that returns rows.');
  };
  return {
    async rows(sql, values) {
      await describe(sql);
      return readRows(connection, sql, values, broken);
    },
    async placeholder(_position, query, column) {
      const field = (await describe(query)).find(({ name }) => name.toLowerCase() === column.toLowerCase());
      return field && isExactNumber(field) ? `CAST(? AS DECIMAL(65, ${field.decimals}))` : '?';
    },
    close,
  };
}

/** A prepared statement is one statement, and its values come in binary, so a FLOAT keeps all its bits. */
async function readRows(
  connection: Connection,
  sql: string,
  values: readonly string[],
  broken: Promise<never>,
): Promise<Rows> {
  const query = connection.execute({ sql, values: [...values], typeCast: keepGeometry });
  const stream = query.stream({ highWaterMark: 1024 });
  stream.on('error', () => {});
  broken.catch((error) => stream.destroy(error));
  const [fields] = await once(stream, 'fields');

  async function* batches(): AsyncGenerator<Row[]> {
    let rows: Row[] = [];
    let size = 0;
    for await (const row of stream) {
      rows.push(row);
      size += sizeOfRow(row);
      if (size < BATCH_BYTES) continue;
      yield rows;
      [rows, size] = [[], 0];
    }
    if (rows.length > 0) yield rows;
  }
  return {
    columns: fields.map((field: FieldPacket) => ({ name: field.name, ...mysqlType(field) })),
    batches: batches(),
  };
}

/** The driver would make objects of these, and so lose their exact bytes. */
function keepGeometry(field: { type: string; buffer(): Buffer | null }, next: () => unknown): unknown {
  return field.type === 'GEOMETRY' || field.type === 'VECTOR' ? field.buffer() : next();
}
