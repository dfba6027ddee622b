import { homedir } from 'node:os';
import { resolve } from 'node:path';
import type { Connector, ConnectorContext, SourceArguments } from '../contract.js';
import { FlightcaseError } from '../error.js';
import { isClearUrl, redact } from '../net/redact.js';
import { serverSchemes } from '../schemes.js';
import type { Directory } from './directory/directory.js';

/** A connector that ships with Flightcase. Unlike a plug-in, it can judge its arguments before any fetch. */
export interface Builtin extends Connector {
  readonly argumentNames: readonly string[];
  /** Refuses arguments that could never work, without reaching outside. Paths come back absolute. */
  check(args: SourceArguments): SourceArguments;
  /** Opens the folder at `args.url`, if this connector reads folders. ATTACH finds a file or a glob through it. */
  openDirectory?(args: SourceArguments, context: ConnectorContext): Promise<Directory>;
}

export function invalid(message: string): FlightcaseError {
  return new FlightcaseError('invalid', message);
}

export function required(args: SourceArguments, name: string, example: string): string {
  const value = args[name]?.trim();
  if (value) return value;
  throw invalid(`This connector needs the argument ${name}, as in WITH (${name} = '${example}').`);
}

/** One of `choices`, in any case. The first is the default. */
export function choice<T extends string>(
  args: SourceArguments,
  name: string,
  choices: readonly [T, ...T[]],
): T {
  const given = args[name]?.trim().toLowerCase();
  const chosen = given === undefined ? choices[0] : choices.find((known) => known.toLowerCase() === given);
  if (chosen !== undefined) return chosen;
  throw invalid(`The argument ${name} must be one of ${choices.join(', ')}, not '${args[name]}'.`);
}

/** A switch that is on unless it is set to false. */
export function isOn(args: SourceArguments, name: string): boolean {
  return choice(args, name, ['true', 'false']) === 'true';
}

export function positiveInteger(text: string | undefined, name: string): number | undefined {
  if (text === undefined) return undefined;
  if (/^[1-9]\d{0,14}$/.test(text.trim())) return Number(text);
  throw invalid(`${name} must be a whole number above 0, not '${text}'.`);
}

/** The argument `url`, which must have a host and one of the schemes whose settings lie in `scope`. */
export function serverUrl(args: SourceArguments, scope: string): URL {
  const schemes = serverSchemes(scope);
  const text = required(args, 'url', `${schemes[0]}://host/path`);
  const url = /^[a-z]+:\/\/[^/]/i.test(text) && isClearUrl(text) ? new URL(text) : undefined;
  if (url?.hostname && schemes.includes(url.protocol.slice(0, -1))) return url;
  const starts = schemes.map((scheme) => `${scheme}://`).join(' or ');
  const cure = text.includes('@')
    ? ' In a password, write / as %2F, ? as %3F and # as %23; after the host, write @ as %40.'
    : '';
  // Without a scheme, what stands before an @ is still a login.
  const shown = redact(text).replace(/^[^/]*@/, '');
  throw invalid(`'${shown}' is not a URL that starts with ${starts} and a host.${cure}`);
}

/** The host as a socket wants it: an IPv6 address without its brackets. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, '').toLowerCase();
}

export function absolutePath(path: string): string {
  return resolve(path.replace(/^~(?=$|[/\\])/, homedir));
}
