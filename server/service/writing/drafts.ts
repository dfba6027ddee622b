import { FlightcaseError, messageOf } from '../../../connectors/error.js';
import { warning } from '../../config/notice.js';
import type { ServedBundle } from '../bundles/served-bundle.js';
import { nameOf, type User } from '../login/user.js';
import { Draft, type DraftOptions } from './draft.js';
import type { DraftSupply } from './remote-transaction.js';

/** Opens the drafts of all writers within `server.max_drafts`, and closes them in the background. */
export class Drafts implements DraftSupply {
  count = 0;
  readonly #closing = new Set<Promise<unknown>>();

  constructor(
    private readonly limit: number,
    private readonly options: DraftOptions,
  ) {}

  async open(served: ServedBundle, user: User): Promise<Draft> {
    if (this.count >= this.limit)
      throw new FlightcaseError(
        'limit',
        `Too many drafts are open: the limit is ${this.limit}, set by server.max_drafts.`,
      );
    this.count++;
    return Draft.open(served, nameOf(user), this.options).catch((error: unknown) => {
      this.count--;
      throw error;
    });
  }

  close(draft: Draft): void {
    this.inBackground(draft.close().finally(() => this.count--));
  }

  /** Lets work that ends a draft go on, with nobody but `idle` waiting for it. */
  inBackground(work: Promise<unknown>): void {
    const done: Promise<unknown> = work
      .catch((error: unknown) => this.options.log(warning(`a draft did not close. ${messageOf(error)}`)))
      .then(() => this.#closing.delete(done));
    this.#closing.add(done);
  }

  async idle(): Promise<void> {
    while (this.#closing.size > 0) await Promise.all(this.#closing);
  }
}
