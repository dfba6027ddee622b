// Decides when one query needs leases against VACUUM. Most queries end within milliseconds, and must not pay for a write.
// So a lease is taken only by one that reads stored files and proves to be long. The engine opens a folder's blocks as it
// comes to them, so their lease lasts until the query ends. A remote store's blocks are safe once the block cache has
// them, which is before the query starts to run.
import { setTimeout as sleep } from 'node:timers/promises';
import { isReadDirectly, type ReadLease, takeReadLease } from '../bundle/read-lease.js';
import type { Edition } from '../edition/edition.js';

const LONG_MS = 100;
/** A query waits no longer than this for a store to write or remove a lease. */
const PATIENCE_MS = 2000;

/** Part of the context in which a query is planned, for the steps that read an index's files. */
export interface LeaseContext {
  leases?: QueryLeases;
}

export class QueryLeases {
  /** The editions whose files the engine reads from the store itself. */
  readonly #direct = new Set<Edition>();
  readonly #taken = new Map<Edition, ReadLease[]>();
  readonly #removals: Promise<void>[] = [];
  #timer: NodeJS.Timeout | undefined;
  #isLong = false;

  /** `named` are the editions that the query may come to read. */
  constructor(private readonly named: readonly Edition[]) {}

  /** Notes that the engine will read stored files of an edition, once `holding` has made them readable. */
  reads(edition: Edition, holding: Promise<unknown>): void {
    if (!isReadDirectly(edition.bundle.log.store)) {
      this.#fetches(edition, holding);
      return;
    }
    this.#direct.add(edition);
    if (this.#isLong) this.#take(edition);
    else this.#timer ??= setTimeout(() => void this.takeNow(), LONG_MS).unref();
  }

  /** Covers a download of an edition's files. If that is slow, the tables that wait their turn need leases too. */
  #fetches(edition: Edition, work: Promise<unknown>): void {
    const timer = setTimeout(() => {
      for (const waiting of [edition, ...this.named]) this.#take(waiting);
    }, LONG_MS).unref();
    const stop = (): void => clearTimeout(timer);
    work.then(stop, stop);
  }

  /** All files are ready, so the leases that only covered their fetching can go. */
  fetched(): void {
    for (const edition of this.#taken.keys()) if (!this.#direct.has(edition)) this.#drop(edition);
  }

  /** For a query that is known to go on. Resolves when its leases are in their stores. */
  takeNow(): Promise<void> {
    this.#isLong = true;
    for (const edition of this.#direct) this.#take(edition);
    return patiently([...this.#taken.values()].flat().map(({ written }) => written));
  }

  /** Resolves when the leases are gone, so that a VACUUM which follows the query keeps nothing for it. */
  release(): Promise<void> {
    clearTimeout(this.#timer);
    this.#direct.clear();
    this.fetched();
    return patiently(this.#removals);
  }

  #take(edition: Edition): void {
    if (this.#taken.has(edition)) return;
    const { bundle, version, changes } = edition;
    // A draft may have taken its blocks back from an old version.
    const restored = changes
      .flatMap(({ operations }) => operations)
      .flatMap((operation) => (operation.type === 'restoreVersion' ? [operation.version] : []));
    const leases = [version.number, ...restored].map((number) => takeReadLease(bundle.log, version, number));
    this.#taken.set(edition, leases);
  }

  #drop(edition: Edition): void {
    for (const lease of this.#taken.get(edition) ?? []) this.#removals.push(lease.release());
    this.#taken.delete(edition);
  }
}

async function patiently(work: readonly Promise<void>[]): Promise<void> {
  if (work.length > 0) await Promise.race([Promise.all(work), sleep(PATIENCE_MS, undefined, { ref: false })]);
}
