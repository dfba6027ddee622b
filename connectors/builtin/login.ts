// The one place that decides which of the user's credentials a server gets.
//
// A source's arguments come from a bundle, and a bundle can come from anyone. So what the user keeps for
// servers in general (scope-wide settings, variables, key files, an agent) goes only to a server that the
// user has named too: by writing the source on this machine, or by a setting for a prefix of its URL.

import { unescape as percentDecode } from 'node:querystring';
import type { ConnectorContext, SourceArguments } from '../contract.js';
import { secretsAt } from '../credentials.js';
import { MASK } from '../net/redact.js';
import { defaultPort } from '../schemes.js';

export interface Login {
  username?: string;
  password?: string;
  /** Whether the user named this server, so that general credentials may go to it. */
  isTrusted: boolean;
  /** A setting for this server. One for the whole scope counts only if the server is trusted. */
  setting(key: string): string | undefined;
  /** The secret arguments of the user's other sources at this origin, the newest first. */
  neighbours: SourceArguments[];
  /** The URL without its login, as settings are looked up by it. */
  address: string;
  /** What to add to the message when the server refuses us. */
  cure: string;
}

export type LoginContext = Pick<ConnectorContext, 'settings' | 'isOwn'>;

const NAMING_KEYS = ['password', 'token', 'headers', 'key_path', 'passphrase'];

export function portOf(url: URL): number {
  return Number(url.port || defaultPort(url));
}

export async function loginFor(
  scope: string,
  url: URL,
  args: SourceArguments,
  { settings, isOwn = false }: LoginContext,
): Promise<Login> {
  const origin = `${url.protocol}//${url.host}`;
  const spellings = spellingsOf(url);
  // No scope has an empty name, so only a prefix can match.
  const byPrefix = (key: string): string | undefined =>
    spellings.map((spelling) => settings.get('', key, spelling)).find((value) => value !== undefined);
  const isTrusted =
    isOwn ||
    /^(true|yes|on|1)$/i.test(byPrefix('trusted') ?? settings.get(scope, 'trusted') ?? '') ||
    NAMING_KEYS.some((key) => byPrefix(key) !== undefined);
  const setting = (key: string): string | undefined =>
    byPrefix(key) ?? (isTrusted ? settings.get(scope, key) : undefined);

  const neighbours = isTrusted ? await secretsAt(settings, url.href) : [];
  const username = usernameIn(url, args) ?? setting('username');
  const kept = (): string | undefined =>
    neighbours
      .filter((other) => other.url !== undefined && usernameIn(new URL(other.url), other) === username)
      .map((other) => passwordIn(new URL(other.url ?? ''), other))
      .find(Boolean);
  const password = passwordIn(url, args) ?? byPrefix('password') ?? kept() ?? setting('password');
  const cure = isTrusted
    ? ''
    : ` This source was not defined on this machine, so none of your credentials were sent. If you trust it, run SET CONFIG trusted = 'true' FOR '${origin}', or repeat its CREATE SOURCE with your login.`;
  return { username, password, isTrusted, setting, neighbours, address: origin + url.pathname, cure };
}

/** An argument that holds a secret, unless the bundle has only its mask. */
export function unmasked(value: string | undefined): string | undefined {
  return value === MASK ? undefined : value;
}

function usernameIn(url: URL, args: SourceArguments): string | undefined {
  return percentDecode(url.username) || args.username;
}

function passwordIn(url: URL, args: SourceArguments): string | undefined {
  return percentDecode(url.password) || unmasked(args.password);
}

/** The ways in which a setting's prefix may write this URL: with the user or not, with a default port or not. */
function spellingsOf(url: URL): string[] {
  const isDefaultPort = portOf(url) === defaultPort(url);
  const hosts = [`${url.hostname}:${portOf(url)}`, ...(isDefaultPort ? [url.hostname] : [])];
  const users = url.username ? [`${url.username}@`, ''] : [''];
  return users.flatMap((user) =>
    hosts.map((host) => `${url.protocol}//${user}${host}${url.pathname || '/'}`),
  );
}
