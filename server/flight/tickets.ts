// A ticket is a sealed request with the edition of each bundle that it reads, as that was when it was issued.

import { FlightcaseError } from '../../connectors/error.js';
import type { Pin } from '../query/planning.js';
import { ExpiringMap } from '../service/expiring-map.js';
import type { User } from '../service/login/user.js';
import type { Seal, Sealed } from '../service/seal.js';
import type { Call } from './call.js';
import { asBuffer, decode, type FlightInfo, pack, unpackAny } from './messages.js';

/** What a ticket holds. proto/sealed.proto describes each member. */
export interface Ticket extends Sealed {
  id: string;
  defaultSchema?: string;
  pins: readonly Pin[];
  descriptor: Uint8Array;
  result: Uint8Array[];
  draft?: string;
}

const REMEMBERED_CANCELLED = 20_000;
/** Most tickets come back at once, and what we have just written need not be verified and decoded. */
const JUST_ISSUED = { seconds: 1, count: 256, bytes: 4096 };

export class Tickets {
  /** The ticket that each call is reading. */
  readonly #inUse = new Map<Call, string>();
  readonly #cancelled: ExpiringMap<true>;
  /** By their bytes. */
  readonly #justIssued = new ExpiringMap<Ticket>(JUST_ISSUED.seconds, JUST_ISSUED.count);

  constructor(
    private readonly seal: Seal,
    private readonly seconds: number,
  ) {
    this.#cancelled = new ExpiringMap(seconds, REMEMBERED_CANCELLED);
  }

  issue(content: Omit<Ticket, 'expires'>): FlightInfo['endpoint'][number] {
    const expires = Math.ceil(Date.now() + this.seconds * 1000);
    const ticket = { ...content, expires };
    const bytes = pack('TicketStatementQuery', { statementHandle: this.seal.close('SealedTicket', ticket) });
    if (bytes.length <= JUST_ISSUED.bytes) this.#justIssued.set(bytes.toString('latin1'), ticket);
    return { ticket: { ticket: bytes }, expirationTime: { seconds: Math.floor(expires / 1000) } };
  }

  /** What a ticket holds. Undefined for a bare one, which a client has written itself. */
  read(bytes: Uint8Array, user: User): Ticket | undefined {
    const known =
      bytes.length <= JUST_ISSUED.bytes && this.#justIssued.get(asBuffer(bytes).toString('latin1'));
    const ticket = known || this.#open(bytes);
    if (ticket && ticket.user !== user.id)
      throw new FlightcaseError('denied', 'The ticket belongs to another user.');
    return ticket;
  }

  #open(bytes: Uint8Array): Ticket | undefined {
    const packed = unpackAny(bytes);
    if (packed?.name !== 'TicketStatementQuery') return undefined;
    const ticket = this.seal.open<Ticket>('SealedTicket', decode(packed.name, packed.value).statementHandle);
    if (!ticket)
      throw new FlightcaseError(
        'invalid',
        'The ticket is malformed, or not from this server. Run the query again.',
      );
    return ticket;
  }

  /** Runs `send`, if the ticket still holds. Cancelling the ticket meanwhile aborts the call. */
  async redeem(ticket: Ticket, call: Call, send: () => Promise<void>): Promise<void> {
    if (ticket.expires <= Date.now() || ticket.draft)
      throw new FlightcaseError('not_found', 'The ticket has expired. Run the query again.');
    if (this.#cancelled.get(ticket.id)) throw cancellation();
    this.#inUse.set(call, ticket.id);
    await send().finally(() => this.#inUse.delete(call));
  }

  cancel(info: FlightInfo | null, user: User): void {
    const tickets = (info?.endpoint ?? []).flatMap(
      ({ ticket }) => (ticket && this.read(ticket.ticket, user)) ?? [],
    );
    if (tickets.length === 0)
      throw new FlightcaseError('not_found', 'The FlightInfo holds no ticket of this server.');
    const ids = new Set(tickets.map(({ id }) => id));
    for (const id of ids) this.#cancelled.set(id, true);
    for (const [call, id] of this.#inUse) if (ids.has(id)) call.abort(cancellation());
  }
}

function cancellation(): FlightcaseError {
  return new FlightcaseError('cancelled', 'The query was cancelled.');
}
