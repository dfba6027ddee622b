import { abortError, FlightcaseError } from '../../../connectors/error.js';
import type { ServedBundle } from '../bundles/served-bundle.js';
import type { User } from '../login/user.js';
import type { Connection } from '../request.js';
import type { Draft } from './draft.js';

/** Changes that the server has discarded without their client's asking. */
export interface Loss {
  /** The id of the connection that they were made on. */
  connection: string;
  /** Whether a change has been refused to say so. Only the first is. */
  isTold: boolean;
  /** Whether the very connection that made them has been told, and so can have started again. */
  isMadeGood: boolean;
}

export interface DraftSupply {
  open(served: ServedBundle, user: User): Promise<Draft>;
  close(draft: Draft): void;
}

/** A writer's uncommitted changes. They are to one bundle at a time, since no commit can span two. */
export class RemoteTransaction {
  /** None, while its client has only made changes and has not begun a transaction. */
  id: string | undefined;
  loss: Loss | undefined;
  /** Its client sends the session back, so a request without one is another client's. */
  carriesSession = false;
  usedAt = Date.now();
  /** The requests that are using it. */
  users = 0;

  #draft: Draft | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isEnded = false;

  constructor(
    readonly user: User,
    readonly session: string,
    /** The one that its session was last used on. */
    public connection: Connection,
    private readonly drafts: DraftSupply,
  ) {}

  /** The draft, while it has changes. */
  get draft(): Draft | undefined {
    return this.#draft?.hasChanges ? this.#draft : undefined;
  }

  /**
   * Gives `use` a draft of the bundle that `choose` names, after what came before. A draft lives only as long as it
   * has changes, so each new one begins at the newest version.
   */
  write<T>(choose: () => ServedBundle, use: (draft: Draft) => Promise<T>, signal: AbortSignal): Promise<T> {
    return this.#inTurn(async () => {
      if (signal.aborted) throw abortError(signal);
      if (this.#isEnded) throw this.connection.isOpen ? endedError() : lostError();
      const served = choose();
      this.requireFree(served);
      this.#draft ??= await this.drafts.open(served, this.user);
      try {
        return await use(this.#draft);
      } finally {
        if (!this.#draft.hasChanges) this.#drop();
      }
    });
  }

  /** Throws if changes to another bundle are pending. */
  requireFree(served: ServedBundle): void {
    const other = this.draft?.served;
    if (!other || other === served) return;
    const cure = `COMMIT or RESET them before changing ${served.schema}`;
    throw new FlightcaseError('invalid', `There are uncommitted changes to ${other.schema}. ${cure}.`);
  }

  /** Discards the changes, and goes on. */
  discard(): Promise<void> {
    return this.#inTurn(async () => this.#drop());
  }

  /**
   * Gives `last` the draft that the changes before it have left, if there is one, and then discards whatever is not
   * committed. A change that comes later is refused, since nothing would commit it.
   */
  end(last?: (draft: Draft) => Promise<unknown>): Promise<void> {
    return this.#inTurn(async () => {
      this.#isEnded = true;
      try {
        if (this.draft) await last?.(this.draft);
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
