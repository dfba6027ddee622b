// A gRPC call as neutral values, so that no code but the transport knows the library.
import type { Incoming } from '../service/request.js';

/** When its `signal` aborts, reading and sending fail. */
export interface Call extends Incoming {
  /** The values of a request header. */
  headers(name: string): string[];
  /** Sets a response header. They leave with the first response. */
  setHeader(name: string, value: string): void;
  /** The encoded requests. Nothing is read from the network before it is asked for. */
  requests: AsyncIterable<Uint8Array>;
  /** Sends an encoded response, and resolves when the network is ready for another. Its bytes are gone after that. */
  send(response: Uint8Array): Promise<void>;
}

export interface Status {
  code: number;
  message: string;
}
