// What the host of a shared library must do for it, since this folder knows no engine.
import { FlightcaseError } from '../../error.js';

/**
 * Has the engine pull the ArrowArrayStream at an address into a Parquet file. It does not release the stream.
 * It throws a `StreamFailure` when the fault is the stream's.
 */
export type StreamWriter = (stream: bigint, path: string, signal?: AbortSignal) => Promise<void>;

/** An ArrowArrayStream did not give its next batch. */
export class StreamFailure extends FlightcaseError {
  /** `reason` is in the words of the stream's producer, and may hold a secret or control characters. */
  constructor(
    readonly reason: string,
    cause: FlightcaseError,
  ) {
    super(cause.code, cause.message, { cause });
  }
}
