// What a server holds for its clients between requests: sessions, and their open prepared statements. A client
// carries all that is needed to run a statement, so this only counts them, lets them expire, and keeps the parameters
// of clients that cannot carry those.
import { FlightcaseError } from '../../connectors/error.js';
import { type Limits, limitError } from '../config/limits.js';
import { ExpiringMap } from './expiring-map.js';
import type { User } from './login/user.js';
import type { Connection } from './request.js';
import type { ServerSettings } from './settings.js';

/** A session's id and options. */
export interface SessionState {
  id: string;
  /** The default schema that the client has chosen. */
  schema?: string;
  /** Grows with each change of the options. It is 0 until the first. */
  revision: number;
}

/** Whom something is held for. Without a session, the connection stands for one. */
export interface Owner {
  user: User;
  connection: Connection;
  session?: SessionState;
}

interface HeldSession {
  statements: Set<string>;
  /** The one that it was last used on. */
  connection: Connection;
}

const REMEMBERED_CLOSED = 20_000;
const MAX_BOUND_BYTES = 128 * 1024 ** 2;

export function sessionKey({ user, session, connection }: Owner): string {
  return `${session?.id ?? `#${connection.id}`} ${user.id}`;
}

export class Sessions {
  readonly #sessions: ExpiringMap<HeldSession>;
  readonly #statements: ExpiringMap<{ id: string; session: HeldSession }>;
  readonly #closed: ExpiringMap<true>;
  /** Each statement's parameters, in its door's encoding. The oldest comes first. */
  readonly #bound = new Map<string, Uint8Array[]>();
  /** A replica cannot know what was closed on another, so at a limit it forgets the oldest instead of refusing. */
  readonly #mayBeReplica: boolean;
  #boundBytes = 0;

  constructor(
    { idle_seconds: seconds, secret }: ServerSettings,
    private readonly limits: Limits,
  ) {
    this.#mayBeReplica = secret !== undefined;
    this.#closed = new ExpiringMap(seconds, REMEMBERED_CLOSED);
    this.#statements = new ExpiringMap(seconds, undefined, ({ id, session }) => {
      session.statements.delete(id);
      this.#unbind(id);
    });
    this.#sessions = new ExpiringMap(seconds, limits.max_sessions, ({ statements }) => {
      for (const id of statements) this.#statements.delete(id);
    });
  }

  get count(): number {
    return this.#sessions.size;
  }

  get statementCount(): number {
    return this.#statements.size;
  }

  /** Begins to hold the owner's session, or keeps it from expiring. */
  hold(owner: Owner): HeldSession {
    const key = sessionKey(owner);
    const session = this.#sessions.get(key) ?? this.#newSession(owner.connection);
    session.connection = owner.connection;
    this.#sessions.set(key, session);
    return session;
  }

  /** The same, but only for one that is held. */
  touch(owner: Owner): void {
    if (this.#sessions.get(sessionKey(owner))) this.hold(owner);
  }

  close(owner: Owner): void {
    const key = sessionKey(owner);
    // A replica's connections are a proxy's, so the statements of an owner without a session may be other clients'.
    if (owner.session || !this.#mayBeReplica)
      for (const id of this.#sessions.get(key)?.statements ?? []) this.closeStatement(id);
    this.#sessions.delete(key);
  }

  /** Counts a statement as open, or keeps it from expiring. */
  openStatement(id: string, owner: Owner): void {
    this.#statements.set(id, this.#statements.get(id) ?? { id, session: this.#join(id, this.hold(owner)) });
  }

  /** The same for one that a client has brought back. Until `expires` it holds even if another server prepared it. */
  useStatement(id: string, expires: number, owner: Owner): void {
    if (this.#closed.get(id) || (!this.#statements.get(id) && expires <= Date.now()))
      throw new FlightcaseError(
        'not_found',
        'The prepared statement is closed or has expired. Prepare it again.',
      );
    this.openStatement(id, owner);
  }

  closeStatement(id: string): void {
    this.#statements.delete(id);
    this.#closed.set(id, true);
  }

  bind(id: string, parameters: Uint8Array[]): void {
    this.#unbind(id);
    if (this.#statements.get(id)) {
      this.#bound.set(id, parameters);
      this.#boundBytes += sizeOf(parameters);
    }
    for (const oldest of this.#bound.keys()) {
      if (this.#boundBytes <= MAX_BOUND_BYTES) break;
      this.#unbind(oldest);
    }
  }

  boundTo(id: string): Uint8Array[] {
    return this.#bound.get(id) ?? [];
  }

  /** Frees what has expired, on a server that nobody calls. */
  sweep(): void {
    this.#statements.sweep();
  }

  #newSession(connection: Connection): HeldSession {
    if (this.#sessions.size >= this.limits.max_sessions) {
      const [left] = [...this.#sessions].filter(([, session]) => !session.connection.isOpen);
      if (left) this.#sessions.delete(left[0]);
      else if (!this.#mayBeReplica)
        throw limitError('Too many sessions are open', 'max_sessions', this.limits);
    }
    return { statements: new Set(), connection };
  }

  #join(id: string, session: HeldSession): HeldSession {
    if (session.statements.size >= this.limits.max_prepared_statements) {
      if (!this.#mayBeReplica)
        throw limitError(
          'The session has too many prepared statements',
          'max_prepared_statements',
          this.limits,
        );
      const [oldest = ''] = session.statements;
      this.#statements.delete(oldest);
    }
    session.statements.add(id);
    return session;
  }

  #unbind(id: string): void {
    this.#boundBytes -= sizeOf(this.boundTo(id));
    this.#bound.delete(id);
  }
}

function sizeOf(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}
