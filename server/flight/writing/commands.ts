// A writer's commands, by the query path and the update path, and their transactions.
import { FlightcaseError } from '../../../connectors/error.js';
import { type Command, parseCommand } from '../../language/parser.js';
import { INFO_TABLES } from '../../query/info-tables.js';
import type { ServedBundle } from '../../service/bundles/served-bundle.js';
import { writeRefusal } from '../../service/read-only.js';
import type { Result } from '../../service/writing/draft.js';
import { permissionOf } from '../../service/writing/permission.js';
import { lostError } from '../../service/writing/remote-transaction.js';
import type { Writers } from '../../service/writing/transactions.js';
import { sameName } from '../../sql/name.js';
import type { Context } from '../context.js';
import type { Flight } from '../flight.js';
import { encode, type Messages } from '../messages.js';

const DEFAULT_MESSAGE = 'Publish over Flight';
/** What SQL tools send for their own buttons. */
const TRANSACTION_WORD = /^\s*(?:(COMMIT)|ROLLBACK)\s*;?\s*$/i;

/** Arrow's JavaScript is slow to load, and a server may never need it. */
const receipts = (): Promise<typeof import('./receipts.js')> => import('./receipts.js');

/** The server's writers, if the caller is one. */
export function writersFor({ writers, user }: Context): Writers | undefined {
  return writers?.admits(user) ? writers : undefined;
}

export function requireWriters(context: Context): Writers {
  const writers = writersFor(context);
  if (writers) return writers;
  throw writeRefusal(context.writers !== undefined);
}

/** The command in a writer's statement. Undefined for what readers may run too, and for a caller who is no writer. */
export function commandIn(text: string, context: Context): Command | undefined {
  if (!writersFor(context)) return undefined;
  const word = TRANSACTION_WORD.exec(text);
  if (word) return word[1] ? { type: 'commit', message: DEFAULT_MESSAGE } : { type: 'reset' };
  const command = parseCommand(text, context.limits);
  if (command.type === 'query' || (command.type === 'show' && INFO_TABLES[command.topic].isServed))
    return undefined;
  context.facts.sql = text;
  permissionOf(command);
  return command;
}

/** A bundle that the caller may see: the one named, or else their default. */
export function bundleNamed(schema: string | undefined, { bundles, user, session }: Context): ServedBundle {
  const name = schema ?? session?.schema;
  const found = bundles.visibleTo(user).find((one) => name === undefined || sameName(one.schema, name));
  if (found) return found;
  throw new FlightcaseError(
    'not_found',
    `There is no bundle ${name ?? 'to change'}. SHOW SCHEMAS lists them.`,
  );
}

async function run(command: Command, schema: string | undefined, context: Context): Promise<Result> {
  const writers = requireWriters(context);
  const { signal } = context.call;
  if (command.type === 'reset') writers.forgive(context);
  const result = await writers.use(context, (writer) => {
    const choose = (): ServedBundle =>
      bundleNamed((permissionOf(command).followsDraft && writer.draft?.served.schema) || schema, context);
    return writer.write(choose, (draft) => draft.run(command, signal), signal);
  });
  context.facts.written = result.affectedRows;
  return result;
}

/** Runs a command now, since its client may never fetch the result. */
export async function commandFlight(
  command: Command,
  schema: string | undefined,
  context: Context,
): Promise<Flight> {
  const result = await run(command, schema, context);
  return { ...(await receipts()).resultFlight(result), isFinished: true };
}

/** What a command will give, without running it. */
export async function commandSchema(command: Command): Promise<Flight> {
  if (!permissionOf(command).reports) return (await receipts()).NO_RECEIPT;
  throw new FlightcaseError('unsupported', "This command's columns are known only once it has run.");
}

/** JDBC takes the update path for a statement without columns, and reads the true ones from the FlightInfo. */
export async function preparedCommand(
  command: Command,
): Promise<Partial<Messages['ActionCreatePreparedStatementResult']>> {
  const isUpdate = !permissionOf(command).reports;
  const { NO_COLUMNS, NO_RECEIPT } = await receipts();
  const { schema } = isUpdate ? NO_COLUMNS : NO_RECEIPT;
  return { isUpdate, datasetSchema: schema, parameterSchema: NO_COLUMNS.schema };
}

/** Gives the metadata of the DoPut's result. */
export async function update(
  text: string,
  schema: string | undefined,
  context: Context,
): Promise<Uint8Array> {
  requireWriters(context);
  const command = commandIn(text, context);
  if (!command)
    throw new FlightcaseError('invalid', 'A query changes nothing. Run it as a query, not as an update.');
  return encode('DoPutUpdateResult', { recordCount: (await run(command, schema, context)).affectedRows });
}

export function parameterRefusal(): FlightcaseError {
  return new FlightcaseError(
    'invalid',
    'A command takes no parameters. Write the values into it, or upload rows.',
  );
}

/** However it goes, the transaction is over: a pool may hand the connection to its next user. */
export async function endTransaction(
  { transactionId, action }: Messages['ActionEndTransactionRequest'],
  context: Context,
): Promise<void> {
  const writers = requireWriters(context);
  if (action !== 'END_TRANSACTION_COMMIT' && action !== 'END_TRANSACTION_ROLLBACK')
    throw new FlightcaseError('invalid', 'EndTransaction must say whether to commit or to roll back.');
  const hasLost = writers.hasLost(transactionId, context);
  try {
    if (action === 'END_TRANSACTION_ROLLBACK') return;
    if (hasLost) throw lostError();
    if (writers.find(context)) await run({ type: 'commit', message: DEFAULT_MESSAGE }, undefined, context);
  } finally {
    await writers.discard(context);
  }
}
