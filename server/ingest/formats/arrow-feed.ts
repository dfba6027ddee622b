// Offers an Arrow file to the engine as a stream of checked batches. Requests and replies are plain data,
// so that this can run on a thread of its own.

import { type ErrorCode, FlightcaseError, messageOf } from '../../../connectors/error.js';
import { adaptBatches } from '../../arrow/adapt.js';
import { Inexact } from '../../arrow/adapt-values.js';
import { Lender } from '../../arrow/c-export.js';
import { ArrowError } from '../../arrow/errors.js';
import { IpcDecoder } from '../../arrow/ipc-decoder.js';
import type { Vector } from '../../arrow/vector.js';
import { loadZstd } from '../../arrow/zstd.js';
import { ArrowFile } from './arrow-file.js';

/** One row group. The engine gives each batch to one thread, so a larger one is handed over in parts. */
const PART_ROWS = 122_880;

export interface FeedRequest {
  path: string;
  /** How many bytes the file may unpack to. */
  allowance: number;
  widened: ReadonlySet<number>;
}

export interface Offer {
  /** The address of an ArrowArrayStream. */
  stream: bigint;
  names: string[];
}

export interface Outcome {
  /** `clause` continues a sentence that names the file. */
  failure?: { code: ErrorCode; clause: string };
  inexact?: { column: number; notice: string };
  isOverAllowance?: boolean;
  isUnmarked?: boolean;
}

function* partsOf(batch: Vector): Generator<Vector> {
  for (let offset = 0; offset < batch.length; offset += PART_ROWS) {
    const length = Math.min(PART_ROWS, batch.length - offset);
    yield { ...batch, length, children: batch.children.map((child) => ({ ...child, offset, length })) };
  }
}

/** Keeps the offer open until `use` ends, which must not reject. */
export async function feed(request: FeedRequest, use: (offer: Offer) => Promise<void>): Promise<Outcome> {
  const outcome: Outcome = {};
  const fail = (error: unknown): void => {
    if (error instanceof Inexact) outcome.inexact = { column: error.column, notice: error.notice };
    outcome.failure ??= {
      code: error instanceof FlightcaseError ? error.code : 'internal',
      clause: error instanceof ArrowError ? error.clause : messageOf(error),
    };
  };
  let spent = 0;
  const spend = (bytes: number): void => {
    spent += bytes;
    outcome.isOverAllowance = spent > request.allowance;
    if (outcome.isOverAllowance) throw new ArrowError('limit', 'the Arrow data unpacks to too much.');
  };
  await loadZstd();
  const file = new ArrowFile(request.path);
  try {
    const decoder = new IpcDecoder(file.schema(), spend);
    const adapter = adaptBatches(decoder.fields, { spend, widened: request.widened });
    const origins = new WeakMap<Vector, { body: Uint8Array; partsLeft: number }>();
    function* batches(): Generator<Vector> {
      for (const [message, body] of file.messages()) {
        const batch = decoder.read(message, body);
        const parts = batch ? [...partsOf(adapter.convert(batch))] : [];
        const origin = { body, partsLeft: parts.length };
        for (const part of parts) origins.set(part, origin);
        yield* parts;
      }
    }
    // A body's memory is reused once the engine has released all its parts. A dictionary's has none, and so is kept.
    const lender = new Lender(adapter.field, (part) => {
      const origin = origins.get(part);
      if (origin && --origin.partsLeft === 0) file.recycle(origin.body);
    });
    await use({ stream: lender.stream(batches(), fail), names: decoder.fields.map(({ name }) => name) });
    await lender.close();
  } catch (error) {
    fail(error);
  } finally {
    file.close();
  }
  return { ...outcome, isUnmarked: file.isUnmarked };
}
