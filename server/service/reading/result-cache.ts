import { LRUCache } from 'lru-cache';
import { abortError } from '../../../connectors/error.js';
import type { Field } from '../../arrow/field.js';
import type { Frame } from '../../arrow/frame.js';
import type { Rows } from '../../executor/cursor.js';

/** What a result is kept under. */
export interface CacheKey {
  /** Holds all that the rows depend on. */
  key: string;
  /** Whether new queries have stopped coming with this key. */
  isOutdated?(): boolean;
}

interface Entry extends CacheKey {
  fields: Field[];
  frames: Frame[];
  bytes: number;
}

/** The engine has a result of this size ready before it gives the first row, so reading it whole delays nothing much. */
const MAX_ENTRY_BYTES = 4 * 1024 * 1024;
const BYTES_A_FIELD = 200;

/** Keeps small results as finished frames within a budget, and lets identical queries in flight share one run. */
export class ResultCache {
  readonly #entries: LRUCache<string, Entry>;
  readonly #running = new Map<string, Promise<unknown>>();

  constructor(private readonly budget: number) {
    this.#entries = new LRUCache({ maxSize: Math.ceil(budget), sizeCalculation: ({ bytes }) => bytes });
  }

  get bytes(): number {
    return this.#entries.calculatedSize;
  }

  /** The rows that `run` gives. */
  async rows(cacheKey: CacheKey, run: () => Promise<Rows>, signal?: AbortSignal): Promise<Rows> {
    const { key } = cacheKey;
    // If that run fails, is cancelled or proves too large, each who waited runs their own.
    const running = this.#running.get(key);
    if (running) await untilAborted(running, signal);
    const entry = this.#entries.get(key);
    if (entry) return rowsOf(entry);
    const filling = this.#fill(cacheKey, run);
    if (!running)
      this.#running.set(
        key,
        Promise.allSettled([filling]).then(() => this.#running.delete(key)),
      );
    return filling;
  }

  /** Frees what would otherwise lie here until the budget is used up. */
  dropOutdated(): void {
    for (const { key, isOutdated } of [...this.#entries.values()])
      if (isOutdated?.()) this.#entries.delete(key);
  }

  async #fill({ key, isOutdated }: CacheKey, run: () => Promise<Rows>): Promise<Rows> {
    const rows = await run();
    const rest = rows[Symbol.asyncIterator]();
    const entry: Entry = {
      key,
      isOutdated,
      fields: rows.fields,
      frames: [],
      bytes: key.length + (rows.fields.length + 1) * BYTES_A_FIELD,
    };
    while (entry.bytes <= Math.min(MAX_ENTRY_BYTES, this.budget)) {
      const next = await rest.next();
      if (next.done) {
        this.#entries.set(key, entry);
        return rowsOf(entry);
      }
      entry.frames.push(next.value);
      entry.bytes += next.value.bytes.length;
    }
    return {
      fields: rows.fields,
      close: () => rows.close(),
      async *[Symbol.asyncIterator]() {
        try {
          yield* entry.frames.splice(0);
          yield* { [Symbol.asyncIterator]: () => rest };
        } finally {
          await rows.close();
        }
      },
    };
  }
}

function rowsOf({ fields, frames }: Entry): Rows {
  return {
    fields,
    async close() {},
    async *[Symbol.asyncIterator]() {
      // A frame belongs to its reader, who may free it.
      for (const frame of frames) yield { ...frame, bytes: frame.bytes.slice() };
    },
  };
}

function untilAborted(promise: Promise<unknown>, signal?: AbortSignal): Promise<unknown> {
  if (!signal) return promise;
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(abortError(signal));
    if (signal.aborted) giveUp();
    signal.addEventListener('abort', giveUp, { once: true });
    void promise.then(resolve).then(() => signal.removeEventListener('abort', giveUp));
  });
}
