import { fileURLToPath } from 'node:url';
import type { ConnectorContext, SourceArguments } from '../../contract.js';
import { redact } from '../../net/redact.js';
import { isBucketUrl } from '../../stores/open-bucket.js';
import { absolutePath, type Builtin, invalid, isOn, required } from '../builtin.js';
import { type Directory, directoryConnection } from '../directory/directory.js';
import { parsePatterns } from '../directory/patterns.js';
import { bucketDirectory } from './bucket.js';
import { localDirectory } from './local.js';

/** The files of a local folder or of a bucket. */
export const connector: Builtin = {
  argumentNames: ['url', 'patterns', 'copy'],

  check(args) {
    const url = urlIn(args);
    parsePatterns(args.patterns);
    isOn(args, 'copy');
    if (isBucketUrl(url)) return { ...args, url };
    const path = localPath(url);
    return { ...args, url: url.includes('://') ? url : path };
  },

  async connect(args, context) {
    const patterns = parsePatterns(args.patterns);
    return directoryConnection(await openDirectory(args, context), patterns, isOn(args, 'copy'));
  },
};

export async function openDirectory(args: SourceArguments, context: ConnectorContext): Promise<Directory> {
  const url = urlIn(args);
  return isBucketUrl(url) ? bucketDirectory(url, context) : localDirectory(localPath(url), context);
}

function urlIn(args: SourceArguments): string {
  return required(args, 'url', 's3://bucket/data/');
}

export function localPath(url: string): string {
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(url)?.[1]?.toLowerCase();
  if (scheme === undefined) return absolutePath(url);
  if (/^file:\/\/(localhost)?\//i.test(url))
    return fileURLToPath(url.replace(/[?#]|%(?![0-9a-f]{2})/gi, encodeURIComponent));
  const other = /^(s?ftp|http)s?$/.exec(scheme)?.[1];
  const cure = other
    ? `Use the connector ${other}.`
    : 'Give a path, or a file:///, s3://, gs:// or az:// URL.';
  throw invalid(`remote_dir cannot list ${redact(url)}. ${cure}`);
}
