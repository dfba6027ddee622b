// The commands of Flight SQL.
import { isUtf8 } from 'node:buffer';
import { FlightcaseError } from '../../connectors/error.js';
import { type Context, enterTransaction, rowOf } from './context.js';
import type { Flight, Wanted } from './flight.js';
import {
  asBuffer,
  decode,
  type FlightDescriptor,
  type MessageName,
  type Messages,
  unpackAny,
} from './messages.js';
import type { Question } from './metadata/answers.js';
import { bindParameters, preparedFlight, preparedUpdate } from './prepared-flight.js';
import { malformed, statementFlight, textFlight } from './statement-flight.js';
import { update } from './writing/commands.js';
import { ingest, putPath } from './writing/uploads.js';

interface FlightCommand<Message> {
  get?(message: Message, wanted: Wanted, context: Context): Flight | Promise<Flight>;
  /** Takes the FlightData messages of a DoPut, and gives the metadata of its result. */
  put?(message: Message, data: AsyncIterable<Uint8Array>, context: Context): Promise<Uint8Array>;
}

/** Arrow's JavaScript builds these answers. It is slow to load, and many clients ask for none. */
function metadata<Name extends Question>(name: Name): FlightCommand<Messages[Name]> {
  return {
    get: async (message, wanted, context) =>
      (await import('./metadata/answers.js')).ANSWERS[name](message, context, wanted),
  };
}

const COMMANDS: { [Name in MessageName]?: FlightCommand<Messages[Name]> } = {
  CommandStatementQuery: {
    get(message, wanted, context) {
      // A ticket has pinned what its transaction saw.
      if (wanted.purpose !== 'ticket') enterTransaction(message, context);
      return statementFlight(message.query, wanted, context);
    },
  },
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

  CommandStatementUpdate: {
    async put(message, _data, context) {
      const { client, request } = context;
      client.requireWriter();
      enterTransaction(message, context);
      return update(client.prepareCommand(message.query, request), [], context);
    },
  },
  CommandPreparedStatementUpdate: { put: preparedUpdate },
  CommandStatementIngest: { put: ingest },
};

export async function flightOf(
  { type, cmd, path }: FlightDescriptor,
  wanted: Wanted,
  context: Context,
): Promise<Flight> {
  if (type === 'PATH') return textFlight(path.join('.'), wanted, context);
  const packed = unpackAny(cmd);
  if (packed) {
    const { get } = commandOf(packed.name);
    if (get) return get(decode(packed.name as MessageName, packed.value), wanted, context);
    throw new FlightcaseError('invalid', `${packed.name} gives no rows. Send it with DoPut.`);
  }
  if (isUtf8(cmd)) return textFlight(asBuffer(cmd).toString(), wanted, context);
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

function commandOf(name: string): FlightCommand<unknown> {
  const command = rowOf(COMMANDS, name);
  if (command) return command;
  throw new FlightcaseError('unsupported', `This server does not support the command ${name}.`);
}
