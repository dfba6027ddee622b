// Picks values from an array by position, which undoes dictionaries, runs and list views. The engine's own
// reader of these overruns its memory on sound input, such as a dictionary with nulls inside a list.

import { bytesFor, isSet } from './bits.js';
import { ArrowError } from './errors.js';
import type { Spend } from './validate.js';
import {
  allocate,
  INLINE_BYTES,
  type InputField,
  integers,
  isValid,
  NO_BYTES,
  type Vector,
  viewAs,
  widthOf,
} from './vector.js';

/** The position that picks a null. */
export const NOTHING = -1;
const MAX_PICKS = 2 ** 27;

function tooMany(): Error {
  return new ArrowError('limit', 'an Arrow batch stands for too many values. Write smaller batches.');
}

function bitmap(length: number, isOn: (index: number) => boolean): [bits: Uint8Array, clear: number] {
  const bits = allocate(bytesFor(length));
  let clear = 0;
  for (let i = 0; i < length; i++) {
    if (isOn(i)) bits[i >>> 3] = (bits[i >>> 3] as number) | (1 << (i & 7));
    else clear++;
  }
  return [bits, clear];
}

/** Text or bytes as views, so that picking one copies sixteen bytes however long it is. */
export function asViews(format: string, vector: Vector): Vector {
  const [validity = NO_BYTES, ends, data = NO_BYTES] = vector.buffers;
  if (data.length >= 2 ** 31) throw tooMany();
  const offsets = integers(/[UZ]/.test(format) ? 'l' : 'i', ends);
  const views = allocate(16 * vector.length);
  const words = viewAs(Int32Array, views);
  for (let i = 0; i < vector.length; i++) {
    const start = offsets[i] as number;
    const size = isValid(vector, i) ? (offsets[i + 1] as number) - start : 0;
    words[4 * i] = size;
    views.set(data.subarray(start, start + (size > INLINE_BYTES ? 4 : size)), 16 * i + 4);
    if (size > INLINE_BYTES) words[4 * i + 3] = start;
  }
  return { ...vector, buffers: [validity, views, data] };
}

function takeFixed(source: Uint8Array | undefined, width: number, picks: Int32Array): Uint8Array {
  if (picks.length * width >= 2 ** 31) throw tooMany();
  const target = allocate(picks.length * width);
  const [from, to, step] =
    width % 4 === 0
      ? [viewAs(Int32Array, source), viewAs(Int32Array, target), width / 4]
      : [source ?? NO_BYTES, target, width];
  for (let i = 0; i < picks.length; i++) {
    const start = (picks[i] as number) * step;
    for (let part = 0; start >= 0 && part < step; part++) to[i * step + part] = from[start + part] as number;
  }
  return target;
}

/** The offsets and the child of `length` lists, each some consecutive values of `child`. */
export function takeLists(
  field: InputField,
  child: Vector,
  length: number,
  extentOf: (index: number) => [start: number, size: number],
  spend: Spend,
): [offsets: Uint8Array, child: Vector] {
  const offsets = allocate(4 * length + 4);
  const ends = viewAs(Int32Array, offsets);
  let total = 0;
  for (let i = 0; i < length; i++) {
    total += extentOf(i)[1];
    if (total > MAX_PICKS) throw tooMany();
    ends[i + 1] = total;
  }
  spend(4 * total);
  const picks = new Int32Array(total);
  for (let i = 0, at = 0; i < length; i++) {
    for (let [from] = extentOf(i); at < (ends[i + 1] as number); ) picks[at++] = from++;
  }
  return [offsets, take(field, child, picks, spend)];
}

/** `field` has no dictionary, and its text is views and its lists are plain, all the way down. */
export function take(field: InputField, vector: Vector, picks: Int32Array, spend: Spend): Vector {
  const { length } = picks;
  const isPresent = (i: number): boolean => picks[i] !== NOTHING && isValid(vector, picks[i] as number);
  const [validity, nullCount] =
    vector.nullCount > 0 || picks.includes(NOTHING) ? bitmap(length, isPresent) : [NO_BYTES, 0];
  const taken = (buffers: Uint8Array[], children: Vector[] = []): Vector => ({
    length,
    nullCount,
    buffers: [nullCount > 0 ? validity : NO_BYTES, ...buffers],
    children,
  });
  const [, values = NO_BYTES, ...data] = vector.buffers;
  const width = widthOf(field.format);
  if (width !== undefined) {
    if (width > 16) spend(length * width);
    return taken([takeFixed(values, width, picks), ...data]);
  }
  if (field.format === 'b')
    return taken([bitmap(length, (i) => isPresent(i) && isSet(values, picks[i] as number))[0]]);
  if (field.format === '+s') {
    spend(length * field.children.length);
    return taken(
      [],
      field.children.map((member, i) => take(member, vector.children[i] as Vector, picks, spend)),
    );
  }
  const ends = viewAs(Int32Array, values);
  const extentOf = (i: number): [number, number] => {
    const start = ends[picks[i] as number] ?? 0;
    return [start, isPresent(i) ? (ends[(picks[i] as number) + 1] as number) - start : 0];
  };
  const [offsets, child] = takeLists(
    field.children[0] as InputField,
    vector.children[0] as Vector,
    length,
    extentOf,
    spend,
  );
  return taken([offsets], [child]);
}
