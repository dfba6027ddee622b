import { type ErrorCode, FlightcaseError } from '../../connectors/error.js';

/** Arrow data that cannot be taken in. */
export class ArrowError extends FlightcaseError {
  /** `clause` is the message as it continues a sentence, such as one that names the file. */
  constructor(
    code: ErrorCode,
    readonly clause: string,
  ) {
    super(code, clause.charAt(0).toUpperCase() + clause.slice(1));
  }
}

/** Arrow data that breaks the rules of the format. */
export class DamagedArrow extends ArrowError {
  constructor(readonly detail: string) {
    super('invalid', `the Arrow data is damaged: ${detail}.`);
  }
}

export function malformed(detail: string): DamagedArrow {
  return new DamagedArrow(detail);
}
