import { FailedCall, Fault, OutputEnded, printable, strayText, tooLarge } from './fault.js';
import { StreamCheck } from './stream-check.js';

const OPEN_BRACE = 0x7b;
const NEWLINE = 0x0a;
const BLANKS = Buffer.from(' \t\r\n');
/** A reply becomes one string, and V8 has none much longer. */
const MAX_LINE_BYTES = 500 * 1024 ** 2;
const NOTHING = Buffer.alloc(0);

/** Reads replies and frames from a plug-in's output, however the pipe cuts it up. It throws only a `Fault`. */
export class ReplyReader {
  #held: Buffer = NOTHING;

  /** `next` gives the next piece of output, and nothing at its end. */
  constructor(
    private readonly next: () => Promise<Buffer | undefined>,
    private readonly maxBytes: number,
  ) {}

  /** The result of call `id`. An error for an earlier call counts too: `accumulate` has no other way to fail. */
  async reply(id: number): Promise<unknown> {
    const line = await this.#line();
    const message = parse(line);
    if (message?.error) {
      const failure = failureOf(message.error);
      throw message.id === id ? failure : new LateFailure(failure.message);
    }
    if (!message || !('result' in message || 'id' in message)) throw strayText(line, 'a reply');
    if (message.id !== id) {
      throw new Fault('invalid', `answered call ${id} with another id. A reply must repeat its call's id.`);
    }
    return message.result ?? null;
  }

  /**
   * Hands the Arrow IPC stream of one frame to `take` piece by piece, and gives its number of rows, or
   * nothing for an empty frame. A chunked frame is any number of parts and then an empty one.
   */
  async frame(isChunked: boolean, take: (piece: Buffer) => unknown): Promise<number | undefined> {
    let length = await this.#length(isChunked);
    if (length === 0) return undefined;
    const check = new StreamCheck();
    while (length > 0) {
      for (let left = length; left > 0; ) {
        if (!(await this.#hold(1))) throw new OutputEnded(`the last ${left} of a frame's ${length} bytes`);
        const piece = this.#take(left);
        left -= piece.length;
        check.push(piece);
        await take(piece);
      }
      length = isChunked ? await this.#length(true) : 0;
    }
    return check.finish();
  }

  /** All the output that is left. */
  async rest(): Promise<Buffer> {
    return this.#gather(() => -1);
  }

  async #length(isChunked: boolean): Promise<number> {
    if (!(await this.#hold(4))) throw new OutputEnded('a frame');
    const length = this.#held.readUInt32BE();
    // Text reads as a length of 144 MiB or more, which no chunk has. Where a whole frame may be that long,
    // the marker that opens every Arrow stream tells the two apart.
    if (this.#held.subarray(0, 4).every((byte) => byte >= 0x09 && byte < 0x7f)) {
      const isStream = !isChunked && (await this.#hold(5)) && this.#held[4] === 0xff;
      if (!isStream) throw await this.#textForFrame();
    }
    if (length > this.maxBytes) throw tooLarge(`a frame of ${length} bytes`, this.maxBytes);
    this.#take(4);
    return length;
  }

  async #textForFrame(): Promise<Fault> {
    if (this.#held[0] !== OPEN_BRACE) return strayText(this.#held, 'a frame');
    const line = await this.#line();
    const error = parse(line)?.error;
    return error ? failureOf(error) : strayText(line, 'a frame');
  }

  async #line(): Promise<Buffer> {
    for (;;) {
      if (!(await this.#hold(1))) throw new OutputEnded('a reply');
      const start = this.#held.findIndex((byte) => !BLANKS.includes(byte));
      this.#take(start < 0 ? this.#held.length : start);
      if (start >= 0) break;
    }
    // Without waiting for the end of the line, which a prompt or a progress bar never sends.
    if (this.#held[0] !== OPEN_BRACE) throw strayText(this.#held, 'a reply');
    const line = await this.#gather((bytes) => bytes.indexOf(NEWLINE));
    if (line.at(-1) !== NEWLINE) throw new OutputEnded('the end of a reply');
    return line;
  }

  /** The output up to and with the byte that `findLast` finds, or to its end. */
  async #gather(findLast: (bytes: Buffer) => number): Promise<Buffer> {
    const limit = Math.min(this.maxBytes, MAX_LINE_BYTES);
    const pieces: Buffer[] = [];
    for (let size = 0, last = -1; last < 0 && (await this.#hold(1)); ) {
      last = findLast(this.#held);
      const piece = this.#take(last < 0 ? this.#held.length : last + 1);
      size += piece.length;
      if (size > limit) throw tooLarge('a message that is too long', limit);
      pieces.push(piece);
    }
    return Buffer.concat(pieces);
  }

  /** Whether `count` bytes could be had before the output ended. */
  async #hold(count: number): Promise<boolean> {
    while (this.#held.length < count) {
      const piece = await this.next();
      if (!piece) return false;
      this.#held = this.#held.length === 0 ? piece : Buffer.concat([this.#held, piece]);
    }
    return true;
  }

  #take(most: number): Buffer {
    const piece = this.#held.subarray(0, most);
    this.#held = this.#held.subarray(piece.length);
    return piece;
  }
}

/** An error that came in place of the reply to a later call, which is still due. */
export class LateFailure extends Fault {
  constructor(message: string) {
    super('invalid', message);
  }
}

function parse(line: Buffer): Record<string, unknown> | undefined {
  try {
    return JSON.parse(line.toString());
  } catch {
    return undefined;
  }
}

function failureOf(error: unknown): FailedCall {
  const { message, code }: { message?: unknown; code?: unknown } = Object(error);
  const text = typeof message === 'string' ? message : JSON.stringify(error);
  return new FailedCall(`failed: ${printable(text.slice(0, 2000))}`, code);
}
