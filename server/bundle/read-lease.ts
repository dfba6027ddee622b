// A reader's lease tells VACUUM to keep the files of one version. Nobody waits for it, and commits ignore it. Reading
// needs no right to write, so a reader that cannot write a lease goes on without one.
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Store } from '../../connectors/stores/store.js';
import { LEASE_FOLDER, newLeasePath, RENEW_MS, removeLease, writeLease } from './lease.js';
import type { Log } from './log.js';
import { LOG_FOLDER, type Version } from './version.js';

/** After a store has refused a lease, no query asks it for one for this long. */
const REST_MS = 15 * 60_000;

/** Neither of its promises ever fails. */
export interface ReadLease {
  /** Settles when the lease is in the store, or has been given up. */
  written: Promise<void>;
  /** To be called once. */
  release(): Promise<void>;
}

const NO_LEASE: ReadLease = { written: Promise.resolve(), release: async () => {} };

/** The queries of a process share one file for each version. */
const shared = new Map<string, { lease: ReadLease; users: number }>();
const restsUntil = new WeakMap<Store, number>();

/** Whether the engine reads the store's own files, and not copies in the block cache. */
export function isReadDirectly(store: Store): boolean {
  return store.localFolder === store.location;
}

/** Takes a lease on `known`, or on another version of the same bundle. */
export function takeReadLease(log: Log, known: Version, number = known.number): ReadLease {
  if (number === 0 || performance.now() < (restsUntil.get(log.store) ?? 0)) return NO_LEASE;
  const key = `${log.store.location} ${known.hash} ${number}`;
  const entry = shared.get(key) ?? { lease: renewedLease(log, known, number), users: 0 };
  shared.set(key, entry);
  entry.users++;
  return {
    written: entry.lease.written,
    async release() {
      if (--entry.users > 0) return;
      shared.delete(key);
      await entry.lease.release();
    },
  };
}

function renewedLease(log: Log, known: Version, number: number): ReadLease {
  const { store } = log;
  const path = newLeasePath(`read.${number}`);
  let isStored = false;
  let writing = Promise.resolve();

  async function write(): Promise<void> {
    // Writing makes the folders that are missing, which would bring back those of a bundle that was moved or deleted.
    if (!(await log.holds(known)) || (await wouldLockOutOwner(store))) return;
    await writeLease(store, path);
    isStored = true;
  }

  function renew(): void {
    writing = writing.then(write).catch(() => {
      if (isStored) return;
      clearInterval(timer);
      restsUntil.set(store, performance.now() + REST_MS);
    });
  }

  const timer = setInterval(renew, RENEW_MS).unref();
  renew();
  return {
    written: writing,
    async release() {
      clearInterval(timer);
      await writing;
      if (isStored) await removeLease(store, path);
    },
  };
}

/**
 * A copy of a bundle may lack the folder of leases. If another user made it, such as root in a container that only serves
 * the bundle, the bundle's owner could not write there, and so could no longer commit.
 */
async function wouldLockOutOwner(store: Store): Promise<boolean> {
  if (!isReadDirectly(store) || !process.geteuid) return false;
  if (await stat(join(store.location, LEASE_FOLDER)).catch(() => undefined)) return false;
  return (await stat(join(store.location, LOG_FOLDER))).uid !== process.geteuid();
}
