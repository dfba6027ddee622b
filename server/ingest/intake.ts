import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { abortError, type ErrorCode, FlightcaseError } from '../../connectors/error.js';
import { type Limits, limitError } from '../config/limits.js';
import { writeParquet } from '../executor/parquet.js';
import type { IngestContext } from './contract.js';
import type { ReadOptions } from './read-options.js';

/** Small enough that no reader holds the main thread for more than a few milliseconds. */
const CHUNK_BYTES = 256 * 1024;

/** The error for a file that cannot be read. */
export class FileRefusal extends FlightcaseError {
  constructor(
    code: ErrorCode,
    message: string,
    /** Where in the file the message says that the fault is, such as "line 3". */
    readonly place?: string,
  ) {
    super(code, message);
  }
}

/** The reading of one file: its options, what there is to say about it, and the files made on the way. */
export class Intake {
  notices: string[] = [];

  constructor(
    readonly name: string,
    readonly options: ReadOptions,
    readonly context: IngestContext,
    /** The content type that it was served with. */
    readonly contentType?: string,
    private readonly temporaries = new Set<string>(),
  ) {}

  /** The reading of a file inside this one. */
  entry(name: string): Intake {
    return new Intake(`${name} in ${this.name}`, this.options, this.context, undefined, this.temporaries);
  }

  note(notice: string): void {
    this.notices.push(notice);
  }

  /** The error for this file. `cause` continues a sentence, and `place` is such as "line 3". */
  refusal(cause: string, place?: string, code: ErrorCode = 'invalid'): FileRefusal {
    return new FileRefusal(code, `Cannot read ${this.name}${place ? `, ${place}` : ''}: ${cause}`, place);
  }

  overLimit(what: string, key: keyof Limits, place?: string): FlightcaseError {
    return this.refusal(limitError(what, key, this.context.limits).message, place, 'limit');
  }

  checkWidth(columns: number): void {
    if (columns > this.context.limits.max_columns)
      throw this.overLimit('it has too many columns', 'max_columns');
  }

  stopIfCancelled(): void {
    if (this.context.signal?.aborted) throw abortError(this.context.signal);
  }

  /** A path for a new file, which `discard` removes. */
  temporary(extension: string): string {
    const path = join(this.context.scratch, `${randomUUID()}.${extension}`);
    this.temporaries.add(path);
    return path;
  }

  async remove(temporary: string): Promise<void> {
    this.temporaries.delete(temporary);
    await rm(temporary, { force: true });
  }

  async discard(kept: readonly string[]): Promise<void> {
    for (const path of kept) this.temporaries.delete(path);
    for (const path of this.temporaries) await this.remove(path);
  }

  async *chunks(path: string, size = CHUNK_BYTES): AsyncGenerator<Buffer> {
    for await (const chunk of createReadStream(path, { highWaterMark: size })) {
      this.stopIfCancelled();
      yield chunk;
    }
  }

  rows<T>(sql: string): Promise<T[]> {
    return this.context.database.rows<T>(sql, { signal: this.context.signal });
  }

  /** Writes a query's rows to a new Parquet file. */
  async write(query: string): Promise<string> {
    const { database, signal, onProgress } = this.context;
    const path = this.temporary('parquet');
    await writeParquet(database, query, path, { signal, onProgress });
    return path;
  }
}

/** Up to `length` bytes from the start of a file or, when it is negative, from its end. */
export async function peek(path: string, length: number): Promise<Buffer> {
  const file = await open(path);
  try {
    const { size } = await file.stat();
    const bytes = Buffer.alloc(Math.min(size, Math.abs(length)));
    await file.read(bytes, 0, bytes.length, length < 0 ? size - bytes.length : 0);
    return bytes;
  } finally {
    await file.close();
  }
}
