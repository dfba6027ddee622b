import { randomUUID } from 'node:crypto';
import { type BundleHandle, Edition } from '../../edition/edition.js';
import type { Rows } from '../../executor/cursor.js';
import type { Pin } from '../../query/planning.js';

/** A writer's draft as the server's own engine queries it. */
export class DraftEdition extends Edition {
  readonly pin: Pin;

  /** The draft removes its files only when every promise in `readings` has settled. */
  constructor(
    bundle: BundleHandle,
    { version, changes }: Edition,
    private readonly readings: Set<Promise<void>>,
  ) {
    super(bundle, version, changes);
    this.pin = { schema: bundle.schema, version: version.number, hash: randomUUID(), isDraft: true };
  }

  /** Keeps the draft's files until the rows that `start` gives have been read or closed. */
  async keptFor(start: () => Promise<Rows>): Promise<Rows> {
    let release = (): void => {};
    const reading = new Promise<void>((resolve) => {
      release = () => {
        this.readings.delete(reading);
        resolve();
      };
    });
    this.readings.add(reading);
    const rows = await start().catch((error: unknown) => {
      release();
      throw error;
    });
    return {
      fields: rows.fields,
      close: () => rows.close().finally(release),
      async *[Symbol.asyncIterator]() {
        try {
          yield* rows;
        } finally {
          release();
        }
      },
    };
  }
}
