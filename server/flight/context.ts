import { FlightcaseError } from '../../connectors/error.js';
import { limitError } from '../config/limits.js';
import type { Request } from '../service/request.js';
import type { Service } from '../service/service.js';
import type { Handles } from './handles.js';
import type { HeadStarts } from './head-starts.js';
import { asBuffer } from './messages.js';
import type { Caller, SessionHeaders } from './session-headers.js';
import type { Tickets } from './tickets.js';

/** What all calls of one server share. */
export interface Shared {
  service: Service;
  handles: Handles;
  sessionHeaders: SessionHeaders;
  tickets: Tickets;
  headStarts: HeadStarts;
}

/** What the code that answers a call is given. */
export interface Context extends Shared, Caller {
  request: Request;
}

const SCHEMA_BYTES = 4 * 1024 ** 2;

/** The request of a method that takes one. Decoding blocks the thread, so it may not be larger than it need be. */
export async function onlyRequest(context: Context): Promise<Uint8Array> {
  const request = await firstRequest(context);
  const { limits } = context.service;
  // A FlightInfo holds the SQL and its parameters twice, and a schema.
  if (request.length <= 4 * limits.max_sql_bytes + SCHEMA_BYTES) return request;
  throw limitError('The request is too long', 'max_sql_bytes', limits);
}

export async function firstRequest({ call }: Context): Promise<Uint8Array> {
  for await (const request of call.requests) return request;
  throw new FlightcaseError('invalid', `${call.method} needs a request, and the client sent none.`);
}

/** A transaction's id as the service knows it, with a character for each byte. */
export function transactionIdOf(bytes: Uint8Array): string {
  return asBuffer(bytes).toString('latin1');
}

/** Runs the rest of the call in the transaction that its message names. Some clients send an empty id for none. */
export function enterTransaction(
  { transactionId }: { transactionId?: Uint8Array },
  { client }: Context,
): void {
  if (transactionId?.length) client.enter(transactionIdOf(transactionId));
}

/** The row of a table whose key a client has named. */
export function rowOf<Row>(table: Readonly<Record<string, Row>>, key: string): Row | undefined {
  return Object.hasOwn(table, key) ? table[key] : undefined;
}
