import { concealedUrl } from '../../connectors/secrets.js';
import type { Source } from '../bundle/operations/sources.js';

/** Where a source reads, in a few words. A plug-in without a `url` has only its name. */
export function sourceUrl({ connector, arguments: args }: Pick<Source, 'connector' | 'arguments'>): string {
  if (connector === 'kaggle') return `kaggle://${args.dataset}`;
  if (args.url === undefined) return connector;
  return args.url.includes('://') ? concealedUrl(args.url) : args.url;
}
