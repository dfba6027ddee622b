import { timingSafeEqual } from 'node:crypto';
import { FlightcaseError } from '../../../connectors/error.js';
import type { Settings } from '../../../connectors/settings.js';
import type { Peer } from '../request.js';
import type { Seal } from '../seal.js';
import { grantsOf, type ServerSettings } from '../settings.js';
import { Brake } from './brake.js';
import { PasswordUsers, TOKEN_PREFIX } from './password-users.js';
import { isWriter } from './roles.js';
import { refusal, type User } from './user.js';

export interface LoginRules {
  settings: ServerSettings;
  isLoopback: boolean;
  isMutualTls: boolean;
  allowAnonymous: boolean;
  allowWrites: boolean;
}

/** What a client has shown, besides any certificate. */
export type Credentials =
  | { kind: 'none' }
  | { kind: 'password'; name: string; password: string }
  | { kind: 'token'; token: string }
  /** The door could not read them, and `reason` tells the client why. */
  | { kind: 'unreadable'; reason: string };

export interface Login {
  user: User;
  /** Whether the user has the writer role, on a server that allows writes. */
  isWriter: boolean;
  /** A bearer token that stands for the same credentials. */
  token(): string;
  /** Whether the credentials are for this server alone, unlike a JWT, which the client renews and a gateway may check. */
  isOwn: boolean;
}

/** Some clients insist on a token even where no login is needed. */
const NO_TOKEN = `${TOKEN_PREFIX}anonymous`;
const JWT_FORM = /^[\w-]+\.[\w-]+\.[\w-]*$/;

/** Finds out whose request it is. */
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

  async identify(credentials: Credentials, peer: Peer): Promise<Login> {
    const { kind } = credentials;
    const isAnonymous = kind === 'none' || (kind === 'token' && credentials.token === NO_TOKEN);
    // Many tools will not connect without a user and a password, so a server that has none takes any.
    if (isAnonymous || !this.#hasCredentials)
      return this.#login(this.#withoutSecret(peer), () => NO_TOKEN, isAnonymous);
    if (kind === 'unreadable') throw refusal(credentials.reason);
    if (kind === 'token') {
      const { token } = credentials;
      return this.#login(await this.#byToken(token, peer), () => token, !this.#isJwt(token));
    }
    const user = await this.#passwordUsers.byPassword(credentials.name, credentials.password, peer);
    return this.#login(user, () => this.#passwordUsers.issueToken(user), true);
  }

  #login(user: User, token: Login['token'], isOwn: boolean): Login {
    const { settings, isLoopback, allowWrites } = this.rules;
    const isPrivate = isLoopback && !this.#hasCredentials;
    return { user, isWriter: allowWrites && isWriter(user, settings, isPrivate), token, isOwn };
  }

  #isJwt(token: string): boolean {
    return this.#verifyJwt !== undefined && JWT_FORM.test(token);
  }

  #withoutSecret(peer: Peer): User {
    const { settings, isMutualTls } = this.rules;
    const name = isMutualTls ? peer.certificateName() : undefined;
    const id = `certificate:${name}`;
    if (name !== undefined && Object.hasOwn(settings.certificates, name))
      return { id, bundles: settings.certificates[name]?.bundles };
    if (this.areNeeded)
      throw refusal('This server needs a login. Give a user name and password, or a token.');
    return { id: name === undefined ? 'anonymous' : id, bundles: settings.anonymous?.bundles };
  }

  async #byToken(token: string, { connection: { address } }: Peer): Promise<User> {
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
