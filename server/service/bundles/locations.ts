// Opens what `serve` is given: bundles and plain data files, each a path or a URL, with or without a name.

import { existsSync, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import picomatch from 'picomatch';
import { FlightcaseError } from '../../../connectors/error.js';
import { isUrl, schemeOf } from '../../../connectors/schemes.js';
import { openStore, STORE_SCHEMES } from '../../../connectors/stores/open-store.js';
import { Log } from '../../bundle/log.js';
import { shownLocation } from '../../commands/files.js';
import { commit } from '../../commands/history/commit.js';
import type { Configuration } from '../../config/configuration.js';
import { schemaName } from '../../edition/edition.js';
import { DATA_EXTENSIONS } from '../../ingest/file-names.js';
import type { Session } from '../../session/session.js';
import { foldName } from '../../sql/name.js';
import type { Opened } from './served-bundle.js';

export interface Location {
  schema: string;
  /** A path, a glob or a URL. */
  place: string;
  isData: boolean;
}

/** A released schema must keep its name, so this list does not grow with the formats: the file d.psv is `d_psv`. */
const LEFT_OUT_OF_NAMES =
  /(\.(csv|tsv|txt|json|jsonl|ndjson|parquet|arrow|arrows|feather|ipc|xlsx|gz|zst|zip|tar|tgz))+$/i;

export function parseLocations(given: readonly string[]): Location[] {
  const locations = given.map(parseLocation);
  for (const [i, { schema, place }] of locations.entries()) {
    if (locations.slice(0, i).some((other) => other.schema === schema)) {
      const cure = `Give one another name, as in ${schema}_2=${shownLocation(place)}`;
      throw new FlightcaseError('usage', `Two bundles would both be served as ${schema}. ${cure}.`);
    }
  }
  return locations;
}

function parseLocation(text: string): Location {
  // A folder such as year=2024 is a path, if it exists.
  const [, name, rest] = (existsSync(text) ? undefined : /^([^=/\\:]+)=(.*)$/s.exec(text)) ?? [];
  const place = rest ?? text;
  if (place.trim() === '')
    throw new FlightcaseError('usage', `'${text}' names no bundle. Give a path or URL.`);
  const path = /^file:\/\/\//i.test(place) ? fileURLToPath(place) : shownLocation(place);
  const isData = holdsData(path);
  if (name === undefined) return { schema: defaultName(path, isData), place, isData };
  if (schemaName(name) !== foldName(name))
    throw new FlightcaseError('usage', `A bundle cannot be served as ${name}. Try ${schemaName(name)}.`);
  return { schema: foldName(name), place, isData };
}

function holdsData(path: string): boolean {
  const scheme = schemeOf(path);
  if (scheme !== undefined && !STORE_SCHEMES.includes(scheme)) return true;
  if (scheme === undefined && existsSync(path)) return !statSync(path).isDirectory();
  return DATA_EXTENSIONS.test(path) || picomatch.scan(path).isGlob;
}

/** A file is named without its extensions, and a glob after the folder that it searches. */
function defaultName(path: string, isData: boolean): string {
  const { base, isGlob } = picomatch.scan(path);
  const isPattern = isGlob && !existsSync(path);
  const named = isPattern ? base : path;
  const last = basename(isUrl(named) ? named : resolve(named));
  if (!isData || isPattern) return schemaName(last);
  // A store's URL with another extension was never served, and so has no name to keep.
  const isNew = STORE_SCHEMES.includes(schemeOf(path) ?? '') && !LEFT_OUT_OF_NAMES.test(last);
  return schemaName(last.replace(isNew ? DATA_EXTENSIONS : LEFT_OUT_OF_NAMES, '') || last);
}

export async function openBundle(
  { schema, place }: Location,
  configuration: Configuration,
  at: number | undefined,
): Promise<Opened> {
  const log = new Log(await openStore(place, configuration));
  const kind = at === undefined ? 'following' : 'fixed';
  return { schema, log, version: await log.open(at), configuration, kind };
}

/** Reads data files into the temporary bundle of a new session, which must stay open while it is served. */
export async function openData({ schema, place }: Location, session: Session): Promise<Opened> {
  await session.execute({ type: 'attach', location: place, options: {} });
  // Called directly and not through the session, which would run the user's commit hooks.
  await commit('Load the data', session.statement({ notice() {} }));
  const { bundle, configuration } = session;
  await bundle.stopEngines();
  return { schema, log: bundle.log, version: bundle.edition.version, configuration, kind: 'temporary' };
}
