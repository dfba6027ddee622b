// A session as a client carries it: an id and its options. It needs no signature, since it grants nothing and
// each user has ids of their own.
//
// The protocol carries it in a cookie. ADBC ignores cookies by default, but takes a new `authorization` from any
// response, so it is also put behind that.
import type { SessionState } from '../service/sessions.js';
import type { Call } from './call.js';

const COOKIE = 'arrow_flight_session_id';
/** It has a name of its own, so that an offer which arrives late cannot replace a session that has begun. */
const OFFER_COOKIE = 'flightcase_session_offer';
const COOKIE_FORMS = [COOKIE, OFFER_COOKIE].map((name) => new RegExp(`(?:^|[;,])\\s*${name}=([^;,\\s]*)`));
const AFTER_TOKEN = '~session~';
/** To a replica of a release without revisions, the revision is part of the id. */
const SESSION_FORM = /^([\w-]{1,64}?)(?:--r(\d{1,15}))?(?:\.([\w-]{1,1024}))?$/;

/** A call's `authorization` header, and apart from it the session that the call carries. */
export function readCarried(call: Call): { authorization: string; session?: SessionState } {
  const [authorization = '', behindToken] = (call.headers('authorization')[0] ?? '').split(AFTER_TOKEN);
  const cookies = call.headers('cookie').join(';');
  if (!cookies) return { authorization, session: parse(behindToken) };
  const [begun, offered] = COOKIE_FORMS.map((form) => parse(form.exec(cookies)?.[1]));
  const other = parse(behindToken);
  // A client that keeps both may have missed an update of either.
  const isOtherNewer = other && begun?.id === other.id && other.revision > begun.revision;
  return { authorization, session: isOtherNewer ? other : (begun ?? other ?? offered) };
}

export function hasTakenOfferCookie(call: Call): boolean {
  return call.headers('cookie').some((cookies) => cookies.includes(OFFER_COOKIE));
}

/** Gives the client a session as a cookie, and behind `authorization` if there is one to log in with from now on. */
export function hand(call: Call, authorization: string | undefined, session: SessionState): void {
  const text = textOf(session);
  call.setHeader('set-cookie', `${COOKIE}=${text}`);
  if (authorization) call.setHeader('authorization', authorization + AFTER_TOKEN + text);
}

/** The same for an id that the client has not asked for. */
export function handOffer(call: Call, authorization: string | undefined, id: string): void {
  call.setHeader('set-cookie', `${OFFER_COOKIE}=${id}`);
  if (authorization) call.setHeader('authorization', authorization + AFTER_TOKEN + id);
}

export function takeBack(call: Call, authorization: string | undefined): void {
  call.setHeader('set-cookie', `${COOKIE}=; Max-Age=0`);
  if (authorization) call.setHeader('authorization', authorization);
}

function textOf({ id, schema, revision }: SessionState): string {
  const name = revision > 0 ? `${id}--r${revision}` : id;
  return schema ? `${name}.${Buffer.from(schema).toString('base64url')}` : name;
}

function parse(text: string | undefined): SessionState | undefined {
  const [, id, revision = 0, schema] = (text && SESSION_FORM.exec(text)) || [];
  if (id === undefined) return undefined;
  return { id, schema: schema && Buffer.from(schema, 'base64url').toString(), revision: Number(revision) };
}
