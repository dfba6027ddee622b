import { Client, enterPassiveModeIPv6, type FTPContext, FTPError, type FTPResponse } from 'basic-ftp';
import { FlightcaseError } from '../../error.js';

export interface FtpServer {
  host: string;
  port: number;
  user: string;
  password: string;
  secure: boolean | 'implicit';
  ca?: string;
  timeoutMs: number;
}

/** A few logged-in clients, since each can do only one thing at a time. */
export class FtpClients {
  /** The folder that a login starts in. */
  home = '/';
  readonly #all = new Set<Client>();
  readonly #idle: Client[] = [];
  readonly #waiting: (() => void)[] = [];
  #hasLoggedIn = false;
  #refusal?: unknown;

  constructor(
    private readonly server: FtpServer,
    private most: number,
  ) {}

  async use<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const client = await this.#take();
    try {
      const result = await work(client);
      this.#idle.push(client);
      return result;
    } catch (error) {
      // A reply to what failed may still come, and would be taken for the next command's.
      this.#drop(client);
      throw error;
    } finally {
      this.#waiting.shift()?.();
    }
  }

  close(): void {
    this.#refusal = new FlightcaseError('cancelled', 'The connection is closed.');
    for (const client of this.#all) this.#drop(client);
    for (const wake of this.#waiting.splice(0)) wake();
  }

  async #take(): Promise<Client> {
    for (;;) {
      if (this.#refusal) throw this.#refusal;
      const idle = this.#idle.pop();
      if (idle && !idle.closed) return idle;
      if (idle) this.#drop(idle);
      // One login goes first, so that a wrong password counts once against the account.
      else if (this.#all.size >= (this.#hasLoggedIn ? this.most : 1))
        await new Promise<void>((resolve) => this.#waiting.push(resolve));
      else {
        const client = await this.#logIn();
        if (client) return client;
      }
    }
  }

  /** Undefined when the server takes no more connections than we have. */
  async #logIn(): Promise<Client | undefined> {
    const { ca, timeoutMs, ...access } = this.server;
    const client = new Client(timeoutMs);
    emulateEpsv(client.ftp);
    client.prepareTransfer = enterPassiveModeIPv6;
    this.#all.add(client);
    try {
      await client.access({ ...access, secureOptions: { ca, host: access.host } });
      if (!this.#hasLoggedIn) this.home = await client.pwd().catch(() => '/');
      this.#hasLoggedIn = true;
      return client;
    } catch (error) {
      this.#drop(client);
      if (this.#all.size > 0) {
        this.most = this.#all.size;
        return undefined;
      }
      if (!this.#hasLoggedIn && error instanceof FTPError && error.code >= 500) this.#refusal = error;
      throw error;
    } finally {
      for (const wake of this.#waiting.splice(0)) wake();
    }
  }

  #drop(client: Client): void {
    this.#all.delete(client);
    client.close();
  }
}

/**
 * Answers EPSV with the port that PASV gives, on a server that lacks EPSV. Since a reply to EPSV names no host, data
 * then always comes from the one that we talk to. Another address in PASV is a server behind NAT, or an attack.
 */
function emulateEpsv(ftp: FTPContext): void {
  const request = ftp.request.bind(ftp);
  let hasEpsv = true;
  ftp.request = async (command): Promise<FTPResponse> => {
    if (command !== 'EPSV') return request(command);
    try {
      if (hasEpsv) return await request(command);
    } catch (error) {
      if (!(error instanceof FTPError) || error.code < 500) throw error;
      hasEpsv = false;
    }
    return { code: 229, message: `229 (|||${passivePort((await request('PASV')).message)}|)` };
  };
}

/** The reply holds four bytes of an address and two of the port. Some servers write them as signed numbers. */
function passivePort(reply: string): number {
  const [, high, low] = /(?:-?\d{1,3},){4}(-?\d{1,3}),(-?\d{1,3})/.exec(reply) ?? [];
  if (low === undefined) throw new Error(`Can't parse response to 'PASV': ${reply}`);
  return (Number(high) & 255) * 256 + (Number(low) & 255);
}
