// Turns frames into JavaScript values, for small results and for output as text. Streams to
// clients never come this way.
import { isSet } from './bits.js';
import { decimalDigits, type Field, layoutOf } from './field.js';
import type { Frame } from './frame.js';
import * as text from './text.js';

/**
 * An exact value. 64-bit integers and whole decimals are bigints. Other decimals are their digits as
 * text, and dates, times and intervals are ISO 8601 text.
 */
export type Value =
  | null
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | Value[]
  | Map<Value, Value>
  | { [name: string]: Value };

export type Row = Record<string, Value>;

/** Gives the value at a position of one array. */
type ValueAt = (index: number) => Value;

/** A frame's values, as one array for each row. */
export function readRows(fields: readonly Field[], frame: Frame): Value[][] {
  const columns = readers(fields, frame);
  return Array.from({ length: frame.rows }, (_, row) => columns.map((read) => read(row)));
}

/** A frame's values, as one object for each row. */
export function readObjects(fields: readonly Field[], frame: Frame): Row[] {
  const names = distinctNames(fields);
  return readRows(fields, frame).map((row) =>
    Object.fromEntries(names.map((name, i) => [name, row[i] ?? null])),
  );
}

/** The fields' names as an object's keys: a repeated name gets `_2`, `_3`, so that no value is lost. */
export function distinctNames(fields: readonly Field[]): string[] {
  const own = new Set(fields.map((field) => field.name));
  const given = new Set<string>();
  return fields.map(({ name }) => {
    let key = name;
    for (let n = 2; given.has(key) || (key !== name && own.has(key)); n++) key = `${name}_${n}`;
    given.add(key);
    return key;
  });
}

function readers(fields: readonly Field[], frame: Frame): ValueAt[] {
  let nextBuffer = 0;

  function take(): Buffer {
    const [offset = 0, length = 0] = frame.buffers.slice(nextBuffer, nextBuffer + 2);
    nextBuffer += 2;
    return Buffer.from(frame.bytes.buffer, frame.bytes.byteOffset + frame.bodyStart + offset, length);
  }

  function nullable(field: Field): ValueAt {
    if (field.format === 'n') return () => null;
    const validity = take();
    const read = present(field);
    return validity.length === 0 ? read : (i) => (isSet(validity, i) ? read(i) : null);
  }

  function present(field: Field): ValueAt {
    const layout = layoutOf(field);
    if (layout.kind === 'group') return groupReader(field, layout.size, field.children.map(nullable));
    const data = take();
    if (layout.kind === 'bits') return (i) => isSet(data, i);
    if (layout.kind === 'fixed') return fixedReader(field.format, data);
    const bounds = (i: number): [number, number] => [data.readInt32LE(i * 4), data.readInt32LE(i * 4 + 4)];
    if (layout.kind === 'list') return listReader(field, bounds, nullable(field.children[0] as Field));
    const bytes = take();
    if (field.format === 'u') return (i) => bytes.toString('utf8', ...bounds(i));
    return (i) => new Uint8Array(bytes.subarray(...bounds(i)));
  }

  return fields.map(nullable);
}

function range(read: ValueAt, [start, end]: [number, number]): Value[] {
  return Array.from({ length: end - start }, (_, i) => read(start + i));
}

function groupReader(field: Field, size: number, children: ValueAt[]): ValueAt {
  if (field.format !== '+s') return (i) => range(children[0] as ValueAt, [i * size, (i + 1) * size]);
  return (i) => Object.fromEntries(children.map((read, c) => [field.children[c]?.name, read(i)]));
}

function listReader(field: Field, bounds: (i: number) => [number, number], child: ValueAt): ValueAt {
  if (field.format === '+l') return (i) => range(child, bounds(i));
  return (i) =>
    new Map(range(child, bounds(i)).map((entry) => Object.values(entry as Row) as [Value, Value]));
}

const FIXED: Readonly<Record<string, (data: Buffer, i: number) => Value>> = {
  c: (data, i) => data.readInt8(i),
  C: (data, i) => data.readUInt8(i),
  s: (data, i) => data.readInt16LE(i * 2),
  S: (data, i) => data.readUInt16LE(i * 2),
  i: (data, i) => data.readInt32LE(i * 4),
  I: (data, i) => data.readUInt32LE(i * 4),
  l: (data, i) => data.readBigInt64LE(i * 8),
  L: (data, i) => data.readBigUInt64LE(i * 8),
  f: (data, i) => text.shortestFloat(data.readFloatLE(i * 4)),
  g: (data, i) => data.readDoubleLE(i * 8),
  tdD: (data, i) => text.dateText(data.readInt32LE(i * 4)),
  tin: (data, i) =>
    text.intervalText(
      data.readInt32LE(i * 16),
      data.readInt32LE(i * 16 + 4),
      data.readBigInt64LE(i * 16 + 8),
    ),
};

function fixedReader(format: string, data: Buffer): ValueAt {
  const read = FIXED[format];
  if (read) return (i) => read(data, i);
  if (format.startsWith('d:')) {
    const { scale } = decimalDigits(format);
    return (i) => {
      const unscaled = (data.readBigInt64LE(i * 16 + 8) << 64n) + data.readBigUInt64LE(i * 16);
      return scale === 0 ? unscaled : text.decimalText(unscaled, scale);
    };
  }
  const digits = text.UNIT_DIGITS[format.charAt(2)] ?? 0;
  if (format.startsWith('tt')) return (i) => text.timeText(data.readBigInt64LE(i * 8), digits);
  return (i) => text.timestampText(data.readBigInt64LE(i * 8), digits, format.length > 4);
}
