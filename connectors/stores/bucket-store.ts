import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { FlightcaseError } from '../error.js';
import type { Settings } from '../settings.js';
import type { Bucket } from './bucket.js';
import { CachedStore } from './cached-store.js';
import { hashOf, ifPresent, whole } from './content.js';
import { keyOf, openBucket } from './open-bucket.js';
import { inside } from './path.js';
import { type Access, accessTo } from './settings.js';
import type { Entry, HashedFile, TableStore } from './store.js';

/** A bundle below a prefix of a bucket. */
export class BucketStore extends CachedStore implements TableStore {
  readonly #prefix: string;
  #connection: { bucket: Bucket; access: Access };

  static async open(url: string, settings: Settings): Promise<BucketStore> {
    const folder = keyOf(url).replace(/\/+$/, '');
    // With its slash, so that settings for `s3://bucket/sales/` apply to the bundle `s3://bucket/sales`.
    return new BucketStore(await openBucket(url.replace(/(?<!\/)$/, '/'), settings), folder, settings);
  }

  private constructor(bucket: Bucket, folder: string, settings: Settings) {
    super(folder ? `${bucket.root}/${folder}` : bucket.root, settings);
    this.#prefix = folder && `${folder}/`;
    this.#connection = { bucket, access: accessTo(`${this.location}/`, settings) };
  }

  async read(path: string): Promise<Uint8Array | undefined> {
    return ifPresent(
      this.#use((bucket) => whole(bucket.download(this.#key(path)), `${this.location}/${path}`)),
    );
  }

  async names(folder: string): Promise<string[]> {
    return (await this.list(folder)).map(({ name }) => name);
  }

  async list(folder: string): Promise<Entry[]> {
    const prefix = folder ? `${this.#key(folder)}/` : this.#prefix;
    return this.#use(async (bucket) => {
      const entries: Entry[] = [];
      for await (const page of bucket.list(prefix, { recursive: false })) {
        for (const { key, size, modified } of page)
          entries.push({ name: key.slice(prefix.length), size, modified });
      }
      return entries;
    });
  }

  createIfAbsent(path: string, content: Uint8Array): Promise<boolean> {
    return this.#use((bucket) => bucket.putIfAbsent(this.#key(path), content));
  }

  write(path: string, content: Uint8Array): Promise<void> {
    return this.#use((bucket) => bucket.put(this.#key(path), content));
  }

  async publish(file: HashedFile, localPath: string, signal?: AbortSignal): Promise<void> {
    this.readCacheLimit();
    await this.upload(file.path, localPath, signal);
    // The file is safe in the bucket, so a full disk here costs only a download later.
    await this.cache.keep(this, file, localPath).catch(() => {});
  }

  async *walk(): AsyncIterable<string> {
    for await (const page of this.#connection.bucket.list(this.#prefix, { recursive: true }))
      yield* page.map(({ key }) => key.slice(this.#prefix.length));
  }

  upload(path: string, localPath: string, signal?: AbortSignal): Promise<void> {
    return this.#use((bucket) => bucket.upload(this.#key(path), localPath, signal));
  }

  remove(path: string): Promise<void> {
    return this.#use((bucket) => bucket.delete(this.#key(path)));
  }

  hash(path: string, signal?: AbortSignal): Promise<string | undefined> {
    return ifPresent(this.#use((bucket) => hashOf(bucket.download(this.#key(path), { signal }))));
  }

  fetch(path: string, localPath: string, signal?: AbortSignal): Promise<string | undefined> {
    return ifPresent(this.#use((bucket) => save(bucket.download(this.#key(path), { signal }), localPath)));
  }

  /**
   * A refusal is tried once more if SET CONFIG has given other credentials for the same server, so that a
   * COMMIT that was refused can be made without losing the draft.
   */
  async #use<T>(work: (bucket: Bucket) => Promise<T>): Promise<T> {
    const { bucket, access: used } = this.#connection;
    try {
      return await work(bucket);
    } catch (error) {
      const isRefusal =
        error instanceof FlightcaseError && ['denied', 'unauthenticated'].includes(error.code);
      const url = `${this.location}/`;
      const access = accessTo(url, this.settings);
      if (!isRefusal || access.server !== used.server || access.login === used.login) throw error;
      this.#connection = { bucket: await openBucket(url, this.settings), access };
      return work(this.#connection.bucket);
    }
  }

  #key(path: string): string {
    return this.#prefix + inside(this.location, path);
  }
}

/** Writes a stream to a file, and gives its SHA-256. */
async function save(chunks: AsyncIterable<Uint8Array>, localPath: string): Promise<string> {
  const hash = createHash('sha256');
  async function* hashing(): AsyncIterable<Uint8Array> {
    for await (const chunk of chunks) {
      hash.update(chunk);
      yield chunk;
    }
  }
  const file = createWriteStream(localPath, { highWaterMark: 1 << 20 });
  try {
    await pipeline(hashing, file);
    return hash.digest('hex');
  } finally {
    // The caller removes the file of a download that failed, which it cannot do while it is still being made.
    if (!file.closed) await new Promise<void>((resolve) => file.once('close', resolve));
  }
}
