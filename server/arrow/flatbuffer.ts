// Reads flatbuffers that cannot be trusted. The flatbuffers package reads zeros beyond the end of its
// bytes, and believes any count; here both are errors.
import { malformed } from './errors.js';

/** The error for IPC bytes that break the format. `cause` is a clause. */
export class FlatTable {
  private constructor(
    private readonly bytes: Buffer,
    private readonly at: number,
  ) {}

  static root(bytes: Uint8Array): FlatTable {
    const start = new FlatTable(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), 0);
    return new FlatTable(start.bytes, start.#follow(0));
  }

  #within(at: number, size: number): number {
    if (at < 0 || at + size > this.bytes.length) throw malformed('a message points outside itself');
    return at;
  }

  #int(at: number, size: number): number {
    this.#within(at, size);
    return size === 8 ? Number(this.bytes.readBigInt64LE(at)) : this.bytes.readIntLE(at, size);
  }

  #follow(at: number): number {
    return at + (this.#int(at, 4) >>> 0);
  }

  /** Where a member lies, if it is present. */
  #member(slot: number): number | undefined {
    const slots = this.at - this.#int(this.at, 4);
    const offset = 4 + 2 * slot < this.#int(slots, 2) ? this.#int(slots + 4 + 2 * slot, 2) & 0xffff : 0;
    return offset === 0 ? undefined : this.at + offset;
  }

  /** Where each item of a vector lies. */
  #items(slot: number, size: number): { start: number; count: number } {
    const member = this.#member(slot);
    if (member === undefined) return { start: 0, count: 0 };
    const head = this.#follow(member);
    const count = this.#int(head, 4) >>> 0;
    return { start: this.#within(head + 4, count * size), count };
  }

  /** A signed number of `size` bytes. */
  int(slot: number, size: 1 | 2 | 4 | 8, otherwise = 0): number {
    const member = this.#member(slot);
    return member === undefined ? otherwise : this.#int(member, size);
  }

  /** At most the first `limit` bytes of a string. */
  text(slot: number, limit = 64 * 1024): string {
    const { start, count } = this.#items(slot, 1);
    return this.bytes.toString('utf8', start, start + Math.min(count, limit));
  }

  table(slot: number): FlatTable | undefined {
    const member = this.#member(slot);
    return member === undefined ? undefined : new FlatTable(this.bytes, this.#follow(member));
  }

  *tables(slot: number): Generator<FlatTable> {
    const { start, count } = this.#items(slot, 4);
    for (let i = 0; i < count; i++) yield new FlatTable(this.bytes, this.#follow(start + 4 * i));
  }

  /** A vector of structs that are each `width` 64-bit numbers, as one run of numbers. */
  longs(slot: number, width: number): number[] {
    const { start, count } = this.#items(slot, 8 * width);
    return Array.from({ length: count * width }, (_, i) => this.#int(start + 8 * i, 8));
  }
}
