// A client carries its session, so that every replica knows it and a restart loses nothing.
//
// Some clients may miss the response that changes it (see drivers.ts). They are offered an id before they need
// one, by a call whose response they cannot miss. The server remembers the options that it last set for that id,
// puts them in the place of older ones, and hands them over again.
import { randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import { type Limits, limitError } from '../config/limits.js';
import { ExpiringMap } from '../service/expiring-map.js';
import type { Login } from '../service/login/logins.js';
import type { Call, Connection } from './call.js';
import {
  type CarriedSession,
  hand,
  handOffer,
  hasTakenOfferCookie,
  readCarried,
  takeBack,
} from './carried-session.js';
import { driverOf, isAdbc, mayLoseHeaders } from './drivers.js';

/** Who is calling, and in which session if they have begun one. */
export interface Caller extends Login {
  call: Call;
  session?: CarriedSession;
}

/** What this server holds for a session. A client that has begun none has one for its connection. */
export interface Session {
  statements: Set<string>;
  /** The one that it was last used on. */
  connection: Connection;
}

/** A caller on a server that may hold a draft of theirs. */
type Arrival = Caller & { writers?: { offeredSession(caller: Caller): string | undefined } };

/** A client may stay idle for much longer than its statements are kept, and still lack its options. */
const OPTIONS_SECONDS = 7 * 24 * 3600;
const REMEMBERED_OPTIONS = 50_000;

export class Sessions {
  readonly #sessions: ExpiringMap<Session>;
  /** The newest options of the sessions whose clients may have missed them. */
  readonly #newest = new ExpiringMap<CarriedSession>(OPTIONS_SECONDS, REMEMBERED_OPTIONS);
  /** The id of a session that chose a schema with no offer taken up, until it comes back. By `originOf`. */
  readonly #awaited = new ExpiringMap<string>(OPTIONS_SECONDS, REMEMBERED_OPTIONS);

  /** Among replicas, a session may have been closed on another. Then the oldest gives way to a new one. */
  constructor(
    idleSeconds: number,
    private readonly limits: Limits,
    private readonly mayBeReplica: boolean,
    onEnd: (session: Session) => void,
  ) {
    this.#sessions = new ExpiringMap(idleSeconds, limits.max_sessions, onEnd);
  }

  get count(): number {
    return this.#sessions.size;
  }

  find(caller: Caller): Session | undefined {
    return this.#sessions.get(keyOf(caller));
  }

  /** The caller's session, which is made if this server does not hold it yet. */
  hold(caller: Caller): Session {
    const key = keyOf(caller);
    const session = this.#sessions.get(key) ?? this.#make(caller.call.connection);
    session.connection = caller.call.connection;
    this.#sessions.set(key, session);
    return session;
  }

  /** Begins each call: brings the caller's session up to date, and keeps it from expiring. */
  touch(caller: Arrival): void {
    if (mayLoseHeaders(caller.call)) {
      if (caller.session) this.#update(caller, caller.session);
      else this.#welcome(caller);
    }
    if (this.find(caller)) this.hold(caller);
  }

  /** Begins a session unless there is one, and hands it to the client with these options. */
  set(caller: Caller, schema: string | undefined, newId: string = randomUUID()): void {
    const isNew = !caller.session;
    caller.session ??= { id: newId, revision: 0 };
    this.hold(caller);
    this.#revise(caller, caller.session, schema);
    if (!isNew || !mayLoseHeaders(caller.call)) return;
    if (schema) this.#awaited.set(originOf(caller), newId);
    else this.#awaited.delete(originOf(caller));
  }

  /** Hands the client a new session and gives its id. Nothing is held for it, since many clients will ignore it. */
  offer(caller: Caller, id: string = randomUUID()): string {
    hand(caller.call, authorizationOf(caller), { id, revision: 0 });
    return id;
  }

  close(caller: Caller): void {
    const { call, session } = caller;
    this.#sessions.delete(keyOf(caller));
    if (!session) this.#awaited.delete(originOf(caller));
    // Such a client may go on with the id, so its options end like any others: by a newer revision.
    else if (session.revision > 0 && mayLoseHeaders(call)) this.#revise(caller, session, undefined);
    else takeBack(call, authorizationOf(caller));
  }

  #revise(caller: Caller, { id, revision }: CarriedSession, schema: string | undefined): void {
    // The clock orders the revisions of replicas that have not seen each other's.
    caller.session = { id, schema, revision: Math.max(revision + 1, Date.now()) };
    if (mayLoseHeaders(caller.call)) this.#newest.set(keyOf(caller), caller.session);
    hand(caller.call, authorizationOf(caller), caller.session);
  }

  #update(caller: Caller, carried: CarriedSession): void {
    const origin = originOf(caller);
    if (this.#awaited.get(origin) === carried.id) this.#awaited.delete(origin);
    const newest = this.#newest.get(keyOf(caller));
    if (!newest || newest.revision <= carried.revision) return;
    caller.session = newest;
    if (caller.call.method === 'GetFlightInfo') hand(caller.call, authorizationOf(caller), newest);
  }

  #welcome(caller: Arrival): void {
    const { call } = caller;
    if (call.method === 'Handshake' || call.method === 'DoAction') return;
    // Behind a proxy this may be another client, so it can be given neither that session's schema nor the default.
    if (this.#awaited.get(originOf(caller)))
      throw new FlightcaseError(
        'conflict',
        'A schema was chosen on this connection, and the client has not sent its session back. Set the option ' +
          'again, with cookies turned on (in ADBC, adbc.flight.sql.rpc.with_cookie_middleware).',
      );
    if (call.method !== 'GetFlightInfo') return;
    if (isAdbc(call) && caller.isOwn) handOffer(call, authorizationOf(caller), randomUUID());
    // A new id would part a writer from the draft that its connection holds.
    else if (!caller.writers?.offeredSession(caller)) handOffer(call, undefined, randomUUID());
  }

  #make(connection: Connection): Session {
    if (this.#sessions.size >= this.limits.max_sessions) {
      const [left] = [...this.#sessions].filter(([, session]) => !session.connection.isOpen);
      if (left) this.#sessions.delete(left[0]);
      else if (!this.mayBeReplica)
        throw limitError('Too many sessions are open', 'max_sessions', this.limits);
    }
    return { statements: new Set(), connection };
  }
}

/** What a session rides behind. */
function authorizationOf({ call, token, isOwn }: Caller): string | undefined {
  if (!isOwn && hasTakenOfferCookie(call)) return undefined;
  // ADBC sends whatever it was last given, and a token in the place of its password would expire.
  return (isAdbc(call) && readCarried(call).authorization) || `Bearer ${token()}`;
}

/** All that tells clients without a session apart. */
function originOf({ user, call }: Caller): string {
  return `${call.connection.id} ${driverOf(call).slice(0, 100)} ${user.id}`;
}

function keyOf({ user, session, call }: Caller): string {
  return `${session?.id ?? `#${call.connection.id}`} ${user.id}`;
}
