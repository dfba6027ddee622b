import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { debian } from '../../support/tools.js';
import { serverHome } from './account.js';
import { certificate } from './certificate.js';

export const DATABASE_PASSWORD = 'hunter2';

/** A server with the user `ada`, who may do anything in the database `shop`. */
export interface Database {
  port: number;
  cert: string;
  run(sql: string): Promise<unknown>;
  stop(): Promise<void>;
}

export async function startPostgres(hasTls = true): Promise<Database> {
  debian('postgres');
  const programs = readdirSync('/usr/lib/postgresql')
    .map((version) => `/usr/lib/postgresql/${version}/bin`)
    .findLast((path) => existsSync(`${path}/initdb`));
  const home = serverHome();
  const { cert, key } = certificate(home.path);
  writeFileSync(join(home.path, 'password'), DATABASE_PASSWORD);
  home.run(`${programs}/initdb`, [
    '-D',
    'data',
    '-U',
    'ada',
    '--pwfile=password',
    '-A',
    'scram-sha-256',
    '-E',
    'UTF8',
    '--locale=C',
    '--no-sync',
  ]);
  // Defaults that would change every value's text, if the connector did not set its own.
  const odd = ['DateStyle=German', 'TimeZone=Asia/Kolkata', 'extra_float_digits=-5', 'bytea_output=escape'];
  const settings = [
    'listen_addresses=127.0.0.1',
    'unix_socket_directories=',
    'fsync=off',
    `ssl=${hasTls}`,
    `ssl_cert_file=${cert}`,
    `ssl_key_file=${key}`,
    ...odd,
  ];
  const server = await home.start(
    `${programs}/postgres`,
    (port) => ['-D', 'data', '-p', port, ...settings.flatMap((setting) => ['-c', setting])],
    () => home.run(`${programs}/pg_ctl`, ['stop', '-D', 'data', '-m', 'immediate']),
  );
  const runIn = async (database: string, sql: string) => {
    const client = new pg.Client({
      host: '127.0.0.1',
      port: server.port,
      user: 'ada',
      password: DATABASE_PASSWORD,
      database,
      ssl: false,
    });
    await client.connect();
    return client.query(sql).finally(() => client.end());
  };
  await whenReady(() => runIn('postgres', 'CREATE DATABASE shop'));
  return { ...server, cert, run: (sql) => runIn('shop', sql) };
}

export async function startMariaDb(hasTls = true): Promise<Database> {
  debian('mariadb');
  const home = serverHome();
  const { cert, key } = certificate(home.path);
  const options = [
    '--no-defaults',
    `--datadir=${home.path}/data`,
    `--tmpdir=${home.path}`,
    '--innodb-log-file-size=8M',
    '--innodb-flush-method=nosync',
  ];
  home.run('env', [
    `TMPDIR=${home.path}`,
    'mariadb-install-db',
    ...options,
    '--skip-test-db',
    '--skip-name-resolve',
  ]);
  const start = [
    'CREATE DATABASE shop CHARACTER SET utf8mb4;',
    `GRANT ALL ON shop.* TO ada@'127.0.0.1' IDENTIFIED BY '${DATABASE_PASSWORD}';`,
  ];
  writeFileSync(join(home.path, 'start.sql'), start.join('\n'));
  options.push(
    '--bind-address=127.0.0.1',
    '--skip-name-resolve',
    `--socket=${home.path}/socket`,
    `--init-file=${home.path}/start.sql`,
  );
  options.push(...(hasTls ? [`--ssl-cert=${cert}`, `--ssl-key=${key}`] : ['--skip-ssl']));
  options.push('--default-time-zone=+05:30', '--sql-mode=');
  const server = await home.start('/usr/sbin/mariadbd', (port) => [...options, `--port=${port}`]);
  const run = async (sql: string) => {
    const login = {
      host: '127.0.0.1',
      port: server.port,
      user: 'ada',
      password: DATABASE_PASSWORD,
      database: 'shop',
    };
    const connection = await mysql.createConnection({ ...login, multipleStatements: true });
    return connection.query(sql).finally(() => connection.end());
  };
  await whenReady(() => run('SELECT 1'));
  return { ...server, cert, run };
}

/** A database listens a moment before it answers. */
async function whenReady(attempt: () => Promise<unknown>) {
  for (let tries = 0; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (tries > 100) throw error;
      await sleep(200);
    }
  }
}
