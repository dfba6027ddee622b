// Connects to the path or URL of an ATTACH, through the built-in connector that a source would use for it.

import { statSync } from 'node:fs';
import { sep } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { connectorOfScheme, loadBuiltin } from './builtin/connectors.js';
import { directoryConnection, locationOf } from './builtin/directory/directory.js';
import { isGlob, patternsOf } from './builtin/directory/patterns.js';
import { localPath } from './builtin/remote-dir/connector.js';
import type { Connection, ConnectorContext, SourceArguments } from './contract.js';
import { FlightcaseError } from './error.js';
import { redact } from './net/redact.js';
import { isBucketScheme, schemeOf } from './schemes.js';
import { concealedUrl } from './secrets.js';

/** The built-in connector that reaches a path or URL, and whose arguments ATTACH therefore takes too. */
export function connectorFor(target: string): string {
  const name = connectorOfScheme(schemeOf(target) ?? 'file');
  if (name) return name;
  const kinds = 'a path, or a file://, http(s)://, s3://, gs://, az://, sftp:// or ftp(s):// URL';
  throw new FlightcaseError('unsupported', `Cannot read ${redact(target)}. Give ${kinds}.`);
}

/**
 * Connects to a file, a folder or a glob, given as a path or a URL. `discover` finds at least one location.
 * @param args More arguments for the connector, such as `headers` or `key_path`.
 */
export async function connectAttachment(
  target: string,
  args: SourceArguments,
  context: ConnectorContext,
): Promise<Connection> {
  const connector = await loadBuiltin(connectorFor(target));
  if (!connector.openDirectory) return connector.connect({ ...args, url: target }, context);
  const { root, rest, isPattern } = split(target);
  const directory = await connector.openDirectory({ ...args, url: root }, context);
  const connection = directoryConnection(directory, patternsOf(isPattern && rest ? [rest] : []));
  return {
    ...connection,
    async discover() {
      const file = rest === '' || (isPattern && /[*?]/.test(rest)) ? undefined : await directory.stat(rest);
      if (file) return [locationOf(file)];
      const found = isPattern ? await connection.discover([]) : [];
      if (found.length > 0) return found;
      const shown = concealedUrl(target);
      const message = isPattern
        ? `No file matches ${shown}. Check the pattern.`
        : `There is no file ${shown}. Check the path.`;
      throw new FlightcaseError('not_found', message);
    },
  };
}

/** Cuts a target into a folder, and a name or a glob below it. */
function split(target: string): { root: string; rest: string; isPattern: boolean } {
  const scheme = schemeOf(target);
  const isLocal = scheme === undefined || scheme === 'file';
  const text = isLocal ? localPath(target).replaceAll(sep, '/') : target;
  const start = isLocal ? '' : (/^[^/]*\/\/[^/]*/.exec(text)?.[0] ?? '');
  const parts = text.slice(start.length).split('/');
  // A local name that exists is meant as it is written, brackets and all.
  const existing = (count: number): ReturnType<typeof statSync> => {
    try {
      return isLocal ? statSync(parts.slice(0, count).join('/')) : undefined;
    } catch {
      return undefined;
    }
  };
  if (existing(parts.length)?.isDirectory() || parts.length === 1) parts.push('');
  const wild = parts.findIndex((part, index) => isGlob(part) && !existing(index + 1));
  const cut = wild < 0 ? parts.length - 1 : wild;
  const rest = parts.slice(cut).join('/');
  return {
    root: `${start}${parts.slice(0, cut).join('/')}/`,
    // In a path or a bucket's key, a percent sign is plain text.
    rest: isLocal || isBucketScheme(scheme) ? rest : percentDecode(rest),
    isPattern: wild >= 0 || rest === '',
  };
}
