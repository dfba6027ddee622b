// The messages of proto/, as typed values. A message that does not decode is the client's mistake.
import { createRequire } from 'node:module';
import { loadSync, type MessageTypeDefinition } from '@grpc/proto-loader';
import { FlightcaseError } from '../../connectors/error.js';

type Bytes = Uint8Array;
type Nothing = Record<string, never>;

export interface FlightDescriptor {
  type: 'UNKNOWN' | 'PATH' | 'CMD';
  cmd: Bytes;
  path: string[];
}

export interface FlightInfo {
  schema: Bytes;
  flightDescriptor: Partial<FlightDescriptor>;
  endpoint: { ticket: { ticket: Bytes } | null; expirationTime?: { seconds: number } }[];
  totalRecords: number;
  totalBytes: number;
  ordered: boolean;
}

/** `optionValue` names the member that is set. */
export interface SessionOptionValue {
  optionValue?: string;
  stringValue?: string;
}

/** Each message that we read or write, with those of its fields that we use. */
export interface Messages {
  Any: { type_url: string; value: Bytes };

  Action: { type: string; body: Bytes };
  ActionType: { type: string; description: string };
  CancelFlightInfoRequest: { info: FlightInfo | null };
  CancelFlightInfoResult: { status: 'CANCEL_STATUS_CANCELLED' };
  CloseSessionResult: { status: 'CLOSED' };
  Criteria: { expression: Bytes };
  Empty: Nothing;
  FlightData: { flightDescriptor: FlightDescriptor | null; dataHeader: Bytes; dataBody: Bytes };
  FlightDescriptor: FlightDescriptor;
  FlightInfo: FlightInfo;
  GetSessionOptionsResult: { sessionOptions: Record<string, SessionOptionValue> };
  HandshakeResponse: { payload: Bytes };
  PollInfo: { info: FlightInfo; progress: number };
  PutResult: { appMetadata: Bytes };
  Result: { body: Bytes };
  SchemaResult: { schema: Bytes };
  SetSessionOptionsRequest: { sessionOptions: Record<string, SessionOptionValue | null> };
  SetSessionOptionsResult: { errors: Record<string, { value: 'INVALID_NAME' | 'INVALID_VALUE' }> };
  Ticket: { ticket: Bytes };

  ActionBeginTransactionResult: { transactionId: Bytes };
  ActionCancelQueryRequest: { info: Bytes };
  ActionCancelQueryResult: { result: 'CANCEL_RESULT_CANCELLED' };
  ActionClosePreparedStatementRequest: { preparedStatementHandle: Bytes };
  ActionCreatePreparedStatementRequest: { query: string; transactionId?: Bytes };
  ActionCreatePreparedStatementResult: {
    preparedStatementHandle: Bytes;
    datasetSchema: Bytes;
    parameterSchema: Bytes;
    isUpdate: boolean;
  };
  ActionEndTransactionRequest: {
    transactionId: Bytes;
    action: `END_TRANSACTION_${'UNSPECIFIED' | 'COMMIT' | 'ROLLBACK'}`;
  };
  CommandGetCatalogs: Nothing;
  CommandGetCrossReference: Nothing;
  CommandGetDbSchemas: { catalog?: string; dbSchemaFilterPattern?: string };
  CommandGetExportedKeys: Nothing;
  CommandGetImportedKeys: Nothing;
  CommandGetPrimaryKeys: Nothing;
  CommandGetSqlInfo: { info: number[] };
  CommandGetTables: Messages['CommandGetDbSchemas'] & {
    tableNameFilterPattern?: string;
    tableTypes: string[];
    includeSchema: boolean;
  };
  CommandGetTableTypes: Nothing;
  CommandGetXdbcTypeInfo: { dataType?: number };
  CommandPreparedStatementQuery: { preparedStatementHandle: Bytes };
  CommandPreparedStatementUpdate: { preparedStatementHandle: Bytes };
  CommandStatementIngest: {
    tableDefinitionOptions: { ifNotExist: string; ifExists: string } | null;
    table: string;
    schema?: string;
    catalog?: string;
    temporary: boolean;
    transactionId?: Bytes;
    options: Record<string, string>;
  };
  CommandStatementQuery: { query: string; transactionId?: Bytes };
  CommandStatementUpdate: { query: string; transactionId?: Bytes };
  DoPutPreparedStatementResult: { preparedStatementHandle: Bytes };
  DoPutUpdateResult: { recordCount: number };
  TicketStatementQuery: { statementHandle: Bytes };
}

export type MessageName = keyof Messages;

const SQL_TYPE_URL = 'type.googleapis.com/arrow.flight.protocol.sql.';
const { resolve } = createRequire(import.meta.url);

export function loadProto(...paths: string[]): ReturnType<typeof loadSync> {
  return loadSync(paths, { longs: Number, enums: String, defaults: true, oneofs: true });
}

/** What clients may know of, through reflection. */
export const PROTOCOL = loadProto(resolve('#proto/flight.proto'), resolve('#proto/flight-sql.proto'));
const ANY = loadProto('google/protobuf/any.proto');

const TYPES = new Map(
  Object.entries({ ...PROTOCOL, ...ANY }).map(([name, type]) => [
    name.slice(name.lastIndexOf('.') + 1),
    type as MessageTypeDefinition<object, object>,
  ]),
);

function typeOf(name: MessageName): MessageTypeDefinition<object, object> {
  return TYPES.get(name) as MessageTypeDefinition<object, object>;
}

export function asBuffer(bytes: Bytes): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function encode<Name extends MessageName>(name: Name, message: Partial<Messages[Name]>): Buffer {
  return typeOf(name).serialize(message);
}

export function decode<Name extends MessageName>(name: Name, bytes: Bytes): Messages[Name] {
  try {
    return typeOf(name).deserialize(asBuffer(bytes)) as Messages[Name];
  } catch (cause) {
    throw new FlightcaseError('invalid', `The request holds a malformed ${name} message.`, { cause });
  }
}

/** A message of Flight SQL, in the Any that names its type. */
export function pack<Name extends MessageName>(name: Name, message: Partial<Messages[Name]>): Buffer {
  return encode('Any', { type_url: SQL_TYPE_URL + name, value: encode(name, message) });
}

/** The name and the bytes of a packed message of Flight SQL. Undefined for anything else, such as text. */
export function unpackAny(bytes: Bytes): { name: string; value: Bytes } | undefined {
  // The type's URL comes first, after a tag and a length of one byte each.
  if (asBuffer(bytes).toString('latin1', 2, 2 + SQL_TYPE_URL.length) !== SQL_TYPE_URL) return undefined;
  const { type_url, value } = decode('Any', bytes);
  return { name: type_url.slice(SQL_TYPE_URL.length), value };
}

export function unpack<Name extends MessageName>(name: Name, bytes: Bytes): Messages[Name] {
  const packed = unpackAny(bytes);
  if (packed?.name === name) return decode(name, packed.value);
  throw new FlightcaseError('invalid', `The request must hold a packed ${name} message.`);
}
