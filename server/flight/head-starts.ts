// A query that was quick the last time is begun with its ticket, and runs while the ticket travels to the client and
// back. This is only ever a short cut: if it takes long, grows large or fails, the ticket runs the query as usual.

import { setMaxListeners } from 'node:events';
import { FlightcaseError } from '../../connectors/error.js';
import { ExpiringMap } from '../service/expiring-map.js';
import type { User } from '../service/login/user.js';
import type { Facts } from '../service/request.js';

/** All the FlightData messages of a result, and what the log says of it. */
export interface Finished {
  messages: Uint8Array[];
  facts: Facts;
}

/** Gives up, with no result, when `signal` aborts. */
export type HeadStart = (signal: AbortSignal) => Promise<Finished | undefined>;

const PATIENCE_MS = 50;
/** A signal is slow to make, so those that begin within this time share one. */
const TOGETHER_MS = 10;
const KEPT_SECONDS = 1;
const MOST = 256;
const GIVEN_UP = new FlightcaseError('cancelled', 'The query is left to its ticket.');

export class HeadStarts {
  readonly #byTicket = new ExpiringMap<{ rights: string; finished: Promise<Finished | undefined> }>(
    KEPT_SECONDS,
    MOST,
  );
  #shared: AbortSignal | undefined;

  begin(ticketId: string, user: User, start: HeadStart): void {
    const finished = start(this.#patience()).catch(() => undefined);
    this.#byTicket.set(ticketId, { rights: rightsOf(user), finished });
  }

  take(ticketId: string, user: User): Promise<Finished | undefined> | undefined {
    const begun = this.#byTicket.get(ticketId);
    this.#byTicket.delete(ticketId);
    return begun?.rights === rightsOf(user) ? begun.finished : undefined;
  }

  #patience(): AbortSignal {
    if (this.#shared) return this.#shared;
    const controller = new AbortController();
    setMaxListeners(0, controller.signal);
    setTimeout(() => {
      this.#shared = undefined;
      setTimeout(() => controller.abort(GIVEN_UP), PATIENCE_MS - TOGETHER_MS);
    }, TOGETHER_MS);
    this.#shared = controller.signal;
    return this.#shared;
  }
}

/** One user can come with tokens that grant different bundles. */
function rightsOf({ bundles }: User): string {
  return JSON.stringify(bundles ?? null);
}
