import type { Store } from '../../connectors/stores/store.js';
import type { Log } from '../bundle/log.js';
import type { Version } from '../bundle/version.js';
import type { Configuration } from '../config/configuration.js';
import { BlockFiles } from '../edition/block-files.js';
import { type BundleHandle, Edition, type PendingChange, schemaName } from '../edition/edition.js';
import { openReader } from '../edition/engines.js';
import type { Scratch } from '../edition/scratch.js';
import type { Database } from '../executor/database.js';
import type { Executor } from '../executor/executor.js';
import { openSandbox } from '../functions/sandbox.js';
import { Queries } from '../query/queries.js';
import type { DraftChange } from './transaction.js';

/**
 * How a session opened a bundle. `reading` needs EXTEND before a change. `creating` will not commit on top of a
 * bundle that another writer has made meanwhile. A `temporary` bundle is removed when the session ends.
 */
export type BundleAccess = 'reading' | 'extending' | 'creating' | 'temporary';

/** The bundle that a session works on: the version that it started from, and its draft of the next. */
export class OpenBundle implements BundleHandle {
  readonly schema: string;
  readonly files: BlockFiles;
  /** It was opened AT VERSION, which need not be the newest. */
  isPinned = false;

  #edition: Edition;
  #statements: readonly DraftChange[] = [];
  #queries: Promise<Queries> | undefined;
  #reader: Promise<Database> | undefined;

  constructor(
    readonly log: Log,
    version: Version,
    public access: BundleAccess,
    readonly configuration: Configuration,
    readonly scratch: Scratch,
    private readonly executor: () => Executor,
  ) {
    this.schema = schemaName(log.store.location);
    this.files = new BlockFiles(log.store, scratch, this);
    this.#edition = new Edition(this, version);
  }

  get store(): Store {
    return this.log.store;
  }

  get edition(): Edition {
    return this.#edition;
  }

  /** The uncommitted changes, as their user sees them. */
  get changes(): readonly PendingChange[] {
    return this.#edition.changes;
  }

  /** The same, with the edits that have found no row. */
  get statements(): readonly DraftChange[] {
    return this.#statements;
  }

  /** Replaces the draft, and with `version` the commit that it lies on. Running queries keep their edition. */
  update(statements: readonly DraftChange[], version = this.#edition.version): void {
    this.#statements = statements;
    this.#edition = new Edition(
      this,
      version,
      statements.filter(({ operations }) => operations.length > 0),
    );
    this.configuration.useSaved(this.#edition.snapshot.settings);
  }

  /** The sandboxed engine, which starts when it is first needed. */
  queries(): Promise<Queries> {
    this.#queries ??= openSandbox(this.executor(), this.configuration, [this.store], this.scratch).then(
      (sandbox) => new Queries(sandbox, this.configuration.limits, { isServed: false, allowHistory: true }),
    );
    return this.#queries;
  }

  /** The engine that reads users' files. */
  reader(): Promise<Database> {
    this.#reader ??= openReader(this.executor(), this.configuration, this.scratch);
    return this.#reader;
  }

  /** Ends the engines, and with them what they are running. They start again, with today's settings, when needed. */
  async stopEngines(): Promise<void> {
    const engines = [this.#queries?.then(({ database }) => database), this.#reader];
    this.#queries = undefined;
    this.#reader = undefined;
    await Promise.allSettled(engines.map(async (engine) => (await engine)?.close()));
  }

  /** Resolves when the queries that are running now have ended. */
  async idle(): Promise<void> {
    await this.#queries?.then(
      ({ database }) => database.idle(),
      () => {},
    );
  }

  async close(): Promise<void> {
    await this.stopEngines();
    await this.scratch.remove();
  }
}
