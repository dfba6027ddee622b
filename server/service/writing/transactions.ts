// Ties calls to drafts. Few clients name a transaction in every call, and none does in an upload, so a draft
// belongs to a user's connection. It is also given a session, which tells apart clients behind one proxy, and
// tells a client that has quietly connected again that its changes are gone.

import { randomUUID } from 'node:crypto';
import { FlightcaseError, messageOf } from '../../../connectors/error.js';
import { warning } from '../../config/notice.js';
import type { Connection } from '../../flight/call.js';
import type { Context } from '../../flight/context.js';
import type { Caller } from '../../flight/sessions.js';
import type { ServedBundle } from '../bundles/served-bundle.js';
import { ExpiringMap } from '../expiring-map.js';
import { isWriter, nameOf, type WritingRules } from '../login/roles.js';
import type { User } from '../login/user.js';
import { Draft, type DraftOptions } from './draft.js';
import { lostError, Writer } from './remote-transaction.js';

interface Seat {
  writer: Writer;
  user: User;
  session: string;
  /** The one that it was last used on. */
  connection: Connection;
  /** The client sends its session back, so a call without one is another client's. */
  carriesSession: boolean;
  usedAt: number;
  calls: number;
}

const REMEMBERED_LOSSES = 100_000;
const LOSS_SECONDS = 7 * 24 * 3600;

export class Writers {
  readonly #seats = new Set<Seat>();
  /** The sessions and connections whose changes were discarded without their clients' knowing. */
  readonly #lost = new ExpiringMap<true>(LOSS_SECONDS, REMEMBERED_LOSSES);
  readonly #closing = new Set<Promise<unknown>>();
  readonly #instance = randomUUID();
  #drafts = 0;

  constructor(
    private readonly rules: WritingRules,
    private readonly options: DraftOptions,
  ) {}

  get draftCount(): number {
    return this.#drafts;
  }

  admits(user: User): boolean {
    return isWriter(user, this.rules);
  }

  /** The caller's writer, if they have written on this connection or in this session. */
  find(caller: Caller): Writer | undefined {
    return this.#seatOf(caller)?.writer;
  }

  /** The session that the caller's draft was given, which a client may take up only later. */
  offeredSession(caller: Caller): string | undefined {
    return this.#seatOf(caller)?.session;
  }

  /** Runs a call that may change the caller's draft. */
  async use<T>(context: Context, work: (writer: Writer) => Promise<T>): Promise<T> {
    if (this.#forgetLoss(context)) throw lostError();
    const seat = this.#seatOf(context) ?? this.#seat(context);
    seat.calls++;
    try {
      return await work(seat.writer);
    } finally {
      seat.usedAt = Date.now();
      if (--seat.calls === 0 && !seat.writer.draft) this.#seats.delete(seat);
    }
  }

  /** The draft that a ticket was issued on. */
  draftOf(id: string): Draft {
    const draft = [...this.#seats].map(({ writer }) => writer.draft).find((one) => one?.edition.id === id);
    if (draft) return draft;
    throw new FlightcaseError(
      'not_found',
      'The draft has changed since the ticket was issued. Run the query again.',
    );
  }

  /** The id of a new transaction, which names the connection that it began on. */
  begin(context: Context): Uint8Array {
    if (!context.session) context.statements.sessions.offer(context, this.offeredSession(context));
    return Buffer.from([this.#instance, context.call.connection.id, randomUUID()].join(' '));
  }

  /** Whether changes of a transaction may have been discarded. The loss is then forgotten. */
  hasLost(transaction: Uint8Array, caller: Caller): boolean {
    const [instance, connection = ''] = Buffer.from(transaction).toString().split(' ');
    return this.#forgetLoss(caller, connection) || instance !== this.#instance;
  }

  /** The caller starts afresh, and so need not be told of an earlier loss. */
  forgive(caller: Caller): void {
    this.#forgetLoss(caller);
  }

  /** Discards the caller's changes, at their own wish. */
  async discard(caller: Caller): Promise<void> {
    this.forgive(caller);
    const seat = this.#seatOf(caller);
    await seat?.writer.discard();
    if (seat?.calls === 0 && !seat.writer.draft) this.#seats.delete(seat);
  }

  disconnect(connection: Connection): void {
    for (const seat of this.#seats) if (seat.connection === connection) this.#unseat(seat);
  }

  /** Discards the drafts that nobody has used for `server.idle_seconds`. */
  sweep(): void {
    const oldest = Date.now() - this.rules.settings.idle_seconds * 1000;
    for (const seat of this.#seats) if (seat.calls === 0 && seat.usedAt < oldest) this.#unseat(seat);
  }

  async close(): Promise<void> {
    for (const seat of this.#seats) this.#unseat(seat);
    while (this.#closing.size > 0) await Promise.all(this.#closing);
  }

  #seatOf({ user, session, call }: Caller): Seat | undefined {
    const isTheirs = (seat: Seat): boolean =>
      session ? seat.session === session.id : seat.connection === call.connection && !seat.carriesSession;
    const seat = [...this.#seats].find((one) => one.user.id === user.id && isTheirs(one));
    if (!seat) return undefined;
    seat.usedAt = Date.now();
    if (!session) return seat;
    seat.carriesSession = true;
    if (call.connection.isOpen) seat.connection = call.connection;
    return seat;
  }

  #seat(context: Context): Seat {
    const { user, call, statements } = context;
    // Nothing would ever discard a draft that began after its connection had ended.
    if (!call.connection.isOpen) throw lostError();
    const carriesSession = context.session !== undefined;
    const writer = new Writer(
      (served) => this.#open(served, user),
      (draft) => this.#inBackground(draft.close().finally(() => this.#drafts--)),
    );
    const session = context.session?.id ?? statements.sessions.offer(context);
    const seat = { writer, user, session, connection: call.connection, carriesSession, usedAt: 0, calls: 0 };
    this.#seats.add(seat);
    return seat;
  }

  async #open(served: ServedBundle, user: User): Promise<Draft> {
    const limit = this.rules.settings.max_drafts;
    if (this.#drafts >= limit)
      throw new FlightcaseError(
        'limit',
        `Too many drafts are open: the limit is ${limit}, set by server.max_drafts.`,
      );
    this.#drafts++;
    return Draft.open(served, nameOf(user), this.options).catch((error: unknown) => {
      this.#drafts--;
      throw error;
    });
  }

  #unseat(seat: Seat): void {
    const { writer, user, session, connection } = seat;
    this.#seats.delete(seat);
    if (writer.draft)
      for (const key of [session, `#${connection.id}`]) this.#lost.set(`${key} ${user.id}`, true);
    this.#inBackground(writer.end());
  }

  #forgetLoss({ user, session, call }: Caller, begunOn = call.connection.id): boolean {
    const keys = [session?.id, `#${call.connection.id}`, `#${begunOn}`].map((key) => `${key} ${user.id}`);
    const isLost = keys.some((key) => this.#lost.get(key));
    for (const key of keys) this.#lost.delete(key);
    return isLost;
  }

  #inBackground(work: Promise<unknown>): void {
    const done: Promise<unknown> = work
      .catch((error: unknown) => this.options.log(warning(`a draft did not close. ${messageOf(error)}`)))
      .then(() => this.#closing.delete(done));
    this.#closing.add(done);
  }
}
