import { bytesFor, copyBits } from './bits.js';
import { ArrowError, malformed } from './errors.js';
import { FlatTable } from './flatbuffer.js';
import { type BatchContext, readBatch } from './ipc-batch.js';
import { readFields } from './ipc-schema.js';
import type { Spend } from './validate.js';
import { allocate, type InputField, integers, NO_BYTES, type Vector, viewAs, widthOf } from './vector.js';

const HEADER = { schema: 1, dictionary: 2, batch: 3 };
const METADATA_V4 = 3;

/** The flatbuffer that opens an IPC message, as Flight carries it in `data_header`. */
export class Message {
  readonly kind: number;
  readonly header: FlatTable;
  readonly bodyLength: number;

  constructor(bytes: Uint8Array) {
    const message = FlatTable.root(bytes);
    const header = message.table(2);
    this.kind = message.int(1, 1);
    this.bodyLength = message.int(3, 8);
    if (!header || this.bodyLength < 0 || message.int(0, 2) < METADATA_V4)
      throw malformed('a message is not valid');
    this.header = header;
  }

  /** The schema that this message must hold. */
  get schema(): FlatTable {
    if (this.kind !== HEADER.schema) throw malformed('it does not start with a schema');
    return this.header;
  }
}

function joined(...parts: Uint8Array[]): Uint8Array {
  const bytes = allocate(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => {
    bytes.set(part, at);
    return at + part.length;
  }, 0);
  return bytes;
}

/** A dictionary with the values of a delta after its own. */
function extended({ format, name }: InputField, old: Vector, delta: Vector): Vector {
  const [length, nullCount] = [old.length + delta.length, old.nullCount + delta.nullCount];
  const validity = nullCount > 0 ? allocate(bytesFor(length)) : NO_BYTES;
  for (const [part, at] of nullCount > 0
    ? ([
        [old, 0],
        [delta, old.length],
      ] as const)
    : []) {
    copyBits(part.nullCount > 0 ? part.buffers[0] : undefined, 0, validity, at, part.length);
  }
  const buffer = (part: Vector, index: number): Uint8Array => part.buffers[index] ?? NO_BYTES;
  if (widthOf(format) !== undefined && !format.startsWith('v')) {
    return { length, nullCount, children: [], buffers: [validity, joined(buffer(old, 1), buffer(delta, 1))] };
  }
  if (!/^[uzUZ]$/.test(format)) {
    throw new ArrowError(
      'unsupported',
      `the Arrow field ${JSON.stringify(name)} adds to a dictionary of nested values. Write it without deltas.`,
    );
  }
  const kind = /[UZ]/.test(format) ? 'l' : 'i';
  const end = integers(kind, buffer(old, 1))[old.length] ?? 0;
  const [first = 0, ...rest] = Array.from(integers(kind, buffer(delta, 1)));
  const bytes = joined(
    buffer(old, 2).subarray(0, end),
    buffer(delta, 2).subarray(first, rest.at(-1) ?? first),
  );
  if (bytes.length >= 2 ** 31) throw malformed('a dictionary is too large');
  const offsets = joined(buffer(old, 1), buffer(delta, 1).subarray(kind === 'l' ? 8 : 4));
  const moved = rest.map((offset) => offset - first + end);
  if (kind === 'l') viewAs(BigInt64Array, offsets).set(moved.map(BigInt), old.length + 1);
  else viewAs(Int32Array, offsets).set(moved, old.length + 1);
  return { length, nullCount, children: [], buffers: [validity, offsets, bytes] };
}

/** Turns the messages of an IPC stream into checked batches. For Zstandard, `loadZstd` must have finished. */
export class IpcDecoder {
  readonly fields: InputField[];
  readonly #valueFields = new Map<number, InputField>();
  readonly #dictionaries = new Map<number, Vector>();
  readonly #context: BatchContext;

  constructor(schema: FlatTable, spend: Spend) {
    this.fields = readFields(schema);
    this.#context = { dictionaries: this.#dictionaries, spend };
    for (const field of this.fields) this.#findDictionaries(field);
  }

  #findDictionaries({ children, dictionary }: InputField): void {
    for (const child of dictionary ? [dictionary.values] : children) this.#findDictionaries(child);
    if (!dictionary) return;
    const typeOf = (field: InputField): string => JSON.stringify({ ...field, name: '' });
    const other = this.#valueFields.get(dictionary.id);
    if (other && typeOf(other) !== typeOf(dictionary.values)) throw malformed('two types share a dictionary');
    this.#valueFields.set(dictionary.id, dictionary.values);
  }

  /** The batch that a message holds, as a struct array; undefined for a dictionary. It takes `body` over. */
  read({ kind, header }: Message, body: Uint8Array): Vector | undefined {
    if (kind === HEADER.batch) return readBatch(header, body, this.fields, this.#context);
    if (kind !== HEADER.dictionary) throw malformed('a message is neither a batch nor a dictionary');
    const [id, data, isDelta] = [header.int(0, 8), header.table(1), header.int(2, 1) !== 0];
    const field = this.#valueFields.get(id);
    if (!field || !data) throw malformed('a dictionary belongs to no field');
    const values = readBatch(data, body, [field], this.#context).children[0] as Vector;
    const old = this.#dictionaries.get(id);
    // Each delta copies the whole dictionary, so many small ones stand for far more work than their size.
    if (isDelta && old) this.#context.spend(old.buffers.reduce((sum, { length }) => sum + length, 0));
    this.#dictionaries.set(id, isDelta && old ? extended(field, old, values) : values);
    return undefined;
  }
}
