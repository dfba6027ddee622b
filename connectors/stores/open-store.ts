import { fileURLToPath } from 'node:url';
import { FlightcaseError, messageOf } from '../error.js';
import type { Settings } from '../settings.js';
import { LocalStore } from './local.js';
import { isBucketUrl } from './open-bucket.js';
import type { Store, TableStore } from './store.js';

/** The store for a bundle's path or URL. Nothing is read until it is used. */
export async function openStore(location: string, settings: Settings): Promise<Store> {
  const scheme = schemeOf(location);
  if (scheme !== 'http' && scheme !== 'https')
    return openWritable(location, settings, 'A bundle', 's3://, gs://, az:// or http(s)://');
  const { HttpStore } = await import('./http-store.js');
  return HttpStore.open(location, settings);
}

/** The store for the path or URL of a table that is to be written. */
export function openTableStore(location: string, settings: Settings): Promise<TableStore> {
  return openWritable(location, settings, 'An exported table', 's3://, gs:// or az://');
}

async function openWritable(
  location: string,
  settings: Settings,
  tenant: string,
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
    `${tenant} cannot live at a ${scheme}:// URL. Use a path, or an ${schemes} URL.`,
  );
}

function schemeOf(location: string): string | undefined {
  return /^([a-z][a-z0-9+.-]*):\/\//i.exec(location)?.[1]?.toLowerCase();
}

function pathOf(url: string): string {
  try {
    return fileURLToPath(url);
  } catch (error) {
    throw new FlightcaseError('invalid', `Write a file URL as file:///path (${messageOf(error)}).`);
  }
}
