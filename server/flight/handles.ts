// A prepared statement is its handle: the SQL, the versions that it was prepared on and any bound
// parameters, sealed. The server keeps a note of it only to count it, to let it live while it is used, to spare
// work, and to hold the parameters of clients that ignore the new handle which binding gives them.
import { randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import { type Limits, limitError } from '../config/limits.js';
import { ExpiringMap } from '../service/expiring-map.js';
import type { Seal } from '../service/seal.js';
import type { ServerSettings } from '../service/settings.js';
import { isAdbc } from './drivers.js';
import type { Messages } from './messages.js';
import { type Caller, type Session, Sessions } from './sessions.js';

export type Statement = Messages['SealedStatement'];

interface Note {
  id: string;
  session: Session;
  /** The versions on which it was last seen to give the columns that it promised. */
  fitsVersions?: string;
}

const REMEMBERED_CLOSED = 20_000;
const MAX_HELD_BYTES = 128 * 1024 ** 2;

export class Statements {
  readonly sessions: Sessions;
  readonly #open: ExpiringMap<Note>;
  readonly #closed: ExpiringMap<true>;
  /** The oldest comes first. */
  readonly #bound = new Map<string, Uint8Array[]>();
  readonly #mayBeReplica: boolean;
  #heldBytes = 0;

  constructor(
    private readonly seal: Seal,
    private readonly settings: ServerSettings,
    private readonly limits: Limits,
  ) {
    const seconds = settings.idle_seconds;
    this.#mayBeReplica = settings.secret !== undefined;
    this.#closed = new ExpiringMap(seconds, REMEMBERED_CLOSED);
    this.#open = new ExpiringMap(seconds, undefined, ({ id, session }) => {
      session.statements.delete(id);
      this.#unbind(id);
    });
    this.sessions = new Sessions(seconds, limits, this.#mayBeReplica, ({ statements }) => {
      for (const id of statements) this.#open.delete(id);
    });
  }

  get count(): number {
    return this.#open.size;
  }

  /** Gives the handle. */
  prepare(
    caller: Caller,
    content: Pick<Statement, 'sql' | 'defaultSchema' | 'pins' | 'columnsMark'>,
  ): Uint8Array {
    const id = randomUUID();
    this.#note(id, caller);
    return this.handleOf({ ...content, user: caller.user.id, id, preparedAt: Date.now(), parameters: [] });
  }

  noteOf(id: string): Note | undefined {
    return this.#open.get(id);
  }

  /** Gives the new handle. */
  bind(statement: Statement, parameters: Uint8Array[]): Uint8Array {
    this.#unbind(statement.id);
    if (this.#open.get(statement.id)) {
      this.#bound.set(statement.id, parameters);
      this.#heldBytes += sizeOf(parameters);
    }
    for (const id of this.#bound.keys()) {
      if (this.#heldBytes <= MAX_HELD_BYTES) break;
      this.#unbind(id);
    }
    return this.handleOf({ ...statement, parameters });
  }

  /** The statement of a handle that a client sent, with the parameters that are bound to it. */
  use(handle: Uint8Array, caller: Caller): Statement {
    const statement = this.read(handle, caller);
    const { id, expires, parameters } = statement;
    const isOpen = this.#open.get(id) !== undefined;
    if (this.#closed.get(id) || (!isOpen && expires <= Date.now()))
      throw new FlightcaseError(
        'not_found',
        'The prepared statement is closed or has expired. Prepare it again.',
      );
    this.#note(id, caller);
    if (parameters.length === 0) statement.parameters = this.#bound.get(id) ?? [];
    // To its user, an ADBC cursor runs the text anew, and so in the schema that they have chosen since.
    if (caller.session?.revision && isAdbc(caller.call)) statement.defaultSchema = caller.session.schema;
    return statement;
  }

  /** What a handle holds, whether or not its statement is still open. */
  read(handle: Uint8Array, { user }: Caller): Statement {
    const statement = this.seal.open('SealedStatement', handle);
    if (!statement)
      throw new FlightcaseError(
        'invalid',
        'The handle is malformed, or not from this server. Prepare the statement again.',
      );
    if (statement.user !== user.id)
      throw new FlightcaseError('denied', 'The prepared statement belongs to another user.');
    return statement;
  }

  close(id: string): void {
    this.#open.delete(id);
    this.#closed.set(id, true);
  }

  /** Frees what has expired, on a server that nobody calls. */
  sweep(): void {
    this.#open.sweep();
  }

  closeSession(caller: Caller): void {
    // A replica's connections are a proxy's, so those of a caller without a session may be other clients'.
    if (caller.session || !this.#mayBeReplica)
      for (const id of this.sessions.find(caller)?.statements ?? []) this.close(id);
    this.sessions.close(caller);
  }

  handleOf(statement: Omit<Statement, 'expires'>): Uint8Array {
    const expires = Math.ceil(Date.now() + this.settings.idle_seconds * 1000);
    return this.seal.close('SealedStatement', { ...statement, expires });
  }

  #note(id: string, caller: Caller): void {
    this.#open.set(id, this.#open.get(id) ?? { id, session: this.#join(id, this.sessions.hold(caller)) });
  }

  #join(id: string, session: Session): Session {
    if (session.statements.size >= this.limits.max_prepared_statements) {
      // Among replicas, most of these will have been closed on another.
      if (!this.#mayBeReplica)
        throw limitError(
          'The session has too many prepared statements',
          'max_prepared_statements',
          this.limits,
        );
      const [oldest = ''] = session.statements;
      this.#open.delete(oldest);
    }
    session.statements.add(id);
    return session;
  }

  #unbind(id: string): void {
    this.#heldBytes -= sizeOf(this.#bound.get(id) ?? []);
    this.#bound.delete(id);
  }
}

function sizeOf(messages: readonly Uint8Array[]): number {
  return messages.reduce((sum, message) => sum + message.length, 0);
}
