import { timingSafeEqual } from 'node:crypto';
import { FlightcaseError } from '../../../connectors/error.js';
import type { Settings } from '../../../connectors/settings.js';
import type { Call } from '../../flight/call.js';
import type { Seal } from '../seal.js';
import { grantsOf, type ServerSettings } from '../settings.js';
import { Brake } from './brake.js';
import { PasswordUsers, TOKEN_PREFIX } from './password-users.js';
import { refusal, type User } from './user.js';

export interface LoginRules {
  settings: ServerSettings;
  isLoopback: boolean;
  isMutualTls: boolean;
  allowAnonymous: boolean;
}

export interface Login {
  user: User;
  /** A bearer token that stands for the same credentials. */
  token(): string;
  /**
   * Whether the call's `authorization` is for this server alone. One that the client renews by itself, or that a
   * gateway checks, would be spoilt by a session behind it.
   */
  isOwn: boolean;
}

/** Some clients insist on a token even where no login is needed. */
const NO_TOKEN = `${TOKEN_PREFIX}anonymous`;
const JWT_FORM = /^[\w-]+\.[\w-]+\.[\w-]*$/;

/** Finds out whose call it is. */
export class Logins {
  /** Whether a client must send a password or a token. */
  readonly areNeeded: boolean;
  readonly #hasCredentials: boolean;
  readonly #staticTokens: { mark: Buffer; user: User }[];
  readonly #brake = new Brake();
  #passwordUsers!: PasswordUsers;
  #verifyJwt: ((token: string) => Promise<User>) | undefined;

  static async open(rules: LoginRules, seal: Seal, connections: Settings): Promise<Logins> {
    const logins = new Logins(rules, seal);
    logins.#requireSafe();
    logins.#passwordUsers = await PasswordUsers.of(rules.settings, seal, logins.#brake);
    const { jwt } = rules.settings;
    if (jwt) logins.#verifyJwt = await (await import('./jwt.js')).jwtVerifier(jwt, connections);
    return logins;
  }

  private constructor(
    private readonly rules: LoginRules,
    private readonly seal: Seal,
  ) {
    const { login, tokens } = rules.settings;
    this.#hasCredentials = login !== undefined || grantsOf(rules.settings).length > 0;
    this.areNeeded = this.#hasCredentials && !rules.allowAnonymous;
    this.#staticTokens = Object.entries(tokens).map(([name, { token, bundles }]) => ({
      mark: seal.mark('token', token),
      user: { id: `token:${name}`, bundles },
    }));
  }

  async identify(authorization: string, call: Call): Promise<Login> {
    const [, scheme = '', value = ''] = /^(\S*)\s*(.*)$/s.exec(authorization.trim()) ?? [];
    // Many tools will not connect without a user and a password, so a server that has none takes any.
    if (!this.#hasCredentials || scheme === '' || value === NO_TOKEN) {
      const isOwn = scheme === '' ? !isForwarded(call) : value === NO_TOKEN;
      return { user: this.#withoutSecret(call), token: () => NO_TOKEN, isOwn };
    }
    if (/^bearer$/i.test(scheme))
      return { user: await this.#byToken(value, call), token: () => value, isOwn: !this.#isJwt(value) };
    if (!/^basic$/i.test(scheme)) throw refusal('The authorization header must begin with Basic or Bearer.');
    const [name = '', ...password] = Buffer.from(value, 'base64').toString().split(':');
    const user = await this.#passwordUsers.byPassword(name, password.join(':'), call);
    return { user, token: () => this.#passwordUsers.issueToken(user), isOwn: true };
  }

  #isJwt(token: string): boolean {
    return this.#verifyJwt !== undefined && JWT_FORM.test(token);
  }

  #withoutSecret(call: Call): User {
    const { settings, isMutualTls } = this.rules;
    const name = isMutualTls ? call.certificateName() : undefined;
    const id = `certificate:${name}`;
    if (name !== undefined && Object.hasOwn(settings.certificates, name))
      return { id, bundles: settings.certificates[name]?.bundles };
    if (this.areNeeded)
      throw refusal('This server needs a login. Give a user name and password, or a token.');
    return { id: name === undefined ? 'anonymous' : id, bundles: settings.anonymous?.bundles };
  }

  async #byToken(token: string, { connection: { address } }: Call): Promise<User> {
    // What is signed cannot be guessed, so an expired token is no reason to brake.
    if (token.startsWith(TOKEN_PREFIX)) return this.#passwordUsers.byToken(token);
    if (this.#verifyJwt && this.#isJwt(token)) return this.#verifyJwt(token);
    this.#brake.check(address, 'token');
    const user = this.#byStaticToken(token);
    if (user) return user;
    this.#brake.fail(address, 'token');
    throw refusal('The token is not valid on this server.');
  }

  /** Compares with every token, so that the time tells nothing. */
  #byStaticToken(token: string): User | undefined {
    const mark = this.seal.mark('token', token);
    return this.#staticTokens.filter((known) => timingSafeEqual(known.mark, mark))[0]?.user;
  }

  #requireSafe(): void {
    const { settings, isLoopback, isMutualTls, allowAnonymous } = this.rules;
    if (!this.#hasCredentials && !isLoopback && !isMutualTls && !allowAnonymous) {
      throw new FlightcaseError(
        'denied',
        'Other machines could reach this address, and no credentials are configured. Set FLIGHTCASE_USERNAME and ' +
          'FLIGHTCASE_PASSWORD, or FLIGHTCASE_TOKEN, or let everybody read with --allow-anonymous.',
      );
    }
    const isLimited = settings.jwt?.bundles_claim || grantsOf(settings).some(({ bundles }) => bundles);
    if (allowAnonymous && isLimited && !settings.anonymous) {
      throw new FlightcaseError(
        'denied',
        'With --allow-anonymous, users who are limited to some bundles could read the others without a login. ' +
          'List what everybody may read in server.anonymous.bundles.',
      );
    }
    if (!isMutualTls && Object.keys(settings.certificates).length > 0)
      throw new FlightcaseError('usage', 'server.certificates needs --tls-client-ca.');
  }
}

/** A gateway may have taken its own login off such a call. */
function isForwarded(call: Call): boolean {
  return ['forwarded', 'x-forwarded-for', 'x-forwarded-proto'].some((name) => call.headers(name).length > 0);
}
