// Finds the messages in an Arrow IPC file or stream on disk. It reads without waiting, since the engine asks
// for each batch from inside a callback.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { ArrowError, malformed } from '../../arrow/errors.js';
import { FlatTable } from '../../arrow/flatbuffer.js';
import { Message } from '../../arrow/ipc-decoder.js';
import { allocate } from '../../arrow/vector.js';

const MAGIC = 'ARROW1';
const CONTINUATION = -1;
const MAX_READ = 2 ** 30;
const MAX_MESSAGE_BYTES = 4 * 2 ** 30 - 1024;
/** A body below this size is given room for a slightly larger one, since batches seldom match to the byte. */
const ROOMY_BYTES = 2 ** 26;

function truncated(): Error {
  return new ArrowError('invalid', 'the Arrow data ends too soon, so it is truncated. Get a whole copy.');
}

export class ArrowFile {
  /** Whether a stream ended without its marker, which a writer may leave out and a broken transfer does. */
  isUnmarked = false;
  readonly #file: number;
  readonly #size: number;
  readonly #spare: ArrayBufferLike[] = [];
  #at = 0;
  #footer: FlatTable | undefined;

  constructor(path: string) {
    this.#file = openSync(path, 'r');
    this.#size = fstatSync(this.#file).size;
  }

  #take(size: number, memory = (): ArrayBufferLike => allocate(size).buffer): Buffer {
    if (size < 0 || this.#at < 0 || this.#at + size > this.#size) throw truncated();
    if (size > MAX_MESSAGE_BYTES)
      throw new ArrowError('limit', 'an Arrow batch is over 4 GB. Write smaller ones.');
    const bytes = Buffer.from(memory(), 0, size);
    for (let done = 0; done < size; ) {
      const count = readSync(this.#file, bytes, done, Math.min(MAX_READ, size - done), this.#at + done);
      if (count === 0) throw truncated();
      done += count;
    }
    this.#at += size;
    return bytes;
  }

  #body({ bodyLength }: Message): Buffer {
    return this.#take(bodyLength, () => {
      const spare = this.#spare.pop();
      if (spare && spare.byteLength >= bodyLength) return spare;
      return allocate(bodyLength + (bodyLength < ROOMY_BYTES ? bodyLength >>> 3 : 0)).buffer;
    });
  }

  #takeAt(position: number, size: number): Buffer {
    this.#at = position;
    return this.#take(size);
  }

  /** Undefined at the marker for the end. */
  #message(): Message | undefined {
    let length = this.#take(4).readInt32LE();
    if (length === CONTINUATION) length = this.#take(4).readInt32LE();
    return length === 0 ? undefined : new Message(this.#take(length));
  }

  /** Call this first, once. */
  schema(): FlatTable {
    const isFile = this.#takeAt(0, MAGIC.length).toString('latin1') === MAGIC;
    this.#at = 0;
    if (isFile) {
      const end = this.#takeAt(this.#size - MAGIC.length - 4, MAGIC.length + 4);
      if (end.toString('latin1', 4) !== MAGIC) throw truncated();
      this.#footer = FlatTable.root(
        this.#takeAt(this.#size - end.length - end.readInt32LE(), end.readInt32LE()),
      );
    }
    const schema = this.#footer ? this.#footer.table(1) : this.#message()?.schema;
    if (!schema) throw malformed('it has no schema');
    return schema;
  }

  *messages(): Generator<[Message, body: Uint8Array]> {
    yield* this.#footer ? this.#listed(this.#footer) : this.#streamed();
  }

  *#listed(footer: FlatTable): Generator<[Message, Uint8Array]> {
    const positions = [...footer.longs(2, 3), ...footer.longs(3, 3)].filter((_, i) => i % 3 === 0);
    let total = 0;
    for (const position of positions) {
      this.#at = position;
      const message = this.#message();
      if (!message) throw malformed('its footer points at no message');
      const body = this.#body(message);
      total += this.#at - position;
      if (total > this.#size) throw malformed('its footer lists a batch twice');
      yield [message, body];
    }
  }

  *#streamed(): Generator<[Message, Uint8Array]> {
    while (this.#at < this.#size) {
      const message = this.#message();
      if (!message && this.#at < this.#size) throw malformed('more follows the end of its stream');
      if (!message) return;
      yield [message, this.#body(message)];
    }
    this.isUnmarked = true;
  }

  /** Takes back a body that nothing reads any more. New memory would have to be mapped, zeroed and collected. */
  recycle(body: Uint8Array): void {
    this.#spare.push(body.buffer);
  }

  close(): void {
    closeSync(this.#file);
  }
}
