import { FlightcaseError } from '../error.js';
import { parseSize, type Settings } from '../settings.js';
import { BlockCache, type Origin } from './block-cache.js';
import type { HashedFile } from './store.js';

const DEFAULT_CACHE_SIZE = '10GB';

/** What all remote stores share: their files are read through the block cache. */
export abstract class CachedStore implements Origin {
  readonly localFolder: string;
  protected readonly cache: BlockCache;
  #cacheLimit = 0;

  constructor(
    readonly location: string,
    protected readonly settings: Settings,
  ) {
    this.cache = BlockCache.below(settings.cacheFolder);
    this.localFolder = this.cache.localFolderOf(location);
  }

  get cacheLimit(): number {
    return this.#cacheLimit;
  }

  abstract fetch(path: string, localPath: string, signal?: AbortSignal): Promise<string | undefined>;

  async download(path: string, localPath: string, signal?: AbortSignal): Promise<boolean> {
    return (await this.fetch(path, localPath, signal)) !== undefined;
  }

  async hold(files: readonly HashedFile[], signal?: AbortSignal): Promise<() => void> {
    this.readCacheLimit();
    return this.cache.hold(this, files, signal);
  }

  /** SET CONFIG may change it at any time, and a wrong value must fail a statement, not a background trim. */
  protected readCacheLimit(): void {
    const text = this.settings.get('system', 'block_cache_size') ?? DEFAULT_CACHE_SIZE;
    const limit = parseSize(text);
    if (limit === undefined)
      throw new FlightcaseError(
        'invalid',
        `system.block_cache_size must be a size such as 2GB, not '${text}'.`,
      );
    this.#cacheLimit = limit;
  }
}
