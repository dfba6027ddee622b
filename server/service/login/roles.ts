// Who may write, on a server that allows it.

import { grantsOf, type ServerSettings } from '../settings.js';
import { nameOf, type User } from './user.js';

/** `isPrivate` says that the server listens on loopback and has no credentials. */
export function isWriter(user: User, settings: ServerSettings, isPrivate: boolean): boolean {
  const { users, tokens, certificates, jwt, anonymous, login } = settings;
  const [kind] = user.id.split(':');
  const name = nameOf(user);
  const roleIn = (grants: Record<string, { role?: string }>): string | undefined =>
    Object.hasOwn(grants, name) ? grants[name]?.role : undefined;
  const isOfEnvironment = kind === 'user' ? name === login?.name : user.id === 'token:FLIGHTCASE_TOKEN';
  // The environment has no place for a role, so its login is the writer where the configuration names no other.
  const hasWriters =
    jwt?.role_claim !== undefined || grantsOf(settings).some(({ role }) => role === 'writer');
  const fallback = isOfEnvironment && !hasWriters ? 'writer' : undefined;
  const roles: Record<string, string | undefined> = {
    user: roleIn(users) ?? fallback,
    token: roleIn(tokens) ?? fallback,
    certificate: roleIn(certificates),
    jwt: user.role ?? jwt?.role,
    anonymous: anonymous?.role ?? (isPrivate ? 'writer' : undefined),
  };
  return roles[kind ?? ''] === 'writer';
}
