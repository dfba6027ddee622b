// A session and a server's bundles in this process, with results as arrays.
import { afterAll } from 'vitest';
import { readRows } from '#dist/server/arrow/values.js';
import { Configuration } from '#dist/server/config/configuration.js';
import type { Rows } from '#dist/server/executor/cursor.js';
import { parseScript } from '#dist/server/language/parser.js';
import { parseLocations } from '#dist/server/service/bundles/locations.js';
import { ServedBundles } from '#dist/server/service/bundles/served-bundles.js';
import { Session } from '#dist/server/session/session.js';

const open: { close(): Promise<void> }[] = [];

afterAll(() => Promise.all(open.map((one) => one.close())));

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
  const session = new Session({ configuration });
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

/** Serves bundles, and gives a function that runs a query as a reader of some of them. */
export async function newServer(places: string[], allowHistory = false, system = {}) {
  const notices: string[] = [];
  const configuration = await Configuration.load(undefined, { system });
  const options = { configuration, allowHistory, notice: (line: string) => void notices.push(line) };
  const served = await ServedBundles.open(parseLocations(places), options);
  open.push(served);
  const query = async (sql: string, reader = {}, parameters?: any[]): Promise<Result> =>
    read(await served.stream(sql, await served.scope(reader), { parameters }));
  return Object.assign(query, { served, notices });
}

export type Query = Awaited<ReturnType<typeof newServer>>;
