import { FlightcaseError } from '../error.js';
import { type BucketScheme, isBucketScheme, schemeOf } from '../schemes.js';
import type { Settings } from '../settings.js';
import type { Bucket } from './bucket.js';
import type { Connect } from './services/service.js';

const SERVICES: Readonly<Record<BucketScheme, () => Promise<{ connect: Connect }>>> = {
  s3: () => import('./services/s3.js'),
  gs: () => import('./services/gcs.js'),
  az: () => import('./services/azure.js'),
};

const BUCKET_AND_KEY = /:\/\/([^/]*)\/?(.*)$/s;

export function isBucketUrl(url: string): boolean {
  return isBucketScheme(schemeOf(url));
}

/** The key or prefix that a bucket URL names. As in the vendors' own tools, `%`, `?` and `#` are plain text. */
export function keyOf(url: string): string {
  return BUCKET_AND_KEY.exec(url)?.[2] ?? '';
}

/** The bucket of an s3://, gs:// or az:// URL, with the settings and credentials that apply to that URL. */
export async function openBucket(url: string, settings: Settings): Promise<Bucket> {
  const [, name = '', key = ''] = BUCKET_AND_KEY.exec(url) ?? [];
  const scheme = schemeOf(url);
  const load = isBucketScheme(scheme) ? SERVICES[scheme] : undefined;
  // The name may become part of a host's. The URL is not quoted, since a wrong one often holds a secret.
  if (!load || !/^[a-z0-9$][\w.-]*$/i.test(name) || (scheme === 'az' && /[?&]sig=/.test(key))) {
    const form = load ? `${scheme}://bucket/path` : 's3://, gs:// or az://, a bucket and a path';
    throw new FlightcaseError(
      'invalid',
      `Write the URL as ${form}. Credentials go in the configuration or the environment, not in the URL.`,
    );
  }
  const root = `${scheme}://${name}`;
  const [{ connect }, { RetryingBucket }] = await Promise.all([load(), import('./retrying-bucket.js')]);
  return new RetryingBucket(root, await connect(name, `${root}/${key}`, settings), settings);
}
