// The commands of Flight SQL, and the paths and plain text that other Flight clients send in their place.

import { isUtf8 } from 'node:buffer';
import { FlightcaseError } from '../../connectors/error.js';
import { limitError } from '../config/limits.js';
import type { Scope } from '../query/resolve.js';
import { defaultSchemaOf } from '../query/resolve.js';
import { findTable } from '../service/find-table.js';
import type { Parameter } from '../sql/parameter.js';
import { type Context, rowOf } from './context.js';
import type { Flight } from './flight.js';
import {
  asBuffer,
  decode,
  encode,
  type FlightDescriptor,
  type MessageName,
  type Messages,
  pack,
  unpackAny,
} from './messages.js';
import type { Question } from './metadata/answers.js';
import { readParameters } from './parameters.js';
import { statementScope } from './prepared-flight.js';
import { queryFlight, tableFlight } from './query-flight.js';
import {
  commandFlight,
  commandIn,
  commandSchema,
  parameterRefusal,
  requireWriters,
  update,
  writersFor,
} from './writing/commands.js';
import { ingest, putPath } from './writing/uploads.js';

/** What a request is answered from. */
export interface Request {
  context: Context;
  scope: Scope;
  /** `schema` wants no rows, so it needs no parameters. `ticket` is a request that the server itself has sealed. */
  purpose?: 'schema' | 'ticket';
}

interface Command<Message> {
  get?(message: Message, request: Request): Flight | Promise<Flight>;
  /** Takes the FlightData messages of a DoPut, and gives the metadata of its result. */
  put?(message: Message, data: AsyncIterable<Uint8Array>, context: Context): Promise<Uint8Array>;
}

const ONE_WORD_COMMAND = /^(CHECK|COMMIT|COMPACT|REINDEX|RESET|ROLLBACK|SYNTAX|UNDO);?$/i;

/** Arrow's JavaScript builds these answers. It is slow to load, and many clients ask for none. */
function metadata<Name extends Question>(name: Name): Command<Messages[Name]> {
  return {
    get: async (message, { scope, context }) =>
      (await import('./metadata/answers.js')).ANSWERS[name](message, scope, context),
  };
}

const COMMANDS: { [Name in MessageName]?: Command<Messages[Name]> } = {
  CommandStatementQuery: { get: ({ query }, request) => statementFlight(query, request) },
  CommandPreparedStatementQuery: { get: preparedFlight, put: bindParameters },

  CommandGetSqlInfo: metadata('CommandGetSqlInfo'),
  CommandGetXdbcTypeInfo: metadata('CommandGetXdbcTypeInfo'),
  CommandGetCatalogs: metadata('CommandGetCatalogs'),
  CommandGetDbSchemas: metadata('CommandGetDbSchemas'),
  CommandGetTables: metadata('CommandGetTables'),
  CommandGetTableTypes: metadata('CommandGetTableTypes'),
  CommandGetPrimaryKeys: metadata('CommandGetPrimaryKeys'),
  CommandGetImportedKeys: metadata('CommandGetImportedKeys'),
  CommandGetExportedKeys: metadata('CommandGetExportedKeys'),
  CommandGetCrossReference: metadata('CommandGetCrossReference'),

  CommandStatementUpdate: { put: ({ query }, _data, context) => update(query, undefined, context) },
  CommandPreparedStatementUpdate: { put: preparedUpdate },
  CommandStatementIngest: { put: ingest },
};

export async function flightOf({ type, cmd, path }: FlightDescriptor, request: Request): Promise<Flight> {
  if (type === 'PATH') return textFlight(path.join('.'), request);
  const packed = unpackAny(cmd);
  if (packed) {
    const { get } = commandOf(packed.name);
    if (get) return get(decode(packed.name as MessageName, packed.value), request);
    throw new FlightcaseError('invalid', `${packed.name} gives no rows. Send it with DoPut.`);
  }
  if (isUtf8(cmd)) return textFlight(asBuffer(cmd).toString(), request);
  throw malformed();
}

/** Answers a DoPut. Without a command of Flight SQL, it is an upload to the table that it names. */
export function put(
  { type, cmd, path }: FlightDescriptor,
  data: AsyncIterable<Uint8Array>,
  context: Context,
): Promise<Uint8Array> {
  const packed = type === 'PATH' ? undefined : unpackAny(cmd);
  if (!packed) return putPath(type === 'PATH' ? path : [asBuffer(cmd).toString()], data, context);
  const command = commandOf(packed.name);
  if (command.put) return command.put(decode(packed.name as MessageName, packed.value), data, context);
  throw new FlightcaseError('invalid', `${packed.name} takes no data. Send it with GetFlightInfo.`);
}

function commandOf(name: string): Command<unknown> {
  const command = rowOf(COMMANDS, name);
  if (command) return command;
  throw new FlightcaseError('unsupported', `This server does not support the command ${name}.`);
}

async function statementFlight(
  text: string,
  { scope, context, purpose }: Request,
  rows?: Parameter[][],
): Promise<Flight> {
  const command = purpose === 'ticket' ? undefined : commandIn(text, context);
  if (command && rows?.some((row) => row.length > 0)) throw parameterRefusal();
  if (command)
    return purpose ? commandSchema(command) : commandFlight(command, defaultSchemaOf(scope), context);
  return queryFlight(text, scope, context, rows ?? (purpose === 'schema' ? [] : [[]]));
}

async function textFlight(text: string, request: Request): Promise<Flight> {
  const { scope, context } = request;
  const table = findTable(text, await context.bundles.tables(scope, context.call.signal), scope);
  if (table) return tableFlight(table, scope, context);
  if (text === '' || /[\0-\b]/.test(text)) throw malformed();
  if (/[\s(*]/.test(text) || (writersFor(context) && ONE_WORD_COMMAND.test(text)))
    return statementFlight(text, request);
  // R's flight_path_exists takes NOT_FOUND for no, and any other error for a failure.
  throw new FlightcaseError('not_found', `There is no table ${text}. ListFlights gives their names.`);
}

function malformed(): FlightcaseError {
  const cure = "Send a Flight SQL command, a table's name or SQL text";
  return new FlightcaseError('invalid', `The ticket or descriptor is malformed. ${cure}.`);
}

async function preparedFlight(
  { preparedStatementHandle: handle }: Messages['CommandPreparedStatementQuery'],
  request: Request,
): Promise<Flight> {
  const { context, purpose } = request;
  const { statements } = context;
  // A ticket outlives its statement, and keeps the parameters that were bound when it was issued.
  const statement = purpose === 'ticket' ? statements.read(handle, context) : statements.use(handle, context);
  const { sql, parameters, defaultSchema } = statement;
  const rows = parameters.length > 0 ? await readParameters(parameters) : undefined;
  const scope =
    purpose === 'ticket'
      ? { ...request.scope, defaultSchema }
      : await statementScope(statement, request.scope, context);
  const flight = await statementFlight(sql, { ...request, scope }, rows);
  if (purpose) return flight;
  const cmd = pack('CommandPreparedStatementQuery', {
    preparedStatementHandle: statements.handleOf(statement),
  });
  return { ...flight, scope, descriptor: { type: 'CMD', cmd } };
}

async function preparedUpdate(
  { preparedStatementHandle }: Messages['CommandPreparedStatementUpdate'],
  data: AsyncIterable<Uint8Array>,
  context: Context,
): Promise<Uint8Array> {
  requireWriters(context);
  const { sql, defaultSchema } = context.statements.use(preparedStatementHandle, context);
  // JDBC sends a batch even for no parameters.
  const messages = await parameterMessages(data, context);
  if (messages.length > 0 && (await readParameters(messages)).some((row) => row.length > 0))
    throw parameterRefusal();
  return update(sql, defaultSchema, context);
}

async function bindParameters(
  { preparedStatementHandle }: Messages['CommandPreparedStatementQuery'],
  data: AsyncIterable<Uint8Array>,
  context: Context,
): Promise<Uint8Array> {
  const { statements } = context;
  const statement = statements.use(preparedStatementHandle, context);
  const parameters = await parameterMessages(data, context);
  await readParameters(parameters);
  return encode('DoPutPreparedStatementResult', {
    preparedStatementHandle: statements.bind(statement, parameters),
  });
}

async function parameterMessages(
  data: AsyncIterable<Uint8Array>,
  { limits }: Context,
): Promise<Uint8Array[]> {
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
