// Bulk ingest and plain DoPut. The stream goes to disk as it comes, and joins the draft only when it is whole.
import { open, rm } from 'node:fs/promises';
import { abortError, FlightcaseError } from '../../../connectors/error.js';
import { Message } from '../../arrow/ipc-decoder.js';
import { CATALOG } from '../../query/resolve.js';
import type { ServedBundle } from '../../service/bundles/served-bundle.js';
import { type Destination, packOf } from '../../sources/upload.js';
import { named, sameName } from '../../sql/name.js';
import type { Context } from '../context.js';
import { free } from '../free.js';
import { decode, encode, type Messages } from '../messages.js';
import { bundleNamed, requireWriters } from './commands.js';

type Data = AsyncIterable<Uint8Array>;
type Manner = Omit<Destination, 'table'>;

const ALIGNMENT = 8;

export function ingest(
  command: Messages['CommandStatementIngest'],
  data: Data,
  context: Context,
): Promise<Uint8Array> {
  requireWriters(context);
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
  const manner: Manner = {
    ifMissing: ifNotExist.endsWith('_FAIL') ? 'fail' : 'create',
    ifPresent: ifExists.endsWith('_APPEND') ? 'append' : ifExists.endsWith('_REPLACE') ? 'replace' : 'fail',
  };
  return upload(schema ? [schema, table] : table.split('.'), manner, data, context);
}

/** A path cannot say what it wants, so it gets what loses nothing. */
export function putPath(path: readonly string[], data: Data, context: Context): Promise<Uint8Array> {
  return upload(path.join('.').split('.'), { ifMissing: 'create', ifPresent: 'append' }, data, context);
}

/** `table`, `schema.table`, or a schema alone for its `bundle`, each with or without the catalog. */
function targetOf(parts: readonly string[], context: Context): [ServedBundle, table: string] {
  const [first = '', ...rest] =
    parts.length > 1 && sameName(parts[0] ?? '', CATALOG) ? parts.slice(1) : parts;
  if (rest.length > 0) return [bundleNamed(first, context), rest.join('.')];
  const home = bundleNamed(undefined, context);
  const { snapshot } = context.writers?.find(context)?.draft?.edition ?? home.edition;
  const isOwn = sameName(first, 'bundle') || named(snapshot.packs, first);
  const other = context.bundles.visibleTo(context.user).find(({ schema }) => sameName(schema, first));
  return other && !isOwn ? [other, 'bundle'] : [home, first];
}

function upload(parts: readonly string[], manner: Manner, data: Data, context: Context): Promise<Uint8Array> {
  const { signal } = context.call;
  return requireWriters(context).use(context, async (writer) => {
    const [served, table] = targetOf(parts, context);
    const destination = { table, ...manner };
    // What is sure to be refused need not be sent first.
    writer.requireFree(served);
    served.requireChangeable();
    if (!writer.draft) await served.refresh();
    packOf((writer.draft?.edition ?? served.edition).snapshot, destination);

    const path = context.bundles.scratch.newPath('.arrows');
    try {
      // Outside the writer's turn, so that an upload which its client has abandoned holds up no rollback.
      await spool(data, path, context);
      const recordCount = await writer.write(
        () => served,
        (draft) => draft.upload(path, destination, signal),
        signal,
      );
      context.facts.written = recordCount;
      return encode('DoPutUpdateResult', { recordCount });
    } finally {
      await rm(path, { force: true });
    }
  });
}

/** Writes FlightData messages as an IPC stream. The next is not asked for until the last is on disk. */
async function spool(data: Data, path: string, { call, settings }: Context): Promise<void> {
  const file = await open(path, 'wx');
  let size = 0;
  async function append(parts: Uint8Array[]): Promise<void> {
    const length = parts.reduce((sum, part) => sum + part.length, 0);
    size += length;
    if (size > settings.max_upload_bytes) {
      const limit = settings.max_upload_bytes.toLocaleString('en-US');
      throw new FlightcaseError(
        'limit',
        `The upload is too large: the limit is ${limit}, set by server.max_upload_bytes.`,
      );
    }
    const written = await file.writev(parts).catch((cause: unknown) => Promise.reject(noRoom(cause)));
    if (written.bytesWritten < length) throw noRoom();
  }
  try {
    for await (const message of data) {
      const { dataHeader, dataBody } = decode('FlightData', message);
      if (dataHeader.length > 0) await append(encapsulated(dataHeader, dataBody));
      // A message lies behind gRPC's prefix, in memory of its own.
      free(new Uint8Array(message.buffer));
    }
    if (call.signal.aborted) throw abortError(call.signal);
    if (size === 0) throw new FlightcaseError('invalid', 'The upload is empty. Send at least a schema.');
    await append([prefixOf(0)]);
  } finally {
    await file.close();
  }
}

function noRoom(cause?: unknown): FlightcaseError {
  return new FlightcaseError('unavailable', 'The server could not store the upload. Its disk may be full.', {
    cause,
  });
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
