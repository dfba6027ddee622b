import { fileURLToPath } from 'node:url';
import type { ConnectorContext, SourceArguments } from '../../contract.js';
import { redact } from '../../net/redact.js';
import { isUrl, schemeOf } from '../../schemes.js';
import { isBucketUrl } from '../../stores/open-bucket.js';
import { absolutePath, type Builtin, invalid, isOn, required } from '../builtin.js';
import { connectorOfScheme } from '../connectors.js';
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
    return { ...args, url: isUrl(url) ? url : path };
  },

  async connect(args, context) {
    const patterns = parsePatterns(args.patterns);
    return directoryConnection(await openDirectory(args, context), patterns, isOn(args, 'copy'));
  },

  openDirectory,
};

export async function openDirectory(args: SourceArguments, context: ConnectorContext): Promise<Directory> {
  const url = urlIn(args);
  return isBucketUrl(url) ? bucketDirectory(url, context) : localDirectory(localPath(url), context);
}

function urlIn(args: SourceArguments): string {
  return required(args, 'url', 's3://bucket/data/');
}

/** The absolute path that a path or a file URL names. Any other URL is refused. */
export function localPath(url: string): string {
  const scheme = schemeOf(url);
  if (scheme === undefined) return absolutePath(url);
  if (/^file:\/\/(localhost)?\//i.test(url))
    return fileURLToPath(url.replace(/[?#]|%(?![0-9a-f]{2})/gi, encodeURIComponent));
  const other = scheme === 'file' ? undefined : connectorOfScheme(scheme);
  const cure = other
    ? `Use the connector ${other}.`
    : 'Give a path, or a file:///, s3://, gs:// or az:// URL.';
  throw invalid(`remote_dir cannot list ${redact(url)}. ${cure}`);
}
