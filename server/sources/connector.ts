import { setMaxListeners } from 'node:events';

import { loadBuiltin } from '../../connectors/builtin/connectors.js';
import type { Connection, Connector, ConnectorContext, SourceArguments } from '../../connectors/contract.js';
import type { Transaction } from '../change/transaction.js';
import { limitError } from '../config/limits.js';
import type { Options, OptionValue } from '../sql/options.js';
import { FileBatch } from './batch.js';
import { pluginConnector } from './plugin-connector.js';

/** A plug-in's name has a namespace, and no built-in's has. */
export function isPlugin(name: string): boolean {
  return name.includes('.');
}

export function findConnector(name: string, transaction: Transaction): Promise<Connector> {
  return isPlugin(name) ? pluginConnector(name, transaction) : loadBuiltin(name);
}

/** The values of a WITH as a connector takes them. NULL counts as not given. */
export function asArguments(options: Options): SourceArguments {
  const given = Object.entries(options).filter(([, value]) => value !== null && value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name, asText(name, value)]));
}

function asText(name: string, value: OptionValue): string {
  if (typeof value !== 'object' || value === null) return String(value);
  if (name === 'patterns' && Array.isArray(value)) return value.join(',');
  if (name !== 'headers') return JSON.stringify(value);
  return (Array.isArray(value) ? value : Object.entries(value).map((pair) => pair.join(': '))).join('\n');
}

/** Splits a WITH into the options that have one of `names`, and the others. */
export function splitOptions(options: Options, names: readonly string[]): [named: Options, others: Options] {
  const part = (isNamed: boolean): Options =>
    Object.fromEntries(Object.entries(options).filter(([name]) => names.includes(name) === isNamed));
  return [part(true), part(false)];
}

/** A connection to a source, for as long as `withConnection` keeps it open. */
export interface OpenConnection {
  connection: Connection;
  context: ConnectorContext;
  /** Ends whatever it is still doing, because of `error`. */
  stop(error: unknown): void;
}

/**
 * Opens a connection for `use`, and afterwards closes it and stops its transfers. Its downloads are removed too,
 * unless the caller gives the folder `scratch` for them.
 */
export async function withConnection<T>(
  transaction: Transaction,
  {
    isOwn,
    signal = transaction.signal,
    scratch,
  }: Partial<Pick<ConnectorContext, 'isOwn' | 'signal' | 'scratch'>>,
  connect: (context: ConnectorContext) => Promise<Connection>,
  use: (opened: OpenConnection) => Promise<T>,
): Promise<T> {
  if (scratch === undefined)
    return FileBatch.of(transaction, (batch) =>
      withConnection(transaction, { isOwn, signal, scratch: batch.scratch }, connect, use),
    );
  const { configuration: settings } = transaction.bundle;
  const { limits } = settings;
  const failed = new AbortController();
  const stopped = AbortSignal.any(signal ? [signal, failed.signal] : [failed.signal]);
  setMaxListeners(0, stopped);
  const checkUnpacked = (packed: number, unpacked: number): void => {
    if (unpacked > Math.max(limits.min_unpack_bytes, packed * limits.max_unpack_ratio))
      throw limitError('A download unpacks to too many times its size', 'max_unpack_ratio', limits);
  };
  const context = { settings, scratch, signal: stopped, isOwn, checkUnpacked };

  let connection: Connection | undefined;
  try {
    connection = await connect(context);
    return await use({ connection, context, stop: (error) => failed.abort(error) });
  } finally {
    await connection?.close();
    failed.abort();
  }
}
