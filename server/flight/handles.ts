// A prepared statement is its handle: the SQL, the versions that it was prepared on and any bound parameters, sealed.
// So any replica can run it.
import { randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import type { Pin } from '../query/planning.js';
import type { Seal, Sealed } from '../service/seal.js';
import type { Sessions } from '../service/sessions.js';
import { isAdbc } from './drivers.js';
import type { Caller } from './session-headers.js';

/** What a handle holds. proto/sealed.proto describes each member. */
export interface SealedStatement extends Sealed {
  id: string;
  defaultSchema?: string;
  sql: string;
  parameters: Uint8Array[];
  pins: readonly Pin[];
  columnsMark: string;
  preparedAt: number;
  transaction?: string;
}

export class Handles {
  constructor(
    private readonly seal: Seal,
    private readonly sessions: Sessions,
    private readonly idleSeconds: number,
  ) {}

  issue({ client }: Caller, content: Pick<SealedStatement, 'sql' | 'pins' | 'columnsMark'>): Uint8Array {
    const { user, defaultSchema, transactionId: transaction } = client;
    const id = randomUUID();
    this.sessions.openStatement(id, client);
    const preparedAt = Date.now();
    return this.handleOf({
      ...content,
      user: user.id,
      id,
      defaultSchema,
      transaction,
      preparedAt,
      parameters: [],
    });
  }

  /** Gives the new handle. Some clients ignore it, so the server holds the parameters too. */
  bind(statement: SealedStatement, parameters: Uint8Array[]): Uint8Array {
    this.sessions.bind(statement.id, parameters);
    return this.handleOf({ ...statement, parameters });
  }

  /** The statement of a handle that a client sent, with the parameters that are bound to it. */
  use(handle: Uint8Array, caller: Caller): SealedStatement {
    const { call, client } = caller;
    const statement = this.read(handle, caller);
    const { id, expires, parameters } = statement;
    this.sessions.useStatement(id, expires, client);
    if (parameters.length === 0) statement.parameters = this.sessions.boundTo(id);
    // To its user, an ADBC cursor runs the text anew, and so in the schema that they have chosen since.
    if (client.session?.revision && isAdbc(call)) statement.defaultSchema = client.session.schema;
    return statement;
  }

  /** What a handle holds, whether or not its statement is still open. */
  read(handle: Uint8Array, { client }: Caller): SealedStatement {
    const statement = this.seal.open<SealedStatement>('SealedStatement', handle);
    if (!statement)
      throw new FlightcaseError(
        'invalid',
        'The handle is malformed, or not from this server. Prepare the statement again.',
      );
    if (statement.user !== client.user.id)
      throw new FlightcaseError('denied', 'The prepared statement belongs to another user.');
    return statement;
  }

  close(handle: Uint8Array, caller: Caller): void {
    this.sessions.closeStatement(this.read(handle, caller).id);
  }

  handleOf(statement: Omit<SealedStatement, 'expires'>): Uint8Array {
    const expires = Math.ceil(Date.now() + this.idleSeconds * 1000);
    return this.seal.close('SealedStatement', { ...statement, expires });
  }
}
