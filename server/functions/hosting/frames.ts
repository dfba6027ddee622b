// A function's arguments and results as the Arrow IPC streams that the subprocess protocol carries.
import { FlightcaseError } from '../../../connectors/error.js';
import { adaptBatches } from '../../arrow/adapt.js';
import { readArray } from '../../arrow/c-data.js';
import { malformed } from '../../arrow/errors.js';
import { END_OF_STREAM, frameIpc, schemaIpc } from '../../arrow/frame.js';
import { IpcDecoder, Message } from '../../arrow/ipc-decoder.js';
import { joinChunks } from '../../arrow/join.js';
import { aligned, type InputField, type Vector } from '../../arrow/vector.js';
import type { Batch, Column } from '../../engine/functions/definition.js';

const CONTINUATION = -1;

const schemas = new WeakMap<Batch['fields'], Uint8Array>();

export function argumentStream({ fields, array }: Batch): Uint8Array {
  const schema = schemas.get(fields) ?? schemaIpc(fields);
  schemas.set(fields, schema);
  const frames = joinChunks(fields, [readArray(array)], Number.POSITIVE_INFINITY);
  // Not a Buffer, whose whole pool would be copied to the main thread with it.
  return new Uint8Array(Buffer.concat([schema, ...frames.flatMap(frameIpc), END_OF_STREAM]));
}

function* messagesOf(stream: Uint8Array): Generator<[Message, body: Uint8Array]> {
  let at = 0;
  const take = (size: number): Buffer => {
    if (size < 0 || at + size > stream.length) throw malformed('it ends too soon');
    at += size;
    return Buffer.from(stream.buffer, stream.byteOffset + at - size, size);
  };
  while (at < stream.length) {
    const first = take(4).readInt32LE();
    const length = first === CONTINUATION ? take(4).readInt32LE() : first;
    if (length === 0) return;
    const message = new Message(take(length));
    yield [message, aligned(take(message.bodyLength))];
  }
}

/** The checked batches of a stream of one column. */
export function resultColumn(stream: Uint8Array, maxBytes: number): Column {
  let spent = 0;
  const spend = (bytes: number): void => {
    spent += bytes;
    if (spent > maxBytes)
      throw new FlightcaseError('limit', 'It unpacks to more than system.max_plugin_message_bytes.');
  };
  const [first, ...rest] = messagesOf(stream);
  if (!first) throw malformed('it has no schema');
  const decoder = new IpcDecoder(first[0].schema, spend);
  const batches = rest.flatMap(([message, body]) => decoder.read(message, body) ?? []);
  // Adapting would turn Arrow's type Null into text, as a bundle stores it. Here it means NULLs of the function's
  // declared type.
  const adapter =
    decoder.fields[0]?.format === 'n'
      ? undefined
      : adaptBatches(decoder.fields, { spend, widened: new Set() });
  return {
    field: (adapter?.field.children ?? decoder.fields)[0] as InputField,
    vectors: batches.map((batch) => (adapter?.convert(batch) ?? batch).children[0] as Vector),
  };
}
