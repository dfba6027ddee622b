import type { Scope } from '../query/resolve.js';
import type { HeadStart } from './head-starts.js';
import type { FlightDescriptor } from './messages.js';

/** Rows that a client can ask for. Making one runs no query. */
export interface Flight {
  /** As Flight's own messages carry it. */
  schema: Uint8Array;
  rowCount?: number;
  /** What its ticket must ask for, where the client's own descriptor could mean something else by then. */
  descriptor?: Partial<FlightDescriptor>;
  /** The versions that its ticket must name, where they are not those that it was asked for on. */
  scope?: Scope;
  /** They tell what a command has done. The ticket carries them, so that using it runs nothing. */
  isFinished?: boolean;
  /** Runs it now, where that is likely to be cheap and can have no other effect. */
  headStart?: HeadStart;
  /** FlightData messages: the schema, and then the batches. Each is freed once it is sent, so none may be kept. */
  data(): AsyncIterable<Uint8Array>;
}
