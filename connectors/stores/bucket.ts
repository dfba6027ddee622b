export interface BucketObject {
  /** The whole key, from the top of the bucket. */
  key: string;
  size: number;
  /** Milliseconds since the epoch. */
  modified: number;
  /** Changes whenever the content does. It is not a checksum. */
  version: string;
}

export interface ListOptions {
  /** Whether keys that have a `/` after the prefix are listed too. */
  recursive: boolean;
  signal?: AbortSignal;
}

export interface DownloadOptions {
  /** The first byte wanted. */
  start?: number;
  /** The version wanted. If the object has another, the download fails with the code `conflict`. */
  version?: string;
  signal?: AbortSignal;
}

/**
 * One bucket of an object store. A call is retried while its failure may pass, and then fails with a
 * FlightcaseError that names the object's URL and holds no secret.
 */
export interface Bucket {
  /** The bucket's URL, such as `s3://sales`. An object's URL is this, a `/`, and its key. */
  readonly root: string;

  /** The objects whose keys start with `prefix`, a page at a time, without folder markers. */
  list(prefix: string, options: ListOptions): AsyncIterable<BucketObject[]>;
  /** Undefined when there is no such object. */
  stat(key: string, signal?: AbortSignal): Promise<BucketObject | undefined>;
  /**
   * The bytes of one version of an object. A broken transfer is resumed, and never ends early in silence.
   * A missing object fails with the code `not_found`.
   */
  download(key: string, options?: DownloadOptions): AsyncIterable<Uint8Array>;
  /** Creates or replaces a small object. */
  put(key: string, content: Uint8Array): Promise<void>;
  /** Creates a small object unless it exists. Of any number of racers exactly one gets true. */
  putIfAbsent(key: string, content: Uint8Array): Promise<boolean>;
  /** Creates or replaces an object from a local file of any size. It appears whole or not at all. */
  upload(key: string, localPath: string, signal?: AbortSignal): Promise<void>;
  /** Removes an object, if it exists. */
  delete(key: string): Promise<void>;
}
