// Unpacks the LZ4 frame format into memory of a known size, which no input can make it leave.
import { malformed } from './errors.js';

const MAGIC = 0x184d2204;
const FLAGS = { dictionary: 1, checksum: 4, size: 8, blockChecksums: 16 };
/** Below this, a loop is quicker than a call. */
const SHORT_COPY = 24;

function broken(): Error {
  return malformed('a buffer is not valid LZ4');
}

/** Unpacks the block from `from` to `end`, and gives the new length of the output. */
function unpackBlock(
  source: Uint8Array,
  from: number,
  end: number,
  target: Uint8Array,
  start: number,
): number {
  let at = from;
  let to = start;
  while (at < end) {
    const token = source[at++] as number;
    let literals = token >>> 4;
    for (let more = literals === 15; more && at < end; more = source[at++] === 255)
      literals += source[at] as number;
    if (at + literals > end || to + literals > target.length) throw broken();
    if (literals < SHORT_COPY) for (let i = 0; i < literals; i++) target[to + i] = source[at + i] as number;
    else target.set(source.subarray(at, at + literals), to);
    at += literals;
    to += literals;
    if (at === end) break;

    const distance = (source[at] as number) | ((source[at + 1] as number) << 8);
    at += 2;
    let length = (token & 15) + 4;
    for (let more = length === 19; more && at < end; more = source[at++] === 255)
      length += source[at] as number;
    if (at > end || distance === 0 || distance > to || to + length > target.length) throw broken();
    // A match may overlap what it writes, which repeats a pattern.
    if (length >= SHORT_COPY && distance >= length)
      target.copyWithin(to, to - distance, to - distance + length);
    else for (let i = to; i < to + length; i++) target[i] = target[i - distance] as number;
    to += length;
  }
  return to;
}

/** Fills `target`, exactly. */
export function unpackLz4(source: Uint8Array, target: Uint8Array): void {
  const view = new DataView(source.buffer, source.byteOffset, source.length);
  const word = (at: number): number => {
    if (at + 4 > source.length) throw broken();
    return view.getUint32(at, true);
  };
  const has = (flag: number): boolean => ((source[4] ?? 0) & flag) !== 0;
  if (word(0) !== MAGIC || has(FLAGS.dictionary)) throw broken();
  let to = 0;
  for (let at = has(FLAGS.size) ? 15 : 7; word(at) !== 0; ) {
    const isStored = word(at) >>> 31 === 1;
    const [from, end] = [at + 4, at + 4 + (word(at) & 0x7fffffff)];
    if (end > source.length || (isStored && to + end - from > target.length)) throw broken();
    if (isStored) target.set(source.subarray(from, end), to);
    to = isStored ? to + end - from : unpackBlock(source, from, end, target, to);
    at = has(FLAGS.blockChecksums) ? end + 4 : end;
  }
  if (to !== target.length) throw broken();
}
