import type { ErrorCode, FlightcaseError } from '../../connectors/error.js';
import type { Status } from './call.js';

/** gRPC's statuses. Each one's code is its position. */
const STATUS_NAMES = [
  'OK',
  'CANCELLED',
  'UNKNOWN',
  'INVALID_ARGUMENT',
  'DEADLINE_EXCEEDED',
  'NOT_FOUND',
  'ALREADY_EXISTS',
  'PERMISSION_DENIED',
  'RESOURCE_EXHAUSTED',
  'FAILED_PRECONDITION',
  'ABORTED',
  'OUT_OF_RANGE',
  'UNIMPLEMENTED',
  'INTERNAL',
  'UNAVAILABLE',
  'DATA_LOSS',
  'UNAUTHENTICATED',
] as const;

const STATUS_OF: Readonly<Record<ErrorCode, (typeof STATUS_NAMES)[number]>> = {
  usage: 'INVALID_ARGUMENT',
  invalid: 'INVALID_ARGUMENT',
  not_found: 'NOT_FOUND',
  exists: 'ALREADY_EXISTS',
  conflict: 'ABORTED',
  unauthenticated: 'UNAUTHENTICATED',
  denied: 'PERMISSION_DENIED',
  limit: 'RESOURCE_EXHAUSTED',
  cancelled: 'CANCELLED',
  timeout: 'DEADLINE_EXCEEDED',
  damaged: 'DATA_LOSS',
  unsupported: 'UNIMPLEMENTED',
  unavailable: 'UNAVAILABLE',
  internal: 'INTERNAL',
};

export const OK: Status = { code: 0, message: '' };

/** Java and C++ clients drop a call whose trailers exceed 8 KB, and proxies often allow less. */
const MAX_ENCODED_LENGTH = 3500;

export function statusName(error: FlightcaseError | undefined): string {
  return error ? STATUS_OF[error.code] : 'OK';
}

export function statusOf({ code, message }: FlightcaseError): Status {
  return { code: STATUS_NAMES.indexOf(STATUS_OF[code]), message: shortened(message) };
}

/** Keeps both ends of a long message, since the cause often follows a quoted value. */
function shortened(message: string): string {
  for (let kept = MAX_ENCODED_LENGTH; ; kept = Math.floor(kept * 0.8)) {
    const text =
      message.length <= kept ? message : `${message.slice(0, kept / 2)} … ${message.slice(-kept / 2)}`;
    // The trip through UTF-8 replaces half a surrogate pair, which could not be percent-encoded.
    const sound = Buffer.from(text).toString();
    if (encodeURI(sound).length <= MAX_ENCODED_LENGTH) return sound;
  }
}
