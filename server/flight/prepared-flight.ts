// Prepared statements. A handle names the versions that it was prepared on as a floor, and not as a pin: a client may
// keep it for days, and must see new commits through it.
import { FlightcaseError } from '../../connectors/error.js';
import { schemaIpc } from '../arrow/frame.js';
import { limitError } from '../config/limits.js';
import type { Pin } from '../query/planning.js';
import type { Prepared, PrepareOptions } from '../service/client.js';
import type { Parameter } from '../sql/parameter.js';
import { type Context, enterTransaction } from './context.js';
import { isAdbc } from './drivers.js';
import type { Flight, Wanted } from './flight.js';
import type { SealedStatement } from './handles.js';
import { decode, encode, type Messages, pack } from './messages.js';
import { parameterFields } from './metadata/columns.js';
import { readParameters } from './parameters.js';
import { headingOf } from './query-flight.js';
import { flightFor } from './statement-flight.js';
import { preparedCommand, update } from './writing/commands.js';

type WithHandle = { preparedStatementHandle: Uint8Array };

/** JDBC prepares each query just before it runs it, and should not fail for a commit that falls between. */
const GRACE_MS = 5000;

export async function createStatement(
  message: Messages['ActionCreatePreparedStatementRequest'],
  context: Context,
): Promise<Partial<Messages['ActionCreatePreparedStatementResult']>> {
  const { client, request, handles } = context;
  const { query: sql } = message;
  enterTransaction(message, context);
  const prepared = await client.prepare(sql, request);
  if (prepared.kind === 'command') {
    const preparedStatementHandle = handles.issue(context, { sql, pins: [], columnsMark: '' });
    return { preparedStatementHandle, ...(await preparedCommand(prepared)) };
  }
  const { schema, columnsMark } = headingOf(prepared.description);
  const parameters = await prepared.parameterTypes(request.signal);
  const pins = prepared.reads.filter(({ isDraft }) => !isDraft);
  return {
    preparedStatementHandle: handles.issue(context, { sql, pins, columnsMark }),
    datasetSchema: schema,
    parameterSchema: schemaIpc(parameterFields(parameters)),
    isUpdate: false,
  };
}

export async function preparedFlight(
  { preparedStatementHandle: handle }: WithHandle,
  wanted: Wanted,
  context: Context,
): Promise<Flight> {
  const { client, request, handles } = context;
  const { purpose, pins } = wanted;
  // A ticket outlives its statement, and keeps the parameters that were bound when it was issued.
  const statement = purpose === 'ticket' ? handles.read(handle, context) : handles.use(handle, context);
  const { sql, defaultSchema } = statement;
  const unbound = purpose === 'schema' ? [] : [[]];
  const rows: Parameter[][] =
    statement.parameters.length > 0 ? await readParameters(statement.parameters) : unbound;
  // A NULL has no type of its own, so the row with the fewest tells the most about the result.
  const [parameters] = rows.toSorted((a, b) => countNulls(a) - countNulls(b));
  const prepared =
    purpose === 'ticket'
      ? await client.prepare(sql, request, { defaultSchema, parameters, pins })
      : await prepareAgain(statement, parameters, context);
  const flight = await flightFor(prepared, rows, wanted, context);
  if (purpose !== 'rows') return flight;
  const cmd = pack('CommandPreparedStatementQuery', { preparedStatementHandle: handles.handleOf(statement) });
  return { ...flight, defaultSchema, descriptor: { type: 'CMD', cmd } };
}

export async function preparedUpdate(
  { preparedStatementHandle }: WithHandle,
  data: AsyncIterable<Uint8Array>,
  context: Context,
): Promise<Uint8Array> {
  context.client.requireWriter();
  const statement = context.handles.use(preparedStatementHandle, context);
  // JDBC sends a batch even for no parameters.
  const rows = await readParameters(await parameterMessages(data, context));
  return update(await prepareAgain(statement, undefined, context), rows.flat(), context);
}

export async function bindParameters(
  { preparedStatementHandle }: WithHandle,
  data: AsyncIterable<Uint8Array>,
  context: Context,
): Promise<Uint8Array> {
  const { handles } = context;
  const statement = handles.use(preparedStatementHandle, context);
  const parameters = await parameterMessages(data, context);
  await readParameters(parameters);
  return encode('DoPutPreparedStatementResult', {
    preparedStatementHandle: handles.bind(statement, parameters),
  });
}

/** The statement on the newest versions, if it still gives the columns that its client was promised. */
async function prepareAgain(
  statement: SealedStatement,
  parameters: PrepareOptions['parameters'],
  { call, client, request }: Context,
): Promise<Prepared> {
  const { sql, pins, defaultSchema, transaction, columnsMark, preparedAt } = statement;
  // A query may outlive its transaction. So may a command of ADBC, whose cursor keeps its handle from one to the next.
  const mayOutlive = columnsMark !== '' || isAdbc(call);
  if (transaction && (!mayOutlive || client.isOpen(transaction))) client.enter(transaction);
  const prepared = await client.prepare(sql, request, { defaultSchema, parameters, atLeast: pins });
  // ADBC takes the columns from each run's FlightInfo, and its cursor would never prepare again.
  if (prepared.kind === 'command' || isAdbc(call)) return prepared;

  const pinOf = ({ schema }: Pin): Pin | undefined => pins.find((pin) => pin.schema === schema);
  if (prepared.reads.every((read) => pinOf(read)?.hash === read.hash)) return prepared;
  if (headingOf(await prepared.describe(undefined, request.signal)).columnsMark === columnsMark)
    return prepared;
  if (prepared.reads.every((read) => pinOf(read) && !read.isDraft) && Date.now() < preparedAt + GRACE_MS)
    return client.prepare(sql, request, { defaultSchema, parameters, pins });
  throw new FlightcaseError(
    'conflict',
    'The columns of the result have changed since the statement was prepared. Prepare it again.',
  );
}

async function parameterMessages(
  data: AsyncIterable<Uint8Array>,
  { service }: Context,
): Promise<Uint8Array[]> {
  const { limits } = service;
  const parameters: Uint8Array[] = [];
  let size = 0;
  for await (const message of data) {
    // Without the descriptor, which holds the last handle and so the last parameters.
    const { dataHeader, dataBody } = decode('FlightData', message);
    size += dataHeader.length + dataBody.length;
    if (size > limits.max_sql_bytes)
      throw limitError('The parameters are too large', 'max_sql_bytes', limits);
    if (dataHeader.length > 0) parameters.push(encode('FlightData', { dataHeader, dataBody }));
  }
  return parameters;
}

function countNulls(row: readonly Parameter[]): number {
  return row.filter((value) => value === null).length;
}
