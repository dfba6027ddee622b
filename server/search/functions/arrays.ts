// Reads the arguments of our functions from Arrow, and makes their results.
import { bytesFor, isSet } from '../../arrow/bits.js';
import type { ArrayData } from '../../arrow/join.js';
import { aligned, allocate, type InputField, NO_BYTES, type Vector, viewAs } from '../../arrow/vector.js';

/** Gives the value of a row. */
export type ArgumentReader<T> = (row: number) => T;

/** An array with its type. */
export interface TypedVector {
  field: InputField;
  vector: Vector;
}

export function isNull(array: ArrayData, row: number): boolean {
  return (
    array.mayHaveNulls && !isSet(array.buffer(0, bytesFor(array.offset + array.length)), array.offset + row)
  );
}

/** The values of an INTEGER array, or with `extra` 1 the offsets of a text or a list. */
export function integersOf(array: ArrayData, extra = 0): Int32Array {
  const size = array.offset + array.length + extra;
  return viewAs(Int32Array, array.buffer(1, array.length > 0 ? 4 * size : 0)).subarray(array.offset, size);
}

export function integerReader(array: ArrayData): ArgumentReader<number> {
  const values = integersOf(array);
  return (row) => values[row] as number;
}

export function textReader(array: ArrayData): ArgumentReader<string> {
  const offsets = integersOf(array, 1);
  const { buffer, byteOffset, length } = array.buffer(2, offsets.at(-1) ?? 0);
  const bytes = Buffer.from(buffer, byteOffset, length);
  return (row) => bytes.toString('utf8', offsets[row], offsets[row + 1]);
}

/**
 * Reads a column of lists. `items` is given the array of all lists' items, and gives a function that reads a range
 * of them.
 */
export function listReader<T>(
  array: ArrayData,
  items: (child: ArrayData) => (start: number, end: number) => T,
): ArgumentReader<T> {
  const offsets = integersOf(array, 1);
  const between = items(array.children[0] as ArrayData);
  return (row) => between(offsets[row] as number, offsets[row + 1] as number);
}

export function integerItems(child: ArrayData): (start: number, end: number) => Int32Array {
  const values = integersOf(child);
  return (start, end) => values.subarray(start, end);
}

/** The items of a list, each read by a reader of its own kind. */
export function itemsBy<T>(
  reader: (child: ArrayData) => ArgumentReader<T>,
): (child: ArrayData) => (start: number, end: number) => T[] {
  return (child) => {
    const read = reader(child);
    return (start, end) => Array.from({ length: end - start }, (_, i) => read(start + i));
  };
}

function typed(
  format: string,
  length: number,
  buffers: ArrayBufferView[],
  children: TypedVector[] = [],
): TypedVector {
  const bytes = buffers.map(({ buffer, byteOffset, byteLength }) =>
    aligned(new Uint8Array(buffer, byteOffset, byteLength)),
  );
  return {
    field: { name: 'item', format, nullable: true, children: children.map(({ field }) => field) },
    vector: {
      length,
      nullCount: 0,
      buffers: [NO_BYTES, ...bytes],
      children: children.map(({ vector }) => vector),
    },
  };
}

export function integers(values: ArrayLike<number>): TypedVector {
  return typed('i', values.length, [values instanceof Int32Array ? values : Int32Array.from(values)]);
}

export function doubles(values: readonly number[]): TypedVector {
  return typed('g', values.length, [Float64Array.from(values)]);
}

export function texts(values: readonly string[]): TypedVector {
  const offsets = new Int32Array(values.length + 1);
  for (const [i, value] of values.entries())
    offsets[i + 1] = (offsets[i] as number) + Buffer.byteLength(value);
  return typed('u', values.length, [offsets, Buffer.from(values.join(''))]);
}

/** Values that begin at these places of `bytes`. The last start is the end. */
export function blobs(starts: Int32Array, bytes: Uint8Array): TypedVector {
  return typed('z', starts.length - 1, [starts, bytes]);
}

/** Lists that begin at these places of `items`. The last start is the end. */
export function lists(starts: Int32Array, items: TypedVector): TypedVector {
  return typed('+l', starts.length - 1, [starts], [items]);
}

export function structs(members: Readonly<Record<string, TypedVector>>): TypedVector {
  const children = Object.entries(members).map(([name, { field, vector }]) => ({
    field: { ...field, name },
    vector,
  }));
  return typed('+s', children[0]?.vector.length ?? 0, [], children);
}

export function withNulls({ field, vector }: TypedVector, nulls: readonly boolean[]): TypedVector {
  const validity = allocate(bytesFor(nulls.length));
  for (const [i, is] of nulls.entries()) if (!is) (validity[i >> 3] as number) |= 1 << (i & 7);
  const nullCount = nulls.filter(Boolean).length;
  return {
    field,
    vector: { ...vector, nullCount, buffers: vector.buffers.with(0, nullCount > 0 ? validity : NO_BYTES) },
  };
}
