// What all `Bundle` objects of one `open` or `create` share: the session, the order of their calls, and the row count.
import { LocalStore } from '../../connectors/stores/local.js';
import { readRows } from '../arrow/values.js';
import { readHistoryNow } from '../bundle/history.js';
import { loggedRowCount, type Snapshot } from '../bundle/snapshot.js';
import type { HistoryEntry, Version } from '../bundle/version.js';
import type { Session } from '../session/session.js';

export class CallQueue {
  #turn: Promise<unknown> = Promise.resolve();
  #session: Session | undefined;
  #history: { version: Version; error: unknown } | undefined;
  #count: { snapshot: Snapshot; rows: number } | { snapshot: Snapshot; error: unknown } | undefined;

  /** The session, once the first call has made it. */
  get session(): Session {
    if (this.#session) return this.#session;
    throw new TypeError('The bundle is not open yet. Await create() or open() first.');
  }

  set session(session: Session) {
    this.#session = session;
  }

  /** Runs `call` after every earlier call, unless `previous` has failed. */
  enqueue<T>(previous: Promise<unknown> | undefined, call: () => Promise<T>): Promise<T> {
    const done = Promise.allSettled([this.#turn, previous])
      .then(() => previous)
      .then(call);
    this.#turn = done.catch(() => {});
    // A promise of its own, so that a failure which nobody awaits is still reported as unhandled.
    return done.then((value) => value);
  }

  /** `numRows` and `history()` cannot wait, so this gets ahead of them what they could not get at once. */
  async lookAhead(): Promise<void> {
    if (!this.#session?.isOpen) return;
    const { store, edition } = this.session.bundle;
    if (!(store instanceof LocalStore) && this.#history?.version !== edition.version) {
      const error = await edition.history().then(
        () => undefined,
        (thrown: unknown) => thrown,
      );
      this.#history = { version: edition.version, error };
    }
    await this.#countRows();
  }

  get history(): HistoryEntry[] {
    const { store, edition } = this.session.bundle;
    return readHistoryNow(store, edition.version, (path) => {
      if (store instanceof LocalStore) return store.readNow(path);
      throw (
        this.#history?.error ??
        new TypeError('The history is not read yet. Await the calls on the bundle first.')
      );
    });
  }

  /** For where a filter or a join keeps the log from telling. `rowCount` throws its failure. */
  async #countRows(): Promise<void> {
    const { snapshot } = this.session.bundle.edition;
    if (loggedRowCount(snapshot) !== undefined || this.#count?.snapshot === snapshot) return;
    try {
      const { rows } = await this.session.execute({ type: 'show', topic: 'count' });
      for await (const frame of rows ?? [])
        this.#count = { snapshot, rows: Number(readRows(rows?.fields ?? [], frame)[0]) };
    } catch (error) {
      this.#count = { snapshot, error };
    }
  }

  get rowCount(): number {
    const logged = loggedRowCount(this.session.bundle.edition.snapshot);
    if (logged !== undefined) return logged;
    if (!this.#count)
      throw new TypeError('The rows are not counted yet. Await the calls on the bundle first.');
    if ('error' in this.#count) throw this.#count.error;
    return this.#count.rows;
  }
}
