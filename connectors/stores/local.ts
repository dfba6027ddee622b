import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { systemCode } from '../error.js';
import { hashFile } from '../file-hash.js';
import { copyContent, diskFailure, makeFolder, sync, syncFolder } from './disk.js';
import { nameIfAbsent } from './exclusive-name.js';
import { inside } from './path.js';
import type { Entry, HashedFile, TableStore } from './store.js';

/** A bundle in a folder. Each file is written under a temporary name, synced, and then given its own. */
export class LocalStore implements TableStore {
  readonly location: string;
  readonly localFolder: string;

  constructor(path: string) {
    this.location = resolve(path);
    this.localFolder = this.location;
  }

  read(path: string): Promise<Uint8Array | undefined> {
    return this.#ifPresent(path, (file) => fs.readFile(file));
  }

  /** The same as `read`, for a caller that cannot wait. */
  readNow(path: string): Uint8Array | undefined {
    const file = join(this.location, inside(this.location, path));
    try {
      return readFileSync(file);
    } catch (error) {
      if (systemCode(error) === 'ENOENT') return undefined;
      throw diskFailure('read', file, error);
    }
  }

  async names(folder: string): Promise<string[]> {
    const entries = await this.#ifPresent(folder, (path) => fs.readdir(path, { withFileTypes: true }));
    return (entries ?? []).filter((entry) => !entry.isDirectory()).map((entry) => entry.name);
  }

  async list(folder: string): Promise<Entry[]> {
    const entries: Entry[] = [];
    for (const name of await this.names(folder)) {
      const stats = await this.#ifPresent(folder, (path) => fs.lstat(join(path, name)));
      if (stats) entries.push({ name, size: stats.size, modified: stats.mtimeMs });
    }
    return entries;
  }

  createIfAbsent(path: string, content: Uint8Array): Promise<boolean> {
    return this.#place(
      path,
      (temporary) => fs.writeFile(temporary, content),
      (temporary, target) => nameIfAbsent(temporary, target, content),
    );
  }

  async write(path: string, content: Uint8Array): Promise<void> {
    await this.#place(path, (temporary) => fs.writeFile(temporary, content), fs.rename);
  }

  async *walk(folder = ''): AsyncIterable<string> {
    const entries = await fs.readdir(join(this.location, folder), { withFileTypes: true }).catch((error) => {
      if (systemCode(error) === 'ENOENT') return [];
      throw diskFailure('list', join(this.location, folder), error);
    });
    for (const entry of entries) {
      if (entry.isDirectory()) yield* this.walk(`${folder}${entry.name}/`);
      else yield folder + entry.name;
    }
  }

  publish(file: HashedFile, localPath: string): Promise<void> {
    return this.upload(file.path, localPath);
  }

  async upload(path: string, localPath: string): Promise<void> {
    const fill = async (temporary: string): Promise<void> => {
      const copy = (): Promise<void> => copyContent(localPath, temporary);
      // A file with other links may be the block cache's, which takes every link for a use.
      await ((await fs.stat(localPath)).nlink > 1 ? copy() : fs.link(localPath, temporary).catch(copy));
    };
    // Renaming over an existing file also mends one that was damaged.
    await this.#place(path, fill, fs.rename);
  }

  async download(path: string, localPath: string): Promise<boolean> {
    const copy = (file: string): Promise<boolean> => copyContent(file, localPath).then(() => true);
    return (await this.#ifPresent(path, copy, 'copy')) ?? false;
  }

  async remove(path: string): Promise<void> {
    await this.#ifPresent(path, (file) => fs.unlink(file), 'remove');
  }

  async hold(): Promise<() => void> {
    return () => {};
  }

  hash(path: string, signal?: AbortSignal): Promise<string | undefined> {
    return this.#ifPresent(path, (file) => hashFile(file, signal));
  }

  async #place<T>(
    path: string,
    fill: (temporary: string) => Promise<void>,
    name: (temporary: string, target: string) => Promise<T>,
  ): Promise<T> {
    const target = join(this.location, path && inside(this.location, path));
    const temporary = join(dirname(target), `.${randomUUID()}.tmp`);
    try {
      await makeFolder(dirname(target));
      await fill(temporary);
      await sync(temporary, 'r+');
      const outcome = await name(temporary, target);
      await syncFolder(dirname(target));
      return outcome;
    } catch (error) {
      throw diskFailure('write', target, error);
    } finally {
      // A temporary file that stays behind does no harm, and VACUUM removes it.
      await fs.unlink(temporary).catch(() => {});
    }
  }

  async #ifPresent<T>(
    path: string,
    use: (file: string) => Promise<T>,
    verb = 'read',
  ): Promise<T | undefined> {
    const file = join(this.location, path && inside(this.location, path));
    try {
      return await use(file);
    } catch (error) {
      if (systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR') return undefined;
      throw diskFailure(verb, file, error);
    }
  }
}
