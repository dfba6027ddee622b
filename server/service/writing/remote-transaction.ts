import { abortError, FlightcaseError } from '../../../connectors/error.js';
import type { ServedBundle } from '../bundles/served-bundle.js';
import type { Draft } from './draft.js';

/** One client's changes. They are to one bundle at a time, since no commit can span two. */
export class Writer {
  #draft: Draft | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(
    private readonly open: (served: ServedBundle) => Promise<Draft>,
    private readonly close: (draft: Draft) => void,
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
      if (this.#isClosed) throw lostError();
      const served = choose();
      this.requireFree(served);
      this.#draft ??= await this.open(served);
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

  /** Discards the changes. Gives whether there were any. */
  discard(): Promise<boolean> {
    return this.#inTurn(async () => {
      const hadChanges = this.draft !== undefined;
      this.#drop();
      return hadChanges;
    });
  }

  /** The same, for good. */
  end(): Promise<boolean> {
    this.#isClosed = true;
    return this.discard();
  }

  #drop(): void {
    if (this.#draft) this.close(this.#draft);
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
