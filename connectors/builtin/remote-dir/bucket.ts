import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { ConnectorContext } from '../../contract.js';
import { scratchFile } from '../../scratch.js';
import { keyOf, openBucket } from '../../stores/open-bucket.js';
import type { Directory, DirectoryFile } from '../directory/directory.js';

/** The objects below a prefix of an s3://, gs:// or az:// bucket. */
export async function bucketDirectory(url: string, context: ConnectorContext): Promise<Directory> {
  const { settings, signal } = context;
  const bucket = await openBucket(url, settings);
  const prefix = keyOf(url).replace(/[^/]$/, '$&/');
  return {
    concurrency: 16,
    async list(patterns) {
      const files: DirectoryFile[] = [];
      const bundles = new Set<string>();
      for await (const page of bucket.list(prefix + patterns.base, { recursive: patterns.isDeep, signal })) {
        for (const { key, size, version } of page) {
          const path = key.slice(prefix.length);
          const log = path.indexOf('/_flightcase/');
          if (log >= 0) bundles.add(path.slice(0, log + 1));
          else if (patterns.matches(path)) files.push({ path, bytes: size, version });
        }
      }
      // A bundle that lies inside its own source would otherwise swallow its own blocks.
      const skipped = [...bundles];
      return files.filter(({ path }) => !skipped.some((bundle) => path.startsWith(bundle)));
    },
    async stat(path) {
      const object = await bucket.stat(prefix + path, signal);
      return object && { path, bytes: object.size, version: object.version };
    },
    async fetch({ location, version }) {
      const path = scratchFile(context);
      await pipeline(bucket.download(prefix + location, { version, signal }), createWriteStream(path));
      return { path, isTemporary: true };
    },
    urlOf: (path) => `${bucket.root}/${prefix}${path}`,
    close: async () => {},
  };
}
