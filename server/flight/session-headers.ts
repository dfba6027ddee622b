// A client carries its session in headers, so that every replica knows it and a restart loses nothing.
//
// Some clients may miss the response that changes it (see drivers.ts). They are offered an id before they need
// one, by a call whose response they cannot miss. The server remembers the options that it last set for that id,
// puts them in the place of older ones, and hands them over again.
import { randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import type { Client } from '../service/client.js';
import { ExpiringMap } from '../service/expiring-map.js';
import { type SessionState, type Sessions, sessionKey } from '../service/sessions.js';
import type { Call } from './call.js';
import { hand, handOffer, hasTakenOfferCookie, readCarried, takeBack } from './carried-session.js';
import { driverOf, isAdbc, mayLoseHeaders } from './drivers.js';

/** A call, and whose it is. */
export interface Caller {
  call: Call;
  client: Client;
}

/** A client may stay idle for much longer than its statements are kept, and still lack its options. */
const OPTIONS_SECONDS = 7 * 24 * 3600;
const REMEMBERED_OPTIONS = 50_000;
const FORWARDING_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-proto'];

export class SessionHeaders {
  /** The newest options of the sessions whose clients may have missed them. */
  readonly #newest = new ExpiringMap<SessionState>(OPTIONS_SECONDS, REMEMBERED_OPTIONS);
  /** The id of a session that chose a schema with no offer taken up, until it comes back. By `originOf`. */
  readonly #awaited = new ExpiringMap<string>(OPTIONS_SECONDS, REMEMBERED_OPTIONS);

  constructor(private readonly sessions: Sessions) {}

  /** Begins each call: brings the session that it carries up to date, and keeps that from expiring. */
  receive(caller: Caller): void {
    const { call, client } = caller;
    if (mayLoseHeaders(call)) {
      if (client.session) this.#update(caller, client.session);
      else this.#welcome(caller);
    }
    this.sessions.touch(client);
  }

  /** Begins a session unless there is one, and hands it to the client with these options. */
  set(caller: Caller, schema: string | undefined): void {
    const { call, client } = caller;
    const isNew = !client.session;
    client.session ??= { id: client.sessionId(), revision: 0 };
    this.sessions.hold(client);
    this.#revise(caller, client.session, schema);
    if (!isNew || !mayLoseHeaders(call)) return;
    if (schema) this.#awaited.set(originOf(caller), client.session.id);
    else this.#awaited.delete(originOf(caller));
  }

  /**
   * Hands a writer without a session the one that its changes will be tied to. That tells apart writers behind one
   * proxy, and lets one that has quietly connected again be told that its changes are gone.
   */
  offerToWriter(caller: Caller): void {
    const { call, client } = caller;
    if (client.isWriter && !client.session)
      hand(call, authorizationOf(caller), { id: client.sessionId(), revision: 0 });
  }

  /** Tells the client that its session has ended. */
  withdraw(caller: Caller): void {
    const { call, client } = caller;
    if (!client.session) this.#awaited.delete(originOf(caller));
    // Such a client may go on with the id, so its options end like any others: by a newer revision.
    else if (client.session.revision > 0 && mayLoseHeaders(call))
      this.#revise(caller, client.session, undefined);
    else takeBack(call, authorizationOf(caller));
  }

  #revise(caller: Caller, { id, revision }: SessionState, schema: string | undefined): void {
    const { call, client } = caller;
    // The clock orders the revisions of replicas that have not seen each other's.
    client.session = { id, schema, revision: Math.max(revision + 1, Date.now()) };
    if (mayLoseHeaders(call)) this.#newest.set(sessionKey(client), client.session);
    hand(call, authorizationOf(caller), client.session);
  }

  #update(caller: Caller, carried: SessionState): void {
    const { call, client } = caller;
    const origin = originOf(caller);
    if (this.#awaited.get(origin) === carried.id) this.#awaited.delete(origin);
    const newest = this.#newest.get(sessionKey(client));
    if (!newest || newest.revision <= carried.revision) return;
    client.session = newest;
    if (call.method === 'GetFlightInfo') hand(call, authorizationOf(caller), newest);
  }

  #welcome(caller: Caller): void {
    const { call, client } = caller;
    if (call.method === 'Handshake' || call.method === 'DoAction') return;
    // Behind a proxy this may be another client, so it can be given neither that session's schema nor the default.
    if (this.#awaited.get(originOf(caller)))
      throw new FlightcaseError(
        'conflict',
        'A schema was chosen on this connection, and the client has not sent its session back. Set the option ' +
          'again, with cookies turned on (in ADBC, adbc.flight.sql.rpc.with_cookie_middleware).',
      );
    if (call.method !== 'GetFlightInfo') return;
    if (isAdbc(call) && hasOwnAuthorization(caller)) handOffer(call, authorizationOf(caller), randomUUID());
    // A new id would part a writer from the changes that are tied to its connection.
    else if (!client.hasTransaction) handOffer(call, undefined, randomUUID());
  }
}

/** One that the client renews by itself, or that a gateway checks or takes off, would be spoilt by a session after it. */
function hasOwnAuthorization({ call, client }: Caller): boolean {
  if (readCarried(call).authorization.trim() !== '') return client.login.isOwn;
  return !FORWARDING_HEADERS.some((name) => call.headers(name).length > 0);
}

/** The `authorization` that the client is to send from now on, with its session appended. None, if a cookie will do. */
function authorizationOf(caller: Caller): string | undefined {
  const { call, client } = caller;
  if (hasTakenOfferCookie(call) && !hasOwnAuthorization(caller)) return undefined;
  // ADBC sends whatever it was last given, and a token in the place of its password would expire.
  return (isAdbc(call) && readCarried(call).authorization) || `Bearer ${client.login.token()}`;
}

/** All that tells clients without a session apart. */
function originOf({ call, client }: Caller): string {
  return `${call.connection.id} ${driverOf(call).slice(0, 100)} ${client.user.id}`;
}
