import { createHash } from 'node:crypto';
import * as fs from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { FlightcaseError, systemCode } from '../error.js';
import { hashFile } from '../file-hash.js';
import { CacheFolder, isSealed, linkIfSealed, seal } from './cache-folder.js';
import { diskFailure, isUnsupported, sync } from './disk.js';
import { gate } from './gate.js';
import { inParallel } from './in-parallel.js';
import { inside } from './path.js';
import { type Pin, Pins } from './pins.js';
import type { HashedFile } from './store.js';

/** A remote bundle, as the cache sees it. */
export interface Origin {
  readonly location: string;
  readonly localFolder: string;
  /** The bytes that the whole cache may hold. */
  readonly cacheLimit: number;
  /** Downloads a file and gives its SHA-256, or undefined when it is missing. */
  fetch(path: string, localPath: string, signal?: AbortSignal): Promise<string | undefined>;
}

const DOWNLOADS_A_HOLD = 8;
/** Twice the share of one hold, so that a small query does not queue behind all the blocks of a large one. */
const MOST_DOWNLOADS = 16;

const caches = new Map<string, BlockCache>();

/** The files of remote bundles, kept on this machine. cache-folder.ts tells how processes share them. */
export class BlockCache {
  readonly folder: CacheFolder;
  readonly #pins = new Pins();
  readonly #downloading = gate(MOST_DOWNLOADS);
  /** What the last trim left, and what this process has added since. Undefined before the first trim. */
  #bytes: number | undefined;
  #hasGrown = false;
  #trimming = Promise.resolve();
  #nextTrim: Promise<void> | undefined;

  static below(cacheFolder: string): BlockCache {
    const cache = caches.get(cacheFolder) ?? new BlockCache(join(cacheFolder, 'blocks'));
    caches.set(cacheFolder, cache);
    return cache;
  }

  private constructor(root: string) {
    this.folder = new CacheFolder(root);
  }

  localFolderOf(location: string): string {
    return join(this.folder.own, digest(location));
  }

  async hold(origin: Origin, files: readonly HashedFile[], signal?: AbortSignal): Promise<() => void> {
    const links = files.map((file) => ({
      file,
      link: `${origin.localFolder}/${inside(origin.location, file.path)}`,
    }));
    const held = links.map(({ file, link }) => ({ file, pin: this.#pins.take(link) }));
    const release = (): void => {
      for (const { pin } of held.splice(0)) this.#pins.giveBack(pin);
      if ((this.#bytes ?? 0) > origin.cacheLimit) void this.#trim(origin);
    };
    const absent = held.filter(({ file, pin }) => !isSealed(pin.link, file.hash));
    if (absent.length === 0) return release;
    try {
      await inParallel(absent, DOWNLOADS_A_HOLD, signal, ({ file, pin }, signal) =>
        pin.fill(file.hash, signal, (stop) => this.#fill(origin, file, pin, stop)),
      );
      // Other processes add files too, so only a look at the folder keeps the bound.
      await (this.#hasGrown ? this.#trim(origin) : this.#trimming);
      return release;
    } catch (error) {
      release();
      throw error instanceof FlightcaseError ? error : diskFailure('write', this.folder.files, error);
    }
  }

  /** Keeps a copy of a file that was just published, to save its download. It is checked when first held. */
  async keep(origin: Origin, file: HashedFile, localPath: string): Promise<void> {
    if ((await fs.stat(localPath)).size > origin.cacheLimit) return;
    await this.folder.withTemporary(async (temporary) => {
      await fs.copyFile(localPath, temporary, fs.constants.COPYFILE_FICLONE);
      await this.#enter(origin, file, temporary);
    });
    if (this.#isDue(origin)) await this.#trim(origin);
  }

  async #fill(origin: Origin, file: HashedFile, pin: Pin, signal: AbortSignal): Promise<void> {
    const entry = this.#entry(origin, file);
    if (linkIfSealed(entry, pin.link, file.hash)) return;
    await this.folder.withTemporary(async (temporary) => {
      const isCached = await linkIfSound(entry, file.hash, temporary, signal);
      if (!isCached) await this.#download(origin, file, temporary, signal);
      // A crash must not leave a seal on bytes that never reached the disk.
      if (!isSealed(temporary, file.hash)) await sync(temporary, 'r+');
      seal(temporary, file.hash);
      if (!isCached) await this.#enter(origin, file, temporary);
      await fs.mkdir(dirname(pin.link), { recursive: true });
      await fs.rename(temporary, pin.link);
    });
    if (this.#hasGrown && this.#isDue(origin)) void this.#trim(origin);
  }

  async #download(origin: Origin, file: HashedFile, localPath: string, signal: AbortSignal): Promise<void> {
    const hash = await this.#downloading(() => origin.fetch(file.path, localPath, signal));
    if (hash === file.hash) return;
    const trouble = hash
      ? 'is damaged: its content is not what was committed. Restore it from a copy'
      : 'is missing. If VACUUM removed it, open the latest version; otherwise restore it from a copy';
    throw new FlightcaseError('damaged', `${origin.location}/${file.path} ${trouble}.`);
  }

  async #enter(origin: Origin, file: HashedFile, temporary: string): Promise<void> {
    try {
      await fs.link(temporary, this.#entry(origin, file));
    } catch (error) {
      if (systemCode(error) === 'EEXIST') return;
      throw linkFailure(error, this.folder.files);
    }
    const { size } = await fs.stat(temporary);
    if (this.#bytes !== undefined) this.#bytes += size;
    this.#hasGrown = true;
  }

  /** The location is part of the name, so that a bundle cannot reach another's block by naming its hash. */
  #entry(origin: Origin, file: HashedFile): string {
    return join(this.folder.files, digest(`${origin.location}\n${file.hash}`));
  }

  #isDue(origin: Origin): boolean {
    return this.#bytes === undefined || this.#bytes > origin.cacheLimit;
  }

  /** One trim runs at a time, and all who ask meanwhile share the next. */
  #trim(origin: Origin): Promise<void> {
    this.#nextTrim ??= this.#trimming.then(async () => {
      this.#nextTrim = undefined;
      this.#hasGrown = false;
      this.#pins.dropIdle();
      this.#bytes = await this.folder.trim(origin.cacheLimit);
    });
    this.#trimming = this.#nextTrim;
    return this.#nextTrim;
  }
}

/** Links a cached file to `temporary` if it has the right content. One that has not is removed. */
async function linkIfSound(
  entry: string,
  hash: string,
  temporary: string,
  signal: AbortSignal,
): Promise<boolean> {
  try {
    await fs.link(entry, temporary);
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return false;
    // The name is new, so it exists only where NFS has sent the request twice.
    if (systemCode(error) !== 'EEXIST') throw linkFailure(error, dirname(entry));
  }
  if (isSealed(temporary, hash) || (await hashFile(temporary, signal)) === hash) return true;
  await Promise.all([entry, temporary].map((path) => fs.rm(path, { force: true })));
  return false;
}

function linkFailure(cause: unknown, folder: string): unknown {
  if (!isUnsupported(cause)) return cause;
  const problem = `The block cache ${folder} is on a file system without hard links, which it needs`;
  return new FlightcaseError('unsupported', `${problem}. Set FLIGHTCASE_HOME to a folder on another disk.`, {
    cause,
  });
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}
