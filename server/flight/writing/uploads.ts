// Bulk ingest and plain DoPut.
import { FlightcaseError } from '../../../connectors/error.js';
import { Message } from '../../arrow/ipc-decoder.js';
import type { Upload } from '../../service/writing/upload.js';
import { CATALOG } from '../../sql/catalog.js';
import { sameName } from '../../sql/name.js';
import { type Context, enterTransaction } from '../context.js';
import { free } from '../free.js';
import { decode, encode, type Messages } from '../messages.js';

type Data = AsyncIterable<Uint8Array>;
type Mode = Pick<Upload, 'ifMissing' | 'ifPresent'>;

const ALIGNMENT = 8;

export function ingest(
  command: Messages['CommandStatementIngest'],
  data: Data,
  context: Context,
): Promise<Uint8Array> {
  context.client.requireWriter();
  enterTransaction(command, context);
  const { table, schema, catalog, temporary, tableDefinitionOptions: given } = command;
  const [option] = Object.keys(command.options);
  if (temporary) throw new FlightcaseError('unsupported', 'A bundle has no temporary tables.');
  if (option !== undefined) throw new FlightcaseError('invalid', `An upload has no option ${option}.`);
  if (catalog && !sameName(catalog, CATALOG))
    throw new FlightcaseError('not_found', `There is no catalog ${catalog}. There is ${CATALOG}.`);
  const { ifNotExist = '', ifExists = '' } = given ?? {};
  // A value that the protocol does not name is decoded as its number.
  if (typeof ifNotExist !== 'string' || typeof ifExists !== 'string')
    throw new FlightcaseError('invalid', 'The upload has an unknown mode. Create, append or replace.');
  const mode: Mode = {
    ifMissing: ifNotExist.endsWith('_FAIL') ? 'fail' : 'create',
    ifPresent: ifExists.endsWith('_APPEND') ? 'append' : ifExists.endsWith('_REPLACE') ? 'replace' : 'fail',
  };
  return upload(schema ? [schema, table] : table.split('.'), mode, data, context);
}

/** A path cannot say what it wants, so it gets what loses nothing. */
export function putPath(path: readonly string[], data: Data, context: Context): Promise<Uint8Array> {
  return upload(path.join('.').split('.'), { ifMissing: 'create', ifPresent: 'append' }, data, context);
}

async function upload(
  name: readonly string[],
  mode: Mode,
  data: Data,
  context: Context,
): Promise<Uint8Array> {
  context.sessionHeaders.offerToWriter(context);
  const recordCount = await context.client.upload(
    { name, ...mode, stream: ipcStream(data) },
    context.request,
  );
  return encode('DoPutUpdateResult', { recordCount });
}

/** FlightData messages as an IPC stream. A message is freed when the next is asked for. */
async function* ipcStream(data: Data): AsyncGenerator<Uint8Array[]> {
  let isEmpty = true;
  for await (const message of data) {
    const { dataHeader, dataBody } = decode('FlightData', message);
    isEmpty &&= dataHeader.length === 0;
    if (dataHeader.length > 0) yield encapsulated(dataHeader, dataBody);
    // A message lies behind gRPC's prefix, in memory of its own.
    free(new Uint8Array(message.buffer));
  }
  if (isEmpty) throw new FlightcaseError('invalid', 'The upload is empty. Send at least a schema.');
  yield [prefixOf(0)];
}

function encapsulated(header: Uint8Array, body: Uint8Array): Uint8Array[] {
  const { bodyLength } = new Message(header);
  // Clients differ in whether they send, and whether they count, the padding after the last buffer.
  if (bodyLength - body.length >= ALIGNMENT)
    throw new FlightcaseError('invalid', 'A batch of the upload is shorter than its header says.');
  const padding = Buffer.alloc(-header.length & (ALIGNMENT - 1));
  const missing = Buffer.alloc(Math.max(0, bodyLength - body.length));
  return [prefixOf(header.length + padding.length), header, padding, body.subarray(0, bodyLength), missing];
}

function prefixOf(headerLength: number): Buffer {
  const prefix = Buffer.alloc(8, 0xff);
  prefix.writeInt32LE(headerLength, 4);
  return prefix;
}
