// The folders and URL prefixes that the operator lets remote writers read from.

import { realpathSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { connectorOfScheme } from '../../../connectors/builtin/connectors.js';
import { localPath } from '../../../connectors/builtin/remote-dir/connector.js';
import { FlightcaseError } from '../../../connectors/error.js';
import { schemeOf, scopeOf } from '../../../connectors/schemes.js';

export class Places {
  readonly #open: string[];
  readonly #closed: string[] = [];

  constructor(open: readonly string[]) {
    const wrong = open.find((place) => formsOf(place).length === 0);
    if (wrong !== undefined) {
      const cure = 'Give an absolute path, or an http(s), s3, gs, az, sftp or ftp(s) URL, without ..';
      throw new FlightcaseError('invalid', `server.writer_places cannot hold '${wrong}'. ${cure}`);
    }
    this.#open = open.flatMap(formsOf);
  }

  /** Keeps places out of reach even inside an open one, such as the bundles themselves. */
  close(places: readonly string[]): void {
    this.#closed.push(...places.flatMap((place) => formsOf(isRemote(place) ? place : resolve(place))));
  }

  /** A path must lie in an open place both as it is written, and once its links are followed. */
  holds(place: string): boolean {
    const forms = formsOf(place);
    const isIn = (prefixes: string[], form: string): boolean => prefixes.some((p) => form.startsWith(p));
    return forms.length > 0 && forms.every((form) => isIn(this.#open, form) && !isIn(this.#closed, form));
  }

  /** The refusal tells neither whether the place exists, nor where a link or a redirect led. */
  require(place: string): void {
    if (this.holds(place)) return;
    throw new FlightcaseError(
      'denied',
      'The server may not read that place for a client. Upload the rows, or ask its operator to list the ' +
        'place in server.writer_places, and name it in full.',
    );
  }
}

function isRemote(place: string): boolean {
  return (schemeOf(place) ?? 'file') !== 'file';
}

/** The spellings of a place, each ending in a separator. None, if it could be taken for more than one place. */
function formsOf(place: string): string[] {
  const [path = ''] = scopeOf(schemeOf(place)) === 'http' ? place.split(/[?#]/) : [place];
  // A URL's parser drops tabs and line ends, and some servers decode twice or end a name at a semicolon.
  if (/\p{Cc}|(^|[/\\])\.\.\s*($|[/\\;])/u.test(percentDecode(percentDecode(path)))) return [];
  if (isRemote(place)) {
    // Outside HTTP, a question mark is a wildcard and a hash is part of a name.
    const url = path.replace(/[?#]/g, encodeURIComponent);
    const isReadable = connectorOfScheme(schemeOf(url) ?? '') !== undefined && /^\w+:\/\/[^/]/.test(url);
    if (!isReadable || !URL.canParse(url) || /%2f|%5c|\\/i.test(url)) return [];
    const { protocol, username, host, pathname } = new URL(url);
    return [`${protocol}//${username}@${host}${percentDecode(pathname)}`.replace(/\/*$/, '/')];
  }
  if (!isAbsolute(place) && !/^file:\/\/\//i.test(place)) return [];
  try {
    const written = localPath(place);
    return [written, withoutLinks(written)].map((form) => join(form, sep));
  } catch {
    return [];
  }
}

/** A glob, or a file that is not there, is followed as far as it exists. */
function withoutLinks(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return dirname(path) === path ? path : join(withoutLinks(dirname(path)), basename(path));
  }
}
