import { FlightcaseError } from '../../../connectors/error.js';

export interface User {
  /** How they logged in and under what name, such as `user:ana`. Tickets and statements belong to this. */
  id: string;
  /** The schemas that they may see. Without this, all. */
  bundles?: readonly string[];
  /** What their credential itself claims. Other roles stand in the configuration. */
  role?: 'reader' | 'writer';
}

/** The name that their commits carry. */
export function nameOf({ id }: User): string {
  return id.slice(id.indexOf(':') + 1);
}

export function refusal(message: string, cause?: unknown): FlightcaseError {
  return new FlightcaseError('unauthenticated', message, { cause });
}
