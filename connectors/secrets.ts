// Finds the secrets in a source's arguments, so that a bundle can store the rest.

import type { SourceArguments } from './contract.js';
import { isSecretName, MASK, redact } from './net/redact.js';
import { isBucketScheme, schemeOf } from './schemes.js';

// Narrower than the names of headers and query parameters: here a `key` is more often a column's.
const SECRET_FIELD = /(password|passwd|passphrase|secret|token|(api|access|secret|private)[-_]?key)$/i;
const PAGING_FIELD = /page|next|continuation/i;

/** The arguments as a bundle may store them. Concealing them again changes nothing. */
export function conceal(args: SourceArguments): SourceArguments {
  return Object.fromEntries(Object.entries(args).map(([name, value]) => [name, concealed(name, value)]));
}

function concealed(name: string, value: string): string {
  if (isSecretField(name)) return MASK;
  if (name === 'headers') return value.split('\n').map(concealedHeader).join('\n');
  if (name === 'body') return fieldsOf(value).some(isSecretField) ? MASK : value;
  return /^\s*[a-z][a-z0-9+.:-]*:\/\//i.test(value) ? concealedUrl(value) : value;
}

function isSecretField(name: string): boolean {
  return SECRET_FIELD.test(name) && !PAGING_FIELD.test(name);
}

/** The field names of a JSON, form or XML body. */
function fieldsOf(body: string): string[] {
  return [...body.matchAll(/(?<![\w-])([\w-]+)(?:"\s*:|=|>)/g)].map((match) => match[1] ?? '');
}

function concealedHeader(line: string): string {
  const [, name = '', value = ''] = /^([^:]*):(.*)$/s.exec(line) ?? [];
  return isSecretHeader(name.trim(), value.trim()) ? `${name}: ${MASK}` : line;
}

export function isSecretHeader(name: string, value: string): boolean {
  return isSecretName(name) || /^(basic|bearer|token) /i.test(value);
}

/**
 * A URL without its secrets. The user's name stays, since it says whose files are meant, except over HTTP, where it is
 * too often a token.
 */
export function concealedUrl(url: string): string {
  // In a path or a key, `@` and `?` are plain text.
  const scheme = schemeOf(url);
  if ((scheme === 'file' || isBucketScheme(scheme)) && /^\w+:\/\/[^/:@]*(\/|$)/.test(url)) return url;
  const user = !/^\s*http/i.test(url) && URL.canParse(url) ? new URL(url).username : '';
  return redact(url).replace('//', () => (user ? `//${user}@` : '//'));
}
