import { FlightcaseError } from '../../connectors/error.js';
import { type Limits, limitError } from '../config/limits.js';
import type { Scope } from '../query/resolve.js';
import type { ServedBundles } from '../service/bundles/served-bundles.js';
import type { ServerSettings } from '../service/settings.js';
import type { Draft } from '../service/writing/draft.js';
import type { Writers } from '../service/writing/transactions.js';
import type { Statements } from './handles.js';
import type { HeadStarts } from './head-starts.js';
import type { Caller } from './sessions.js';
import type { Tickets } from './tickets.js';

/** What all calls of one server share. */
export interface Shared {
  bundles: ServedBundles;
  statements: Statements;
  tickets: Tickets;
  headStarts: HeadStarts;
  settings: ServerSettings;
  limits: Limits;
  /** Only with --allow-writes. */
  writers?: Writers;
}

/** What the code that answers a call is given. */
export interface Context extends Shared, Caller {
  /** What the log will say of the call. */
  facts: { sql?: string; rows?: number; written?: number };
}

const SCHEMA_BYTES = 4 * 1024 ** 2;

/** The newest version of all that the caller may see, with their own changes on top. */
export async function currentScope(context: Context): Promise<Scope> {
  const { bundles, user, session } = context;
  const scope = await bundles.scope({ bundles: user.bundles, defaultSchema: session?.schema });
  const draft = currentDraft(context);
  const editions = scope.editions.map((edition) =>
    edition.bundle === draft?.served ? draft.edition : edition,
  );
  return { ...scope, editions };
}

export function currentDraft(context: Context): Draft | undefined {
  return context.writers?.find(context)?.draft;
}

/** The request of a method that takes one. Decoding blocks the thread, so it may not be larger than it need be. */
export async function onlyRequest(context: Context): Promise<Uint8Array> {
  const request = await firstRequest(context);
  // A FlightInfo holds the SQL and its parameters twice, and a schema.
  if (request.length <= 4 * context.limits.max_sql_bytes + SCHEMA_BYTES) return request;
  throw limitError('The request is too long', 'max_sql_bytes', context.limits);
}

export async function firstRequest({ call }: Context): Promise<Uint8Array> {
  for await (const request of call.requests) return request;
  throw new FlightcaseError('invalid', `${call.method} needs a request, and the client sent none.`);
}

/** The row of a table whose key a client has named. */
export function rowOf<Row>(table: Readonly<Record<string, Row>>, key: string): Row | undefined {
  return Object.hasOwn(table, key) ? table[key] : undefined;
}
