// A session and a server's bundles in this process, with results as arrays.

import { afterAll } from 'vitest';
import { readRows } from '#dist/server/arrow/values.js';
import { Configuration } from '#dist/server/config/configuration.js';
import { noticeLine } from '#dist/server/config/notice.js';
import type { Rows } from '#dist/server/executor/cursor.js';
import { Executor } from '#dist/server/executor/executor.js';
import { parseQuery, parseScript } from '#dist/server/language/parser.js';
import type { ServedBundle } from '#dist/server/service/bundles/served-bundle.js';
import { Service } from '#dist/server/service/service.js';
import { defaultSettings } from '#dist/server/service/settings.js';
import { Session } from '#dist/server/session/session.js';

/** Threads take longer to start than most sessions here live. */
const executor = new Executor();
const open: { close(): Promise<void> }[] = [];

afterAll(async () => {
  await Promise.all(open.map((one) => one.close()));
  await executor.close();
});

export interface Result {
  names: string[];
  rows: any[][];
}

async function read(result: Rows | undefined): Promise<Result> {
  const rows: any[][] = [];
  if (result) for await (const frame of result) rows.push(...readRows(result.fields, frame));
  return { names: result?.fields.map(({ name }) => name) ?? [], rows };
}

/** Gives a function that runs statements, and returns the result of the last. */
export async function newSession() {
  const configuration = await Configuration.load();
  const session = new Session({ configuration, executor: () => executor });
  open.push(session);
  const run = async (script: string, parameters?: any[]): Promise<Result> => {
    let result = await read(undefined);
    for (const command of parseScript(script, configuration.limits))
      result = await read((await session.execute(command, { parameters })).rows);
    return result;
  };
  return Object.assign(run, { session });
}

export type Run = Awaited<ReturnType<typeof newSession>>;

const DOOR = { statusName: () => 'ok', commitMessage: 'Test' };
const PEER = {
  connection: { address: '', id: '1', isOpen: true },
  certificateName: () => undefined,
  signal: new AbortController().signal,
};

/** Serves bundles through no door, and gives a function that runs a query as a reader of some of them. */
export async function newServer(places: string[], allowHistory = false, system = {}) {
  const notices: string[] = [];
  const settings = defaultSettings();
  const service = await Service.open(places, {
    configuration: await Configuration.load(undefined, { system }),
    settings,
    log: { notice: (notice) => void notices.push(noticeLine(notice)), request() {} },
    allowHistory,
    allowAnonymous: false,
    allowWrites: false,
    isLoopback: true,
    isMutualTls: false,
    defaultTimeoutSeconds: 0,
  });
  open.push(service);
  const connect = (bundles?: string[]) => {
    settings.anonymous = { bundles };
    return service.connect(DOOR, { kind: 'none' }, PEER);
  };
  const prepare = async (sql: string, { bundles, defaultSchema, signal }: any = {}, parameters?: any[]) => {
    const client = await connect(bundles);
    // Past the parser, whose refusals would hide those of the gate.
    await (client as any).parts.queries.gate(sql, parseQuery(sql), signal);
    return client.prepareQuery(sql, { facts: {}, signal }, { defaultSchema, parameters });
  };
  const stream = async (sql: string, reader: any = {}, parameters: any[] = []) =>
    (await (await prepare(sql, reader, parameters)).run(parameters, { facts: {}, signal: reader.signal }))
      .rows;
  const query = async (sql: string, reader = {}, parameters?: any[]) =>
    read(await stream(sql, reader, parameters));
  const client = await connect();
  const [pin] = await client.pins();
  const firstBundle = (await client.edition(pin!)).bundle as ServedBundle;
  const tables = async () => client.tables(await client.pins(), { facts: {}, signal: PEER.signal });
  return Object.assign(query, { service, prepare, stream, tables, firstBundle, notices });
}

export type Query = Awaited<ReturnType<typeof newServer>>;
