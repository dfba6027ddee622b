import { FlightcaseError } from '../../../connectors/error.js';
import { ExpiringMap } from '../expiring-map.js';

/** The failures that cost no wait: for one name from one address, and for all names from it together. */
const FREE_FAILURES = { name: 5, address: 30 };
const LONGEST_WAIT_SECONDS = 60;
const MEMORY_SECONDS = 600;
const MAX_ENTRIES = 100_000;

/**
 * Slows the guessing of secrets: after a few failures each further one doubles a wait, during which no secret
 * is checked. It counts by address, so that nobody can lock out a user who is elsewhere.
 */
export class Brake {
  readonly #failures = new ExpiringMap<{ count: number; until: number }>(MEMORY_SECONDS, MAX_ENTRIES);

  /** Refuses an attempt that comes too soon. */
  check(address: string, name: string): void {
    const until = Math.max(...keysOf(address, name).map(([key]) => this.#failures.get(key)?.until ?? 0));
    const seconds = Math.ceil((until - Date.now()) / 1000);
    if (seconds > 0)
      throw new FlightcaseError('limit', `Too many logins have failed. Try again in ${seconds} s.`);
  }

  fail(address: string, name: string): void {
    for (const [key, free] of keysOf(address, name)) {
      const count = (this.#failures.get(key)?.count ?? 0) + 1;
      const seconds = count <= free ? 0 : Math.min(2 ** (count - free - 1), LONGEST_WAIT_SECONDS);
      this.#failures.set(key, { count, until: Date.now() + seconds * 1000 });
    }
  }

  /** The address keeps its count, or one good login would pay for guesses at every other. */
  forgive(address: string, name: string): void {
    this.#failures.delete(keysOf(address, name)[0][0]);
  }
}

type Key = [key: string, freeFailures: number];

function keysOf(address: string, name: string): [Key, Key] {
  return [
    [`${address} ${name.slice(0, 100)}`, FREE_FAILURES.name],
    [address, FREE_FAILURES.address],
  ];
}
