import type { Field } from '../arrow/field.js';
import { END_OF_STREAM, type Frame, frameIpc, ipcStream, schemaIpc } from '../arrow/frame.js';
import { footerMessage } from '../arrow/message.js';

export interface Table extends AsyncIterable<Frame> {
  readonly fields: Field[];
}

export interface WriteOptions {
  /** Puts an apostrophe before text that a spreadsheet would take for a formula. Only delimited text needs that. */
  escapeFormulas?: boolean;
}

/** Turns rows into the content of a file, piece by piece. */
export type Writer = (table: Table, options?: WriteOptions) => AsyncIterable<string | Uint8Array>;

export const arrowStream: Writer = (table) => ipcStream(table.fields, table);

const MAGIC = 'ARROW1';

/** The IPC file format: a stream between two marks, with an index of its batches at the end. */
export async function* arrowFile(table: Table): AsyncGenerator<Uint8Array> {
  const start = Buffer.concat([Buffer.from(`${MAGIC}\0\0`), schemaIpc(table.fields)]);
  yield start;
  const batches: [offset: number, messageLength: number, bodyLength: number][] = [];
  let offset = start.length;
  for await (const frame of table) {
    const [message, body] = frameIpc(frame);
    batches.push([offset, message.length, body.length]);
    offset += message.length + body.length;
    yield* [message, body];
  }
  const footer = footerMessage(table.fields, batches);
  const length = Buffer.alloc(4);
  length.writeInt32LE(footer.length);
  yield Buffer.concat([END_OF_STREAM, footer, length, Buffer.from(MAGIC)]);
}
