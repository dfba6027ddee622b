import { type Client, type FileInfo, FTPError } from 'basic-ftp';
import type { ConnectorContext, LocalFile, Location, SourceArguments } from '../../contract.js';
import type { FlightcaseError } from '../../error.js';
import { readAuthorities } from '../../net/authorities.js';
import { type Patience, patienceFor, withRetries } from '../../net/retry.js';
import { scratchFile } from '../../scratch.js';
import { type Builtin, choice, hostOf, invalid, positiveInteger, serverUrl } from '../builtin.js';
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
import { type Login, loginFor, portOf } from '../login.js';
import { FtpClients } from './clients.js';
import { fileOf, ftpError, listFolder, statFile } from './files.js';

const IMPLICIT_TLS_PORT = '990';

/** The files below a folder of an FTP server, with or without TLS. */
export const connector: Builtin = {
  argumentNames: ['url', 'patterns', 'username', 'password', 'tls'],

  check(args) {
    securityOf(urlIn(args), args);
    parsePatterns(args.patterns);
    return args;
  },

  async connect(args, context) {
    const patterns = parsePatterns(args.patterns);
    return directoryConnection(await openDirectory(args, context), patterns);
  },

  openDirectory,
};

async function openDirectory(args: SourceArguments, context: ConnectorContext): Promise<Directory> {
  const url = urlIn(args);
  return new FtpDirectory(url, securityOf(url, args), await loginFor('ftp', url, args, context), context);
}

function urlIn(args: SourceArguments): URL {
  const url = serverUrl(args, 'ftp');
  if (/[\r\n\0]/.test(serverFolder(url))) throw invalid('An FTP path cannot hold a line break.');
  return url;
}

/** No argument turns TLS off for an ftps:// URL, since the user's password is kept for that scheme. */
function securityOf(url: URL, args: SourceArguments): boolean | 'implicit' {
  if (args.tls !== undefined)
    return choice(args, 'tls', ['explicit', 'implicit']) === 'explicit' || 'implicit';
  return url.protocol === 'ftps:' && (url.port !== IMPLICIT_TLS_PORT || 'implicit');
}

class FtpDirectory implements Directory {
  readonly concurrency: number;
  readonly #clients: FtpClients;
  readonly #patience: Patience;
  readonly #stop = (): void => this.#clients.close();
  readonly #explain = (doing: string, cause: unknown): FlightcaseError => ftpError(doing, cause, this.login);

  constructor(
    private readonly url: URL,
    secure: boolean | 'implicit',
    private readonly login: Login,
    private readonly context: ConnectorContext,
  ) {
    const setting = (key: string): string | undefined => context.settings.get('ftp', key, login.address);
    this.concurrency = positiveInteger(setting('connections'), 'ftp.connections') ?? 6;
    this.#patience = patienceFor(context.settings, 'ftp', login.address);
    const server = {
      host: hostOf(url),
      port: secure === 'implicit' ? Number(url.port || IMPLICIT_TLS_PORT) : portOf(url),
      user: login.username ?? 'anonymous',
      password: (login.username === undefined ? undefined : login.password) ?? 'anonymous@',
      secure,
      ca: readAuthorities(setting('ca_file')),
      timeoutMs: this.#patience.timeoutMs,
    };
    this.#clients = new FtpClients(server, this.concurrency);
    context.signal?.addEventListener('abort', this.#stop);
  }

  list(patterns: Patterns): Promise<DirectoryFile[]> {
    return walk(patterns, async (folder): Promise<Entry[]> => {
      const entries = await this.#retrying(folder, listFolder);
      return entries.map((entry) => ({
        name: entry.name,
        isFolder: entry.isDirectory,
        describe: (path) => this.#describe(path, entry),
      }));
    });
  }

  stat(path: string): Promise<DirectoryFile | undefined> {
    return this.#retrying(path, (client, remote) => statFile(client, path, remote));
  }

  async fetch({ location, bytes = 0 }: Location): Promise<LocalFile> {
    const path = scratchFile(this.context);
    const transfer = resumable(path, this.urlOf(location), this.#explain);
    await this.#retrying(location, (client, remote) =>
      transfer(
        async () => {
          const file = (await statFile(client, location, remote)) ?? fileOf(location, 0, '');
          // A server without SIZE leaves only the listing to tell a whole file from a short one.
          return file.bytes > 0 ? file : { ...file, bytes };
        },
        (start) => append(client, remote, path, start),
      ),
    );
    return { path, isTemporary: true };
  }

  urlOf(path: string): string {
    return serverFileUrl(this.url, path);
  }

  async close(): Promise<void> {
    this.context.signal?.removeEventListener('abort', this.#stop);
    this.#stop();
  }

  /** LIST gives a time only to the minute, and in a form that changes as the file ages. */
  async #describe(path: string, entry: FileInfo): Promise<DirectoryFile | undefined> {
    if (entry.isFile && entry.modifiedAt) return fileOf(path, entry.size, entry.modifiedAt.toISOString());
    const file = await this.stat(path);
    if (!entry.isFile) return file;
    return file && !file.version.endsWith('-') && file.bytes > 0
      ? file
      : fileOf(path, entry.size, entry.rawModifiedAt);
  }

  #retrying<T>(path: string, work: (client: Client, remote: string) => Promise<T>): Promise<T> {
    const remote = (): string =>
      (serverFolder(this.url) + path).replace(/^\.(?=\/)/, () => this.#clients.home.replace(/\/$/, ''));
    return withRetries(this.#patience, this.context.signal, () =>
      this.#clients
        .use((client) => work(client, remote()))
        .catch((cause) => {
          throw this.#explain(`Cannot read ${this.urlOf(path)}`, cause);
        }),
    );
  }
}

async function append(client: Client, remote: string, path: string, start: number): Promise<void> {
  try {
    await client.downloadTo(path, remote, start);
  } catch (error) {
    const cannotResume = start > 0 && error instanceof FTPError && error.code >= 500 && error.code < 505;
    if (!cannotResume) throw error;
    await client.downloadTo(path, remote);
  }
}
