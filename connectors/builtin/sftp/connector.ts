import { open } from 'node:fs/promises';
import type { FileEntryWithStats, Stats } from 'ssh2';
import type { ConnectorContext, LocalFile, Location, SourceArguments } from '../../contract.js';
import { FlightcaseError, systemCode } from '../../error.js';
import { networkError, withRetries } from '../../net/retry.js';
import { scratchFile } from '../../scratch.js';
import { absolutePath, type Builtin, serverUrl } from '../builtin.js';
import {
  type Directory,
  type DirectoryFile,
  directoryConnection,
  serverFileUrl,
  serverFolder,
} from '../directory/directory.js';
import { type Patterns, parsePatterns } from '../directory/patterns.js';
import { resumable } from '../directory/resumable.js';
import { type Entry, walk } from '../directory/walk.js';
import { parsePins, type SftpServer, sftpServer } from './server.js';
import { SftpSession } from './session.js';

const NO_SUCH_FILE = '2';
const PERMISSION_DENIED = '3';
/** Every server takes reads of this size. Many at once keep a distant server busy. */
const READ_BYTES = 32_000;
const READS_AT_ONCE = 64;

/** The files below a folder of an SSH server. */
export const connector: Builtin = {
  argumentNames: [
    'url',
    'patterns',
    'username',
    'password',
    'key_path',
    'passphrase',
    'host_key',
    'known_hosts',
  ],

  check(args) {
    serverUrl(args, 'sftp');
    parsePatterns(args.patterns);
    parsePins(args.host_key);
    // A path from the home folder stays so, and then suits a colleague too.
    const paths = Object.entries(args)
      .filter(([name, path]) => (name === 'key_path' || name === 'known_hosts') && !path.startsWith('~'))
      .map(([name, path]) => [name, absolutePath(path)]);
    return { ...args, ...Object.fromEntries(paths) };
  },

  async connect(args, context) {
    return directoryConnection(await openDirectory(args, context), parsePatterns(args.patterns));
  },

  openDirectory,
};

async function openDirectory(args: SourceArguments, context: ConnectorContext): Promise<Directory> {
  const url = serverUrl(args, 'sftp');
  return new SftpDirectory(url, await sftpServer(url, args, context), context);
}

class SftpDirectory implements Directory {
  readonly concurrency = 16;
  #session?: Promise<SftpSession>;
  #isClosed = false;

  constructor(
    private readonly url: URL,
    private readonly server: SftpServer,
    private readonly context: ConnectorContext,
  ) {}

  list(patterns: Patterns): Promise<DirectoryFile[]> {
    return walk(patterns, async (folder): Promise<Entry[]> => {
      const entries = await this.#retrying(folder, (session, remote) =>
        session.call<FileEntryWithStats[]>((sftp, done) => sftp.readdir(remote, done)),
      );
      return entries.map(({ filename, attrs }) => ({
        name: filename,
        isFolder: attrs.isDirectory(),
        describe: (path) => (attrs.isFile() ? fileOf(path, attrs) : this.stat(path)),
      }));
    });
  }

  stat(path: string): Promise<DirectoryFile | undefined> {
    return this.#retrying(path, async (session, remote) => {
      try {
        const stats = await session.call<Stats>((sftp, done) => sftp.stat(remote, done));
        return stats.isFile() ? fileOf(path, stats) : undefined;
      } catch (error) {
        if (systemCode(error) === NO_SUCH_FILE) return undefined;
        throw error;
      }
    });
  }

  async fetch({ location }: Location): Promise<LocalFile> {
    const path = scratchFile(this.context);
    const transfer = resumable(path, this.urlOf(location));
    await this.#retrying(location, async (session, remote) => {
      const handle = await session.call<Buffer>((sftp, done) => sftp.open(remote, 'r', done));
      try {
        await transfer(
          async () => fileOf(location, await session.call<Stats>((sftp, done) => sftp.fstat(handle, done))),
          (start, bytes) => append(session, handle, path, start, bytes),
        );
      } finally {
        session.call<void>((sftp, done) => sftp.close(handle, done)).catch(() => {});
      }
    });
    return { path, isTemporary: true };
  }

  urlOf(path: string): string {
    return serverFileUrl(this.url, path);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    (await this.#session?.catch(() => undefined))?.close();
  }

  #retrying<T>(path: string, work: (session: SftpSession, remote: string) => Promise<T>): Promise<T> {
    const doing = `Cannot read ${this.urlOf(path)}`;
    return withRetries(this.server.patience, this.context.signal, async () => {
      try {
        return await work(await this.#connected(), serverFolder(this.url) + path);
      } catch (error) {
        const code = systemCode(error);
        if (code === NO_SUCH_FILE)
          throw new FlightcaseError('not_found', `${doing}: there is no such file or folder.`);
        if (code === PERMISSION_DENIED)
          throw new FlightcaseError('denied', `${doing}: permission is denied.`);
        throw networkError(doing, error);
      }
    });
  }

  /** All transfers share one connection. The first to find it broken opens the next. */
  async #connected(): Promise<SftpSession> {
    const current = this.#session;
    const session = await current?.catch((error) => {
      if (error instanceof FlightcaseError) throw error;
    });
    if (session && !session.isBroken) return session;
    if (this.#isClosed) throw new FlightcaseError('cancelled', 'The connection is closed.');
    if (!this.#session || this.#session === current)
      this.#session = SftpSession.open(this.server, this.context.signal);
    return this.#session;
  }
}

function fileOf(path: string, { size, mtime }: Stats): DirectoryFile {
  return { path, bytes: size, version: `${size}-${mtime}` };
}

/** Adds the remote file from `start` to the local one. Some servers give every size as 0, so it reads to the end. */
async function append(
  session: SftpSession,
  handle: Buffer,
  path: string,
  start: number,
  bytes: number,
): Promise<void> {
  const read = async (position: number): Promise<Buffer> => {
    const buffer = Buffer.allocUnsafe(READ_BYTES);
    let filled = 0;
    for (
      let got = 1;
      got > 0 && filled < READ_BYTES && (bytes === 0 || position + filled < bytes);
      filled += got
    )
      got = await session.call<number>((sftp, done) =>
        sftp.read(handle, buffer, filled, READ_BYTES - filled, position + filled, done),
      );
    return buffer.subarray(0, filled);
  };
  const file = await open(path, 'a');
  try {
    const reads: Promise<Buffer>[] = [];
    for (let next = start, chunk: Buffer | undefined; !chunk || chunk.length === READ_BYTES; ) {
      for (; reads.length === 0 || (reads.length < READS_AT_ONCE && next < bytes); next += READ_BYTES) {
        const pending = read(next);
        pending.catch(() => {});
        reads.push(pending);
      }
      chunk = (await reads.shift()) ?? Buffer.alloc(0);
      await file.appendFile(chunk);
    }
  } finally {
    await file.close();
  }
}
