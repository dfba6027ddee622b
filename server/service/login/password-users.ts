import { timingSafeEqual } from 'node:crypto';
import { abortError } from '../../../connectors/error.js';
import type { Peer } from '../request.js';
import type { Seal, Sealed } from '../seal.js';
import type { ServerSettings } from '../settings.js';
import type { Brake } from './brake.js';
import { hashPassword, NOBODYS_HASH, verifyPassword } from './password.js';
import { refusal, type User } from './user.js';

interface Account extends User {
  hash: string;
  /** A quick mark of the password, once it has been seen. Some clients send it with every call. */
  known?: Buffer;
}

interface SealedToken extends Sealed {
  passwordMark: Uint8Array;
}

export const TOKEN_PREFIX = 'fc1.';

/** The users who log in with a password, and the tokens that they get for it. */
export class PasswordUsers {
  readonly #accounts = new Map<string, Account>();
  /** Hashes are checked one at a time, so that logins cannot take the machine, nor outrun the brake. */
  #turn: Promise<unknown> = Promise.resolve();

  static async of(settings: ServerSettings, seal: Seal, brake: Brake): Promise<PasswordUsers> {
    const users = new PasswordUsers(settings.token_seconds, seal, brake);
    for (const [name, { password_hash, bundles }] of Object.entries(settings.users))
      users.#add({ id: `user:${name}`, bundles, hash: password_hash });
    if (settings.login) {
      const { name, password } = settings.login;
      // The salt is the same on each replica, so that they take each other's tokens.
      const hash = await hashPassword(password, Buffer.from(seal.mark('salt', name)));
      users.#add({ id: `user:${name}`, bundles: settings.users[name]?.bundles, hash });
    }
    return users;
  }

  private constructor(
    private readonly tokenSeconds: number,
    private readonly seal: Seal,
    private readonly brake: Brake,
  ) {}

  async byPassword(name: string, password: string, { connection, signal }: Peer): Promise<User> {
    const id = `user:${name}`;
    const account = this.#accounts.get(id);
    const mark = this.seal.mark('password', password);
    const known = (): Account | undefined => {
      this.brake.check(connection.address, id);
      return account?.known && timingSafeEqual(account.known, mark) ? account : undefined;
    };
    const verified = async (): Promise<Account> => {
      if (signal.aborted) throw abortError(signal);
      if ((await verifyPassword(password, account?.hash ?? NOBODYS_HASH)) && account) {
        account.known = mark;
        return account;
      }
      this.brake.fail(connection.address, id);
      throw refusal('The user name or the password is wrong.');
    };
    const { bundles } = known() ?? (await this.#inTurn(() => known() ?? verified()));
    this.brake.forgive(connection.address, id);
    return { id, bundles };
  }

  issueToken({ id }: User): string {
    const expires = Math.ceil(Date.now() + this.tokenSeconds * 1000);
    const sealed = this.seal.close<SealedToken>('SealedToken', {
      user: id,
      expires,
      passwordMark: this.#markOf(id),
    });
    return TOKEN_PREFIX + sealed.toString('base64url');
  }

  /** Rights are those of today's configuration, and a new password ends the tokens of the old. */
  byToken(token: string): User {
    const sealed = this.seal.open<SealedToken>(
      'SealedToken',
      Buffer.from(token.slice(TOKEN_PREFIX.length), 'base64url'),
    );
    const account = sealed && this.#accounts.get(sealed.user);
    if (!account || !this.#markOf(account.id).equals(sealed.passwordMark))
      throw refusal('The token is not valid on this server. Log in again.');
    if (sealed.expires <= Date.now()) throw refusal('The token has expired. Log in again.');
    return { id: account.id, bundles: account.bundles };
  }

  #add(account: Account): void {
    this.#accounts.set(account.id, account);
  }

  #markOf(id: string): Buffer {
    return this.seal.mark('hash', this.#accounts.get(id)?.hash ?? '').subarray(0, 12);
  }

  #inTurn(check: () => Account | Promise<Account>): Promise<Account> {
    const checked = this.#turn.then(check);
    this.#turn = checked.catch(() => {});
    return checked;
  }
}
