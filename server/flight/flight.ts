import type { Pin } from '../query/planning.js';
import type { HeadStart } from './head-starts.js';
import type { FlightDescriptor } from './messages.js';

/** Rows that a client can ask for. Making one runs no query. */
export interface Flight {
  /** As Flight's own messages carry it. */
  schema: Uint8Array;
  rowCount?: number;
  /** The editions that it reads, which its ticket names. */
  pins?: readonly Pin[];
  /** What its ticket must ask for, where the client's own descriptor could mean something else by then. */
  descriptor?: Partial<FlightDescriptor>;
  /** The default schema that its ticket must name, where that is not the client's. */
  defaultSchema?: string;
  /** They tell what a command has done. The ticket carries them, so that using it runs nothing. */
  isFinished?: boolean;
  /** Runs it now, where that is likely to be cheap and can have no other effect. */
  headStart?: HeadStart;
  /** FlightData messages: the schema, and then the batches. Each is freed once it is sent, so none may be kept. */
  data(): AsyncIterable<Uint8Array>;
}

/** What a flight is wanted for. */
export interface Wanted {
  /** `schema` wants no rows, so it needs no parameters. `ticket` brings back what the server itself has sealed. */
  purpose: 'rows' | 'schema' | 'ticket';
  /** What a ticket names. */
  pins?: readonly Pin[];
  defaultSchema?: string;
}
