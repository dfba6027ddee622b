// The engine believes every length, offset and index of an Arrow array, and a wrong one ends the process.
// So each array from outside is checked in full here, children first, before native code sees it.
import { isAscii, isUtf8 } from 'node:buffer';
import { bytesFor, forEachClear } from './bits.js';
import { malformed } from './errors.js';
import { decimalDigits } from './field.js';
import {
  allocate,
  bigAt,
  INLINE_BYTES,
  type InputField,
  integers,
  isValid,
  NO_BYTES,
  type Vector,
  viewAs,
  widthOf,
} from './vector.js';

const DAY_LENGTHS: Readonly<Record<string, number>> = { tts: 86_400, ttm: 864e5, ttu: 864e8, ttn: 864e11 };

function ensure(condition: boolean, cause: string): void {
  if (!condition) throw malformed(cause);
}

/** Cuts a buffer to the size that its array needs. */
function exactly(vector: Vector, index: number, size: number): Uint8Array {
  const buffer = vector.buffers[index] ?? NO_BYTES;
  ensure(buffer.length >= size, 'a buffer is shorter than its array');
  vector.buffers[index] = buffer.subarray(0, size);
  return vector.buffers[index];
}

/** The slots of nulls may hold anything, and the engine converts them along with the rest. */
function clearNulls(
  { nullCount, buffers: [validity = NO_BYTES, values = NO_BYTES], length }: Vector,
  width: number,
): void {
  if (nullCount === 0) return;
  forEachClear(validity, length, (i) => {
    for (let at = i * width; at < (i + 1) * width; at++) values[at] = 0;
  });
}

function checkValidity(vector: Vector): void {
  if (vector.nullCount === 0) {
    vector.buffers[0] = NO_BYTES;
    return;
  }
  let nulls = 0;
  forEachClear(exactly(vector, 0, bytesFor(vector.length)), vector.length, () => nulls++);
  ensure(nulls === vector.nullCount, 'a count of nulls is wrong');
}

function checkOffsets(vector: Vector, isLarge: boolean, limit: number): ArrayLike<number> {
  if (vector.length === 0) vector.buffers[1] = allocate(8);
  const offsets = integers(isLarge ? 'l' : 'i', exactly(vector, 1, (vector.length + 1) * (isLarge ? 8 : 4)));
  let last = 0;
  for (let i = 0; i < offsets.length; i++) {
    const offset = offsets[i] as number;
    if (offset < last) throw malformed('offsets run backwards');
    last = offset;
  }
  ensure(last <= limit, 'an offset points outside its values');
  return offsets;
}

function checkText(vector: Vector, offsets: ArrayLike<number>, bytes: Uint8Array): void {
  const all = bytes.subarray(offsets[0], offsets[vector.length]);
  if (isAscii(all)) return;
  const isSound = isUtf8(all);
  for (let i = 0; i < vector.length; i++) {
    const [start = 0, end = 0] = [offsets[i], offsets[i + 1]];
    // In sound text, a value is sound unless it starts or ends inside a character.
    if (isSound && ((bytes[start] ?? 0) & 0xc0) !== 0x80 && ((bytes[end] ?? 0) & 0xc0) !== 0x80) continue;
    ensure(!isValid(vector, i) || isUtf8(bytes.subarray(start, end)), 'text is not UTF-8');
  }
}

function checkViews(vector: Vector, isText: boolean, spend: Spend): void {
  const [, bytes = NO_BYTES, ...data] = vector.buffers;
  const words = viewAs(Int32Array, bytes);
  const needsCheck = data.map((buffer) => isText && !isAscii(buffer));
  let total = 0;
  for (let i = 0; i < vector.length; i++) {
    const size = words[4 * i] as number;
    const source = words[4 * i + 2] as number;
    const start = words[4 * i + 3] as number;
    if (size >= 0 && size <= INLINE_BYTES) {
      const isPlain = !isText || (((words[4 * i + 1] as number) | source | start) & 0x80808080) === 0;
      ensure(isPlain || isUtf8(bytes.subarray(16 * i + 4, 16 * i + 4 + size)), 'text is not UTF-8');
      continue;
    }
    const buffer = data[source];
    if (!buffer || size < 0 || start < 0 || start + size > buffer.length)
      throw malformed('a view points outside its buffers');
    // Views may overlap, so they can stand for far more than they take.
    if (needsCheck[source]) spend(size);
    else total += size;
    ensure(!needsCheck[source] || isUtf8(buffer.subarray(start, start + size)), 'text is not UTF-8');
  }
  spend(total);
}

function checkRange(vector: Vector, values: ArrayLike<number>, limit: number, cause: string): void {
  for (let i = 0; i < vector.length; i++) {
    const value = values[i] as number;
    if ((value < 0 || value >= limit) && isValid(vector, i)) throw malformed(cause);
  }
}

function checkDecimals(vector: Vector, bytes: Uint8Array, width: number, precision: number): void {
  const words = viewAs(Int32Array, bytes);
  const [step, limit] = [width / 4, 10 ** precision];
  for (let i = 0; i < vector.length; i++) {
    let near = words[(i + 1) * step - 1] as number;
    for (let at = (i + 1) * step - 2; at >= i * step; at--)
      near = near * 2 ** 32 + ((words[at] as number) >>> 0);
    if (Math.abs(near) < limit * 0.999) continue;
    const exact = bigAt(bytes, width, i);
    ensure(
      (exact < 0n ? -exact : exact) < 10n ** BigInt(precision),
      'a decimal has more digits than its type',
    );
  }
}

function checkFixed({ format, dictionary }: InputField, vector: Vector, width: number, spend: Spend): void {
  const bytes = exactly(vector, 1, vector.length * width);
  if (dictionary || !/^([cCsSiIlLefg]$|w:)/.test(format)) clearNulls(vector, width);
  if (dictionary) {
    checkRange(
      vector,
      integers(format, bytes),
      vector.dictionary?.length ?? 0,
      'an index points outside its dictionary',
    );
  } else if (format.startsWith('v')) {
    checkViews(vector, format === 'vu', spend);
  } else if (format.startsWith('d:')) {
    checkDecimals(vector, bytes, width, decimalDigits(format).precision);
  } else if (format.startsWith('tt')) {
    checkRange(
      vector,
      integers(width === 4 ? 'i' : 'l', bytes),
      (DAY_LENGTHS[format] ?? 0) + 1,
      'a time lies outside the day',
    );
  }
}

function checkListViews(vector: Vector, isLarge: boolean, limit: number): void {
  const read = (index: number): ArrayLike<number> =>
    integers(isLarge ? 'l' : 'i', exactly(vector, index, vector.length * (isLarge ? 8 : 4)));
  const [starts, sizes] = [read(1), read(2)];
  for (let i = 0; i < vector.length; i++) {
    const [start = 0, size = 0] = [starts[i], sizes[i]];
    ensure(
      !isValid(vector, i) || (start >= 0 && size >= 0 && start + size <= limit),
      'a list points outside its values',
    );
  }
}

function checkRuns(field: InputField, vector: Vector): void {
  const [runs, values] = vector.children as [Vector, Vector];
  const ends = integers(field.children[0]?.format ?? '', runs.buffers[1]);
  ensure(runs.nullCount === 0 && values.length >= runs.length, 'runs lack their values');
  for (let i = 0; i < runs.length; i++) ensure((ends[i] ?? 0) > (ends[i - 1] ?? 0), 'runs are out of order');
  ensure((ends[runs.length - 1] ?? 0) >= vector.length, 'runs end before their array');
}

/** Is told how many bytes some data stands for, and throws if that is too many. */
export type Spend = (bytes: number) => void;

/** Checks one array whose children have been checked. Its buffers are trimmed, and its null slots may be zeroed. */
export function validate(field: InputField, vector: Vector, spend: Spend): void {
  const { format } = field;
  const { length, children } = vector;
  const [child] = children;
  const width = widthOf(format);
  if (format === 'n') return;
  if (format !== '+r') checkValidity(vector);
  if (width !== undefined) {
    checkFixed(field, vector, width, spend);
  } else if (format === '+r') {
    checkRuns(field, vector);
  } else if (format === 'b') {
    exactly(vector, 1, bytesFor(length));
  } else if (/^[uzUZ]$/.test(format)) {
    const bytes = vector.buffers[2] ?? NO_BYTES;
    const offsets = checkOffsets(vector, /[UZ]/.test(format), bytes.length);
    if (/[uU]/.test(format)) checkText(vector, offsets, bytes);
  } else if (/^\+[lLm]$/.test(format)) {
    checkOffsets(vector, format === '+L', child?.length ?? 0);
    ensure(
      format !== '+m' || (child?.nullCount === 0 && child.children[0]?.nullCount === 0),
      'a key of a map is null',
    );
  } else if (format.startsWith('+v')) {
    checkListViews(vector, format === '+vL', child?.length ?? 0);
  } else {
    const size = format === '+s' ? 1 : Number(format.slice(3));
    ensure(
      children.every((each) => each.length >= length * size),
      'a child is shorter than its parent',
    );
  }
}
