// What a door tells the service about itself, and about each request that it passes on.
import type { FlightcaseError } from '../../connectors/error.js';

/** A protocol that clients reach the service by. */
export interface Door {
  /** What the log and the metrics call the end of a request, such as `OK` or `NOT_FOUND`. */
  statusName(error: FlightcaseError | undefined): string;
  /** The message of a commit for which the client gives none. */
  commitMessage: string;
}

export interface Connection {
  /** The client's IP address. */
  address: string;
  /** Differs from that of every other connection. */
  id: string;
  isOpen: boolean;
}

/** Whoever is logging in. */
export interface Peer {
  connection: Connection;
  /** The common name in the client's certificate, under mutual TLS. */
  certificateName(): string | undefined;
  /** Aborts when the client cancels or vanishes. */
  signal: AbortSignal;
}

/** A request as a door has received it. */
export interface Incoming extends Peer {
  /** The door's own name for what is asked, such as `DoGet`. */
  method: string;
  /** Makes `signal` abort. */
  abort(reason: FlightcaseError): void;
}

/** What the log and the metrics will say of a request. Whoever learns one of these fills it in. */
export interface Facts {
  sql?: string;
  /** The rows that were sent. */
  rows?: number;
  /** The rows that a change has affected. */
  written?: number;
  /** It asked for nothing but to log in. */
  isLogin?: boolean;
}

/** A request that is being answered. */
export interface Request {
  /** Aborts on a cancellation or a time-out. */
  signal: AbortSignal;
  facts: Facts;
}

/** A request that has been answered. */
export interface EndedRequest {
  method: string;
  status: string;
  address: string;
  /** None, if the login was refused. */
  user: string | undefined;
  milliseconds: number;
  facts: Facts;
  /** What went wrong, and what the client was told of it. */
  failure?: { cause: unknown; told: FlightcaseError };
}
