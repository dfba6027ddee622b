export interface Entry {
  name: string;
  size: number;
  /** Milliseconds since the epoch. */
  modified: number;
}

/** An immutable file and the SHA-256 of its content, in hexadecimal. */
export interface HashedFile {
  path: string;
  hash: string;
}

/** Where a bundle lives. Paths are relative to the bundle, with `/` between their parts. */
export interface Store {
  /** The bundle's absolute path, or its URL without credentials. */
  readonly location: string;
  /** The folder below which `hold` makes files readable, each at its own path. */
  readonly localFolder: string;

  /** A small file whole, or undefined when there is none. */
  read(path: string): Promise<Uint8Array | undefined>;
  /** The names of the files directly in a folder. Undefined where the store cannot list, as over HTTP. */
  names(folder: string): Promise<string[] | undefined>;
  /** The files directly in a folder, with their sizes and times. A missing folder is empty. */
  list(folder: string): Promise<Entry[]>;
  /** Creates a file, whole and durable, unless it exists. Of any number of racers exactly one gets true. */
  createIfAbsent(path: string, content: Uint8Array): Promise<boolean>;
  /** Creates or replaces a small file. A reader sees the old content or the new. */
  write(path: string, content: Uint8Array): Promise<void>;
  /** Stores a local file, whole and durable, under a path that names its content. */
  publish(file: HashedFile, localPath: string, signal?: AbortSignal): Promise<void>;
  /** Copies a file to this machine, past any cache. False when there is none. */
  download(path: string, localPath: string, signal?: AbortSignal): Promise<boolean>;
  /** Removes a file, if it exists. */
  remove(path: string): Promise<void>;
  /** Makes files readable below `localFolder` until the returned function is called. */
  hold(files: readonly HashedFile[], signal?: AbortSignal): Promise<() => void>;
  /** The SHA-256 of what the store itself holds at a path, past any cache; undefined when it is missing. */
  hash(path: string, signal?: AbortSignal): Promise<string | undefined>;
}

/** A store that can hold another format's table, whose files are not named by their content and are never cached. */
export interface TableStore extends Store {
  /** The path of every file, at any depth, read as they are asked for. */
  walk(): AsyncIterable<string>;
  /** Stores a local file, whole and durable. */
  upload(path: string, localPath: string, signal?: AbortSignal): Promise<void>;
}
