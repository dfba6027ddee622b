import { randomUUID } from 'node:crypto';
import { abortError, FlightcaseError } from '../../../connectors/error.js';
import type { ServedBundle } from '../bundles/served-bundle.js';
import type { User } from '../login/user.js';
import type { Draft } from './draft.js';

export interface DraftSupply {
  open(served: ServedBundle, user: User): Promise<Draft>;
  close(draft: Draft): void;
}

/** A writer's uncommitted changes. They are to one bundle at a time, since no commit can span two. */
export class RemoteTransaction {
  /** None, while its client has only made changes and has not begun a transaction. */
  id: string | undefined;
  /**
   * Set once the server has discarded changes unasked. The next change is refused to say so, and `toldOn` is then the
   * id of its connection. Only that connection can commit, since only it can have started over.
   */
  loss: { toldOn?: string } | undefined;
  /** The keys of the session and the connection whose requests without an id it takes. */
  readonly ties = new Set<string>();
  usedAt = Date.now();
  /** The changes that are under way. */
  requestCount = 0;

  readonly #ownKey = randomUUID();
  #draft: Draft | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isEnded = false;

  constructor(
    readonly user: User,
    readonly session: string,
    private readonly drafts: DraftSupply,
  ) {}

  /** No other open transaction has it. */
  get key(): string {
    return `${this.id ?? this.#ownKey} ${this.user.id}`;
  }

  /**
   * The draft, while it has changes. With an id, an edit that has found no row counts too: if it were forgotten, two
   * transactions that each delete a key and then insert it would both commit.
   */
  get draft(): Draft | undefined {
    const draft = this.#draft;
    return (this.id ? draft?.hasStatements : draft?.hasChanges) ? draft : undefined;
  }

  /**
   * Gives `use` a draft of the bundle that `choose` names, after what came before. A draft lives only as long as it
   * has changes, so each new one begins at the newest version.
   */
  write<T>(choose: () => ServedBundle, use: (draft: Draft) => Promise<T>, signal: AbortSignal): Promise<T> {
    return this.#inTurn(async () => {
      if (signal.aborted) throw abortError(signal);
      if (this.#isEnded) throw endedError();
      const served = choose();
      this.requireFree(served);
      if (this.#draft?.served !== served) this.#drop();
      this.#draft ??= await this.drafts.open(served, this.user);
      try {
        return await use(this.#draft);
      } finally {
        if (!this.draft) this.#drop();
      }
    });
  }

  /** Throws if changes to another bundle are pending. */
  requireFree(served: ServedBundle): void {
    const other = this.#draft?.hasChanges ? this.#draft.served : undefined;
    if (!other || other === served) return;
    const cure = `COMMIT or RESET them before changing ${served.schema}`;
    throw new FlightcaseError('invalid', `There are uncommitted changes to ${other.schema}. ${cure}.`);
  }

  /** Discards the changes, and goes on. */
  discard(): Promise<void> {
    return this.#inTurn(async () => this.#drop());
  }

  /** The same, unasked. It waits for a change that is under way, which may yet be acknowledged. */
  lose(): Promise<void> {
    return this.#inTurn(async () => {
      if (this.draft) this.loss = {};
      this.#drop();
    });
  }

  /**
   * Gives `last` the draft that the changes before it have left, if there is one and it is whole, and then discards whatever is not
   * committed. A change that comes later is refused, since nothing would commit it.
   */
  end(last?: (draft: Draft) => Promise<unknown>): Promise<void> {
    return this.#inTurn(async () => {
      this.#isEnded = true;
      try {
        if (this.draft && (!this.loss || this.loss.toldOn)) await last?.(this.draft);
      } finally {
        this.#drop();
      }
    });
  }

  #drop(): void {
    if (this.#draft) this.drafts.close(this.#draft);
    this.#draft = undefined;
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }
}

export function lostError(): FlightcaseError {
  return new FlightcaseError(
    'conflict',
    'The uncommitted changes were discarded, because their connection ended or was idle for too long. ' +
      'Repeat them from the start.',
  );
}

export function endedError(): FlightcaseError {
  return new FlightcaseError('not_found', 'The transaction has ended. Begin another.');
}
