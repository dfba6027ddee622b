import { fileURLToPath } from 'node:url';
import { FlightcaseError, messageOf } from '../error.js';
import { BUCKET_SCHEMES, schemeOf, scopeOf, serverSchemes } from '../schemes.js';
import type { Settings } from '../settings.js';
import { LocalStore } from './local.js';
import { isBucketUrl } from './open-bucket.js';
import type { Store, TableStore } from './store.js';

/** The schemes of the URLs at which a bundle can live, away from this machine. */
export const STORE_SCHEMES: readonly string[] = [...serverSchemes('http'), ...BUCKET_SCHEMES];

/** The store for a bundle's path or URL. Nothing is read until it is used. */
export async function openStore(location: string, settings: Settings): Promise<Store> {
  if (scopeOf(schemeOf(location)) !== 'http')
    return openWritable(location, settings, 'A bundle', 's3://, gs://, az:// or http(s)://');
  const { HttpStore } = await import('./http-store.js');
  return HttpStore.open(location, settings);
}

/** The store for the path or URL of a table that is to be written. */
export function openTableStore(location: string, settings: Settings): Promise<TableStore> {
  return openWritable(location, settings, 'An exported table', 's3://, gs:// or az://');
}

/** The store for the path or URL of a backup that is to be written. */
export function openBackupStore(location: string, settings: Settings): Promise<TableStore> {
  return openWritable(location, settings, 'A backup', 's3://, gs:// or az://');
}

async function openWritable(
  location: string,
  settings: Settings,
  what: string,
  schemes: string,
): Promise<TableStore> {
  const scheme = schemeOf(location);
  if (scheme === undefined) return new LocalStore(location);
  if (scheme === 'file') return new LocalStore(pathOf(location));
  if (isBucketUrl(location)) {
    const { BucketStore } = await import('./bucket-store.js');
    return BucketStore.open(location, settings);
  }
  throw new FlightcaseError(
    'unsupported',
    `${what} cannot live at a ${scheme}:// URL. Use a path, or an ${schemes} URL.`,
  );
}

function pathOf(url: string): string {
  try {
    return fileURLToPath(url);
  } catch (error) {
    throw new FlightcaseError('invalid', `Write a file URL as file:///path (${messageOf(error)}).`);
  }
}
