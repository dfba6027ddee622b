// Takes the body of a RecordBatch apart into checked arrays. Slot numbers are those of Message.fbs.

import { DamagedArrow, malformed } from './errors.js';
import type { FlatTable } from './flatbuffer.js';
import { unpackLz4 } from './lz4.js';
import { type Spend, validate } from './validate.js';
import { aligned, allocate, type InputField, NO_BYTES, type Vector } from './vector.js';
import { ZstdStream } from './zstd.js';

const MAX_LENGTH = 2 ** 31 - 1;
const STORED = -1;

function unpackZstd(source: Uint8Array, target: Uint8Array): void {
  const stream = new ZstdStream();
  let size = 0;
  try {
    for (const part of stream.unpack(source)) {
      target.set(part, size);
      size += part.length;
    }
  } catch {
    size = -1;
  } finally {
    stream.close();
  }
  if (size !== target.length || !stream.isComplete) throw malformed('a buffer is not valid Zstandard');
}

function unpacked(bytes: Uint8Array, codec: number, spend: Spend): Uint8Array {
  const unpack = [unpackLz4, unpackZstd][codec];
  if (!unpack || bytes.length < 8) throw malformed('a buffer is packed in an unknown way');
  const size = Number(new DataView(bytes.buffer, bytes.byteOffset).getBigInt64(0, true));
  if (size === STORED) return bytes.subarray(8);
  if (size < 0 || size > MAX_LENGTH) throw malformed('a packed buffer has no valid size');
  spend(size);
  const target = allocate(size);
  if (size > 0) unpack(bytes.subarray(8), target);
  return target;
}

function bufferCount(format: string): number {
  if (format === 'n' || format === '+r') return 0;
  if (format === '+s' || format.startsWith('+w:')) return 1;
  return /^([uzUZ]|\+v[lL])$/.test(format) ? 3 : 2;
}

export interface BatchContext {
  dictionaries: ReadonlyMap<number, Vector>;
  spend: Spend;
}

/** A struct array of `fields`. It shares the memory of `body`, which it may change. */
export function readBatch(
  batch: FlatTable,
  body: Uint8Array,
  fields: readonly InputField[],
  context: BatchContext,
): Vector {
  const [nodes, places, viewCounts] = [
    batch.longs(1, 2).values(),
    batch.longs(2, 2).values(),
    batch.longs(4, 1).values(),
  ];
  const codec = batch.table(3)?.int(0, 1);
  let used = 0;

  function next(numbers: Iterator<number>, limit: number): number {
    const { value = -1 } = numbers.next();
    if (value < 0 || value > limit) throw malformed('a batch does not match its schema or its body');
    return value;
  }

  function buffer(): Uint8Array {
    const start = next(places, body.length);
    const size = next(places, body.length - start);
    if (size === 0) return NO_BYTES;
    // Checking an array may change it, which must not undo the check of another.
    if (start < used) throw malformed('buffers overlap');
    used = start + size;
    const bytes = body.subarray(start, used);
    return aligned(codec === undefined ? bytes : unpacked(bytes, codec, context.spend));
  }

  function read(field: InputField): Vector {
    const length = next(nodes, MAX_LENGTH);
    const nullCount = next(nodes, length);
    const count =
      bufferCount(field.format) + (field.format.startsWith('v') ? next(viewCounts, 1_000_000) : 0);
    // Such an array takes no bytes, however long it is.
    if (count < 2) context.spend(length * 4);
    const buffers = Array.from({ length: count }, buffer);
    const vector: Vector = { length, nullCount, buffers, children: field.children.map(read) };
    if (field.dictionary) {
      vector.dictionary = context.dictionaries.get(field.dictionary.id);
      if (!vector.dictionary) throw malformed('a batch comes before its dictionary');
    }
    try {
      validate(field, vector, context.spend);
    } catch (error) {
      if (!(error instanceof DamagedArrow)) throw error;
      throw malformed(`${error.detail}, in the field ${JSON.stringify(field.name)}`);
    }
    return vector;
  }

  const length = batch.int(0, 8);
  const children = fields.map(read);
  if (children.some((child) => child.length !== length))
    throw malformed('the columns of a batch differ in length');
  return { length, nullCount: 0, buffers: [NO_BYTES], children };
}
