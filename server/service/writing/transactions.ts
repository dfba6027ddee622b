// Decides which transaction a request belongs to.
//
// A request that names one gets that one, on whatever connection it comes. Many name none: JDBC never does, and nor
// do ADBC's uploads. So each transaction is also tied to the session of the client that began it, or to the connection
// until the client has sent a session back. A change without an id joins the only transaction that is tied to its
// sender, and starts one without an id where there is none.
//
// A writer's transaction is *held* while its client is there, and *parked* after a disconnection or a long silence.
// Parking discards its changes, and keeps enough to let the id go on, or to say what was lost. A reader's transaction
// is READ COMMITTED and holds nothing, so any replica takes its id.
import { FlightcaseError } from '../../../connectors/error.js';
import { ExpiringMap } from '../expiring-map.js';
import type { Connection } from '../request.js';
import type { Owner } from '../sessions.js';
import type { Draft } from './draft.js';
import type { Drafts } from './drafts.js';
import { endedError, type Loss, lostError, RemoteTransaction } from './remote-transaction.js';
import type { TransactionIds } from './transaction-ids.js';

export interface Sender extends Owner {
  isWriter: boolean;
  /** The transaction that the request names. */
  transactionId: string | undefined;
  /** The session that a new transaction is tied to. */
  sessionId(): string;
}

export interface TransactionLimits {
  idleSeconds: number;
  /** Past this many, the transactions without changes that have been held longest are parked. */
  maxHeld: number;
}

const REMEMBERED = [7 * 24 * 3600, 100_000] as const;
/** Release 2f7eb82 gave readers this many random bytes, and a connection can outlast an upgrade. */
const OLD_READER_ID_LENGTH = 16;

export class Transactions {
  readonly #held = new Set<RemoteTransaction>();
  readonly #parked = new ExpiringMap<{ loss?: Loss }>(...REMEMBERED);
  /** One whose commit has failed can still be rolled back, as programs do in their error handlers. */
  readonly #ended = new ExpiringMap<'ended' | 'failed'>(...REMEMBERED);
  /** By the session and by the connection that the changes came from. */
  readonly #losses = new ExpiringMap<Loss>(...REMEMBERED);

  constructor(
    private readonly ids: TransactionIds,
    private readonly drafts: Drafts,
    private readonly limits: TransactionLimits,
  ) {}

  /** Gives the id. Changes that the sender has made outside a transaction become part of it. */
  begin(sender: Sender): string {
    const id = this.ids.issue(sender.user);
    if (sender.isWriter) this.#hold(id, sender);
    return id;
  }

  /** Throws if the id was never given to the sender. */
  isOpen(id: string, sender: Sender): boolean {
    if (!sender.isWriter && id.length === OLD_READER_ID_LENGTH) return !this.#ended.get(id);
    const isKeptHere = this.ids.isFromHere(id, sender.user) && sender.isWriter;
    return isKeptHere ? (this.#withId(id) ?? this.#parked.get(id)) !== undefined : !this.#ended.get(id);
  }

  /** The transactions that a request without an id could mean. */
  tiedTo({ user, session, connection }: Owner): RemoteTransaction[] {
    const tied: RemoteTransaction[] = [];
    for (const one of this.#held) {
      const isTheirs = session
        ? one.session === session.id
        : one.connection === connection && !one.carriesSession;
      if (!isTheirs || one.user.id !== user.id) continue;
      tied.push(one);
      one.carriesSession ||= session !== undefined;
      if (connection.isOpen) one.connection = connection;
    }
    return tied;
  }

  /** The uncommitted changes that the sender's queries see. */
  draftFor(sender: Sender): Draft | undefined {
    if (this.#held.size === 0) return undefined;
    const { transactionId: id } = sender;
    const tied = this.tiedTo(sender);
    const only = tied.length === 1 ? tied[0] : undefined;
    const transaction = id === undefined ? only : (this.#withId(id) ?? tied.find((one) => !one.id));
    if (transaction) transaction.usedAt = Date.now();
    return transaction?.draft;
  }

  /** Runs a change. With `startsOver`, its sender need not be told of changes that were lost before it. */
  async change<T>(
    sender: Sender,
    work: (transaction: RemoteTransaction) => Promise<T>,
    startsOver = false,
  ): Promise<T> {
    const loss = this.#untoldLoss(sender);
    const transaction = this.#forChange(sender);
    transaction.users++;
    try {
      const losses = [loss, transaction.loss].flatMap((one) => (one && !one.isTold ? one : []));
      for (const one of losses) tell(one, sender);
      if (losses.length > 0 && !startsOver) {
        // What has joined the transaction since would be there twice once the client has repeated it all.
        if (losses.includes(transaction.loss as Loss)) await transaction.discard();
        throw lostError();
      }
      return await work(transaction);
    } finally {
      transaction.usedAt = Date.now();
      if (--transaction.users === 0 && !transaction.id && !transaction.draft) this.#held.delete(transaction);
    }
  }

  /** With `commit`, that stores the changes first. However it goes, the transaction is over. */
  async end(id: string, sender: Sender, commit?: (draft: Draft) => Promise<unknown>): Promise<void> {
    if (!this.isOpen(id, sender) && (commit || this.#ended.get(id) !== 'failed')) throw endedError();
    const wasFailed = this.#ended.get(id) === 'failed';
    const transaction = sender.isWriter && !wasFailed ? this.#resumed(id, sender) : undefined;
    this.#ended.set(id, 'ended');
    if (!transaction) return;
    const refusal = commit && this.#commitRefusal(transaction, sender);
    if (transaction.loss) tell(transaction.loss, sender);
    this.#held.delete(transaction);
    try {
      await transaction.end(refusal ? undefined : commit);
      if (refusal) throw refusal;
    } catch (error) {
      this.#ended.set(id, 'failed');
      throw error;
    }
  }

  /** Rolls back all that is tied to a session, which its client is closing. */
  async closeSession(sender: Sender): Promise<void> {
    const loss = this.#untoldLoss(sender);
    if (loss) tell(loss, sender);
    for (const transaction of this.tiedTo(sender)) {
      this.#held.delete(transaction);
      if (transaction.id) this.#ended.set(transaction.id, 'failed');
      await transaction.end();
    }
  }

  disconnect(connection: Connection): void {
    for (const transaction of this.#held) if (transaction.connection === connection) this.#park(transaction);
  }

  sweep(): void {
    const oldest = Date.now() - this.limits.idleSeconds * 1000;
    for (const transaction of this.#held)
      if (transaction.users === 0 && transaction.usedAt < oldest) this.#park(transaction);
  }

  async close(): Promise<void> {
    for (const transaction of this.#held) this.#park(transaction);
    await this.drafts.idle();
  }

  #withId(id: string): RemoteTransaction | undefined {
    for (const transaction of this.#held) if (transaction.id === id) return transaction;
    return undefined;
  }

  #forChange(sender: Sender): RemoteTransaction {
    const { transactionId: id } = sender;
    if (id !== undefined) {
      if (!this.isOpen(id, sender)) throw endedError();
      return this.#resumed(id, sender);
    }
    const [only, other] = this.tiedTo(sender);
    if (other)
      throw new FlightcaseError(
        'invalid',
        'Several transactions are open in this session or on this connection, and the change names none. ' +
          'Give it the id of one, or end the others.',
      );
    return only ?? this.#hold(undefined, sender);
  }

  /** The transaction with an open id. One that is not held is tied to the sender from now on. */
  #resumed(id: string, sender: Sender): RemoteTransaction {
    const held = this.#withId(id);
    if (held) return held;
    // Of another process's transaction nothing is known, so it may have had changes.
    const { loss } = this.#parked.get(id) ?? { loss: { connection: '', isTold: false, isMadeGood: false } };
    const transaction = this.#hold(id, sender);
    this.#parked.delete(id);
    transaction.loss = loss;
    return transaction;
  }

  #hold(id: string | undefined, sender: Sender): RemoteTransaction {
    const { user, session, connection } = sender;
    // Nothing would ever discard a draft that began after its connection had ended.
    if (!connection.isOpen) throw lostError();
    const transaction =
      this.tiedTo(sender).find((one) => !one.id) ??
      new RemoteTransaction(user, sender.sessionId(), connection, this.drafts);
    transaction.id = id;
    transaction.carriesSession = session !== undefined;
    for (const other of this.#held) {
      if (this.#held.size < this.limits.maxHeld) break;
      if (other !== transaction && other.users === 0 && !other.draft) this.#park(other);
    }
    this.#held.add(transaction);
    return transaction;
  }

  #commitRefusal(transaction: RemoteTransaction, sender: Sender): FlightcaseError | undefined {
    if (transaction.loss && !transaction.loss.isMadeGood) return lostError();
    const hasStrays = this.tiedTo(sender).some((one) => !one.id && one.draft);
    if (transaction.draft || transaction.users > 0 || !hasStrays) return undefined;
    return new FlightcaseError(
      'conflict',
      'The transaction has no changes. Those on this connection were sent without its id, and are not part of it. ' +
        'COMMIT stores them.',
    );
  }

  #park(transaction: RemoteTransaction): void {
    const { id, user, session, connection, draft, loss } = transaction;
    this.#held.delete(transaction);
    if (id) this.#parked.set(id, { loss });
    const noteLoss = async (): Promise<void> => {
      const loss = { connection: connection.id, isTold: false, isMadeGood: false };
      for (const key of [session, `#${connection.id}`]) this.#losses.set(`${key} ${user.id}`, loss);
      const goingOn = id ? (this.#withId(id) ?? this.#parked.get(id)) : undefined;
      if (goingOn) goingOn.loss = loss;
    };
    if (draft) void noteLoss();
    // A first change that is under way is lost once it is done.
    this.drafts.inBackground(transaction.end(draft ? undefined : noteLoss));
  }

  #untoldLoss({ user, session, connection }: Sender): Loss | undefined {
    const keys = [session?.id, `#${connection.id}`].map((key) => `${key} ${user.id}`);
    return keys.map((key) => this.#losses.get(key)).find((loss) => loss && !loss.isTold);
  }
}

function tell(loss: Loss, { connection }: Sender): void {
  loss.isTold = true;
  loss.isMadeGood = loss.connection === connection.id;
}
