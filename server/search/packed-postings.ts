// Pieces of postings as they wait to be sorted: a few bytes a posting, where the engine's lists take thirty.
// Each posting is its row's distance from the one before, its length, its count, and its positions, in
// numbers of seven bits a byte. No bundle stores this form.
import type { Postings } from './invert.js';

/** Pieces, one after another. The last start is the end. */
export interface Packed {
  starts: Int32Array;
  bytes: Uint8Array;
}

type PiecePostings = Omit<Postings, 'terms'>;

const NUMBERS_A_POSTING = 3;
const LONGEST_NUMBER = 5;
const MORE = 0x80;

export function pack({ starts, rows, counts, lengths, positionStarts, positions }: PiecePostings): Packed {
  const bytes = Buffer.allocUnsafeSlow(LONGEST_NUMBER * (NUMBERS_A_POSTING * rows.length + positions.length));
  const places = new Int32Array(starts.length);
  let size = 0;

  function put(number: number): void {
    let rest = number;
    for (; rest >= MORE; rest >>>= 7) bytes[size++] = rest | MORE;
    bytes[size++] = rest;
  }

  for (let piece = 1; piece < starts.length; piece++) {
    let row = 0;
    for (let posting = starts[piece - 1] as number; posting < (starts[piece] as number); posting++) {
      const first = positionStarts[posting] as number;
      const end = positionStarts[posting + 1] as number;
      put((rows[posting] as number) - row);
      put(lengths[posting] as number);
      put(2 * (counts[posting] as number) + (end > first ? 1 : 0));
      for (let at = first; at < end; at++) put(positions[at] as number);
      row = rows[posting] as number;
    }
    places[piece] = size;
  }
  return { starts: places, bytes: bytes.subarray(0, size) };
}

export function unpack({ starts: places, bytes }: Packed): PiecePostings {
  let at = places[0] as number;
  const size = (places.at(-1) as number) - at;
  const most = Math.floor(size / NUMBERS_A_POSTING);
  const [rows, counts, lengths] = [new Int32Array(most), new Int32Array(most), new Int32Array(most)];
  const [positionStarts, positions] = [new Int32Array(most + 1), new Int32Array(size)];
  const starts = new Int32Array(places.length);
  let posting = 0;
  let position = 0;

  function next(): number {
    let number = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = bytes[at++] as number;
      number |= (byte & ~MORE) << shift;
      if (byte < MORE) return number;
    }
  }

  for (let piece = 1; piece < places.length; piece++) {
    for (let row = 0; at < (places[piece] as number); positionStarts[++posting] = position) {
      row += next();
      rows[posting] = row;
      lengths[posting] = next();
      const marked = next();
      counts[posting] = marked >>> 1;
      for (let left = marked & 1 ? marked >>> 1 : 0; left > 0; left--) positions[position++] = next();
    }
    starts[piece] = posting;
  }
  return {
    starts,
    rows: rows.subarray(0, posting),
    counts: counts.subarray(0, posting),
    lengths: lengths.subarray(0, posting),
    positionStarts: positionStarts.subarray(0, posting + 1),
    positions: positions.subarray(0, position),
  };
}
