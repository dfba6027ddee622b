// Keeps VACUUM and commits apart, with nothing but files. Each side announces itself and only then
// looks for the other, so at least one sees the other. A commit that sees a vacuum steps back, and a
// vacuum waits for the commits that it sees. Commits never wait for each other.
//
// A lease is an empty file, which a full disk usually still takes. Its name says what it is for and which process holds
// it, and its time says when it was last renewed. Readers have leases too, for which nobody waits: see read-lease.ts.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { abortError } from '../../connectors/error.js';
import type { Store } from '../../connectors/stores/store.js';
import { isOrphaned, PROCESS_MARK } from './process-mark.js';

export const LEASE_FOLDER = '_flightcase/leases';
export const RENEW_MS = 30_000;
const EXPIRY_MS = 10 * 60_000;
const PAUSE_MS = { first: 25, longest: 1000 };

type Kind = 'commit' | 'vacuum';

export function newLeasePath(purpose: Kind | `read.${number}`): string {
  return `${LEASE_FOLDER}/${purpose}.${PROCESS_MARK}.${randomUUID()}`;
}

/** Takes a lease, or renews it. */
export function writeLease(store: Store, path: string): Promise<void> {
  return store.write(path, new Uint8Array());
}

/** Never fails. A lease that stays behind is in the way until it lapses, which is worth a second try. */
export function removeLease(store: Store, path: string): Promise<void> {
  return store.remove(path).catch(() => store.remove(path).catch(() => {}));
}

export async function withLease<T>(
  store: Store,
  kind: Kind,
  work: () => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  const path = newLeasePath(kind);
  let renewal = Promise.resolve();
  const timer = setInterval(() => {
    renewal = writeLease(store, path).catch(() => {});
  }, RENEW_MS).unref();
  try {
    await writeLease(store, path);
    for (let tries = 0; await isHeld(store, kind === 'commit' ? 'vacuum' : 'commit', path); tries++) {
      if (kind === 'commit') await store.remove(path);
      await pause(tries, signal);
      if (kind === 'commit') await writeLease(store, path);
    }
    return await work();
  } finally {
    clearInterval(timer);
    await renewal;
    await removeLease(store, path);
  }
}

/** Waits until no commit is under way. Since it takes no lease, the next may begin at once. */
export async function waitForCommits(store: Store, signal?: AbortSignal): Promise<void> {
  for (let tries = 0; await isHeld(store, 'commit'); tries++) await pause(tries, signal);
}

/** The versions that readers hold leases on. It changes nothing in the store. */
export async function versionsBeingRead(store: Store): Promise<number[]> {
  // A vacuum has just written or renewed its own lease. Without one, only this machine can tell the time.
  const { live } = await leasesIn(store, `${LEASE_FOLDER}/vacuum.${PROCESS_MARK}.`);
  const numbers = live.flatMap((name) => /^read\.([1-9]\d{0,7})\./.exec(name)?.[1] ?? []);
  return [...new Set(numbers.map(Number))];
}

async function pause(tries: number, signal?: AbortSignal): Promise<void> {
  await sleep(Math.min(PAUSE_MS.first * 2 ** tries, PAUSE_MS.longest) * (1 + Math.random()));
  if (signal?.aborted) throw abortError(signal);
}

/** It also clears away the leases that have lapsed. */
async function isHeld(store: Store, kind: Kind, own?: string): Promise<boolean> {
  const { live, lapsed } = await leasesIn(store, own);
  for (const name of lapsed) await store.remove(`${LEASE_FOLDER}/${name}`);
  return live.some((name) => name.startsWith(`${kind}.`));
}

/** The lease whose path begins with `own` tells the store's time, which may differ from this machine's. */
async function leasesIn(store: Store, own?: string): Promise<{ live: string[]; lapsed: string[] }> {
  const leases = await store.list(LEASE_FOLDER);
  const now =
    leases.find(({ name }) => own && `${LEASE_FOLDER}/${name}`.startsWith(own))?.modified ?? Date.now();
  const [live, lapsed]: [string[], string[]] = [[], []];
  for (const { name, modified } of leases)
    (isOrphaned(name) || now - modified > EXPIRY_MS ? lapsed : live).push(name);
  return { live, lapsed };
}
