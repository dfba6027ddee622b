// Decides which transaction a request belongs to.
//
// A request that names one gets that one, on whatever connection it comes. Many name none: JDBC never does, and nor
// do ADBC's uploads. So each transaction is also tied to the session of the client that began it, or to the connection
// until the client has sent a session back. A change without an id joins the only transaction that is tied to its
// sender, and starts one without an id where there is none.
//
// A disconnection or a long silence discards a transaction's changes, and not the transaction, which stays to tell of
// the loss. A reader's transaction is READ COMMITTED and is not kept at all, so any replica takes its id.
import { FlightcaseError } from '../../../connectors/error.js';
import { ExpiringMap } from '../expiring-map.js';
import type { Connection } from '../request.js';
import { type Owner, sessionKey } from '../sessions.js';
import type { Draft } from './draft.js';
import type { Drafts } from './drafts.js';
import { endedError, lostError, RemoteTransaction } from './remote-transaction.js';
import { TransactionIds } from './transaction-ids.js';

export interface Sender extends Owner {
  isWriter: boolean;
  /** The transaction that the request names. */
  transactionId: string | undefined;
  /** The session that a new transaction is tied to. */
  sessionId(): string;
}

/** Clients vanish without ending their transactions, so these are forgotten too, the longest unused first. */
const REMEMBERED_SECONDS = 7 * 24 * 3600;
const REMEMBERED_COUNT = 50_000;

export class Transactions {
  readonly #ids = new TransactionIds();
  /** By their `key`. */
  readonly #open = new ExpiringMap<RemoteTransaction>(REMEMBERED_SECONDS, REMEMBERED_COUNT, (transaction) => {
    for (const tie of transaction.ties) this.#untie(tie, transaction);
  });
  /** By the key of a session or a connection. */
  readonly #tied = new Map<string, Set<RemoteTransaction>>();
  /** Those that have changes or are making one, with the connections whose end would discard them. */
  readonly #active = new Map<RemoteTransaction, Set<Connection>>();
  /** One that has `failed` can still be rolled back, as programs do in their error handlers. */
  readonly #ended = new ExpiringMap<'ended' | 'failed'>(REMEMBERED_SECONDS, REMEMBERED_COUNT);

  constructor(
    private readonly drafts: Drafts,
    private readonly idleSeconds: number,
  ) {}

  /** Gives the id. Changes that the sender has made outside a transaction become part of it. */
  begin(sender: Sender): string {
    const id = this.#ids.issue(sender.user);
    if (sender.isWriter) this.#start(id, sender);
    return id;
  }

  /** Throws if the id was never given to the sender. */
  isOpen(id: string, sender: Sender): boolean {
    const isKept = this.#ids.isFromHere(id, sender) && sender.isWriter;
    return isKept ? this.#withId(id, sender) !== undefined : !this.#ended.get(id);
  }

  /** The transactions that a request without an id could mean. */
  tiedTo(owner: Owner): RemoteTransaction[] {
    const tied = [...(this.#tied.get(sessionKey(owner)) ?? [])];
    for (const transaction of owner.session ? tied : []) {
      // Its client sends the session back, so a request without one on that connection is another client's.
      for (const tie of transaction.ties) if (tie !== sessionKey(owner)) this.#untie(tie, transaction);
      if (owner.connection.isOpen) this.#active.get(transaction)?.add(owner.connection);
    }
    return tied;
  }

  /** The uncommitted changes that the sender's queries see. */
  draftFor(sender: Sender): Draft | undefined {
    if (this.#active.size === 0) return undefined;
    const { transactionId: id } = sender;
    const [only, other] = this.tiedTo(sender);
    const transaction = id === undefined ? (other ? undefined : only) : this.#withId(id, sender);
    if (transaction) transaction.usedAt = Date.now();
    return transaction?.draft;
  }

  /** Runs a change. With `startsOver`, its sender need not be told of changes that were lost before it. */
  async change<T>(
    sender: Sender,
    work: (transaction: RemoteTransaction) => Promise<T>,
    startsOver = false,
  ): Promise<T> {
    const { connection } = sender;
    // Nothing would ever discard a draft that began after its connection had ended.
    if (!connection.isOpen) throw lostError();
    const transaction = this.#forChange(sender);
    this.#open.set(transaction.key, transaction);
    this.#active.set(transaction, (this.#active.get(transaction) ?? new Set()).add(connection));
    transaction.requestCount++;
    try {
      if (transaction.loss && !transaction.loss.toldOn) {
        transaction.loss = transaction.id ? { toldOn: connection.id } : undefined;
        // What has joined it since would be there twice once the client has repeated everything.
        await transaction.discard();
        if (!startsOver) throw lostError();
      }
      return await work(transaction);
    } finally {
      transaction.requestCount--;
      transaction.usedAt = Date.now();
      this.#restIfEmpty(transaction);
    }
  }

  /** With `commit`, that stores the changes first. However it goes, the transaction is over. */
  async end(id: string, sender: Sender, commit?: (draft: Draft) => Promise<unknown>): Promise<void> {
    const isOpen = this.isOpen(id, sender);
    if (!isOpen && (commit || this.#ended.get(id) !== 'failed')) throw endedError();
    const transaction = isOpen && sender.isWriter ? this.#named(id, sender) : undefined;
    this.#ended.set(id, 'ended');
    if (!transaction) return;
    this.#forget(transaction);
    // A client without a session that has quietly connected again has sent its uploads past the transaction.
    const outside = this.tiedTo(sender).find((one) => !one.id && (one.draft || one.loss));
    const isLost = transaction.loss !== undefined && transaction.loss.toldOn !== sender.connection.id;
    const isEmpty = !transaction.draft?.hasChanges && transaction.requestCount === 0;
    try {
      await transaction.end(isLost ? undefined : commit);
      if (outside && isEmpty && (isLost || !commit)) await this.#discard(outside, !commit);
      if (commit && (isLost || (transaction.loss && !transaction.loss.toldOn))) throw lostError();
      if (commit && outside && isEmpty) throw outside.loss ? lostError() : bypassedError();
    } catch (error) {
      this.#ended.set(id, 'failed');
      throw error;
    }
  }

  /** Rolls back all that is tied to a session, which its client is closing. */
  async closeSession(owner: Owner): Promise<void> {
    for (const transaction of this.tiedTo(owner)) {
      this.#forget(transaction);
      if (transaction.id) this.#ended.set(transaction.id, 'failed');
      await transaction.end();
    }
  }

  disconnect(connection: Connection): void {
    for (const [transaction, connections] of this.#active)
      if (connections.delete(connection) && connections.size === 0) this.#abandon(transaction);
  }

  /** Discards the changes that nobody has used for `server.idle_seconds`. */
  sweep(): void {
    const oldest = Date.now() - this.idleSeconds * 1000;
    for (const transaction of this.#active.keys())
      if (transaction.requestCount === 0 && transaction.usedAt < oldest) this.#abandon(transaction);
  }

  async close(): Promise<void> {
    for (const transaction of this.#active.keys()) this.drafts.inBackground(transaction.end());
    await this.drafts.idle();
  }

  #withId(id: string, { user }: Sender): RemoteTransaction | undefined {
    return this.#open.get(`${id} ${user.id}`);
  }

  #forChange(sender: Sender): RemoteTransaction {
    const { transactionId: id } = sender;
    if (id !== undefined) {
      if (!this.isOpen(id, sender)) throw endedError();
      return this.#named(id, sender);
    }
    const [only, other] = this.tiedTo(sender);
    if (!other) return only ?? this.#start(undefined, sender);
    throw new FlightcaseError(
      'invalid',
      'Several transactions are open in this session or on this connection, and the change names none. ' +
        'Give it the id of one, or end the others.',
    );
  }

  /** The transaction with an id that is open. */
  #named(id: string, sender: Sender): RemoteTransaction {
    const known = this.#withId(id, sender);
    if (known) return known;
    // It began in another process, where it may have had changes.
    const transaction = this.#start(id, sender);
    transaction.loss = {};
    return transaction;
  }

  /** A new transaction, or the sender's one without an id under this id. */
  #start(id: string | undefined, sender: Sender): RemoteTransaction {
    const { user, connection } = sender;
    const session = sender.sessionId();
    const transaction =
      this.tiedTo(sender).find((one) => !one.id) ?? new RemoteTransaction(user, session, this.drafts);
    this.#open.delete(transaction.key);
    transaction.id = id;
    this.#open.set(transaction.key, transaction);
    for (const tie of [
      sessionKey(sender),
      sessionKey({ user, connection, session: { id: session, revision: 0 } }),
    ]) {
      transaction.ties.add(tie);
      this.#tied.set(tie, (this.#tied.get(tie) ?? new Set()).add(transaction));
    }
    return transaction;
  }

  #untie(tie: string, transaction: RemoteTransaction): void {
    transaction.ties.delete(tie);
    const tied = this.#tied.get(tie);
    if (tied?.delete(transaction) && tied.size === 0) this.#tied.delete(tie);
  }

  #forget(transaction: RemoteTransaction): void {
    this.#open.delete(transaction.key);
    this.#active.delete(transaction);
  }

  #restIfEmpty(transaction: RemoteTransaction): void {
    if (transaction.draft || transaction.requestCount > 0) return;
    if (transaction.id || transaction.loss) this.#active.delete(transaction);
    else this.#forget(transaction);
  }

  #abandon(transaction: RemoteTransaction): void {
    this.drafts.inBackground(this.#discard(transaction, true));
  }

  /** With `isUnasked`, its next change or its commit tells the client. */
  async #discard(transaction: RemoteTransaction, isUnasked: boolean): Promise<void> {
    if (!isUnasked) transaction.loss = undefined;
    await (isUnasked ? transaction.lose() : transaction.discard());
    this.#restIfEmpty(transaction);
  }
}

function bypassedError(): FlightcaseError {
  return new FlightcaseError(
    'conflict',
    'The transaction has no changes. Those on this connection were sent without its id, and are not part of it. ' +
      'COMMIT stores them.',
  );
}
