// One statement's view of a bundle. It applies operations to a snapshot of its own, so a statement that fails has
// changed nothing. A statement that only reads uses one too, to run SQL on the snapshot's blocks.

import type { Row } from '../arrow/values.js';
import { requireStorable } from '../bundle/commit.js';
import type { Tag } from '../bundle/operations/tags.js';
import { applyOperation, type Operation, pendingTags } from '../bundle/replay.js';
import type { Snapshot } from '../bundle/snapshot.js';
import type { PendingChange } from '../edition/edition.js';
import type { ResultColumn } from '../engine/statement.js';
import type { StatementOptions } from '../executor/cursor.js';
import type { Database } from '../executor/database.js';
import { writeParquet } from '../executor/parquet.js';
import { linkFunctions } from '../functions/link.js';
import type { Sandbox } from '../functions/sandbox.js';
import { checkExpression, checkQuery, type Needs } from '../language/stored-sql.js';
import type { ParseContext } from '../language/syntax-tree.js';
import type { BlockPaths } from '../snapshot-sql/scan-sql.js';
import type { OpenBundle } from './open-bundle.js';
import type { Race } from './race.js';
import type { Statement } from './statement.js';

/** One statement of a draft. */
export interface DraftChange extends PendingChange {
  /** Makes it again on top of other writers' commits. Without this, any other commit is a conflict. */
  redo?(again: Transaction, race: Race): Promise<unknown> | unknown;
  /** `redo` runs the whole statement again. */
  isRerun?: boolean;
  /** What it did depends on the rows, so it counts in a race even if it has no operation. */
  hasReadRows?: boolean;
}

export class Transaction {
  readonly operations: Operation[] = [];
  /** Told to the user if the statement succeeds. */
  readonly notices: string[] = [];
  affectedRows: number | undefined;
  redo: DraftChange['redo'];
  hasReadRows = false;

  private constructor(
    readonly bundle: OpenBundle,
    readonly statement: Statement,
    readonly sandbox: Sandbox,
    public snapshot: Snapshot,
    private readonly firstTags: readonly Tag[],
  ) {}

  /** Starts from the open bundle with its uncommitted changes, or from another snapshot of it. */
  static async start(statement: Statement, snapshot?: Snapshot, tags?: readonly Tag[]): Promise<Transaction> {
    const { bundle } = statement.session;
    const { sandbox } = await bundle.queries();
    const transaction = new Transaction(
      bundle,
      statement,
      sandbox,
      snapshot ?? bundle.edition.snapshot,
      tags ?? bundle.edition.tags,
    );
    await transaction.admitStoredSql(transaction.snapshot);
    return transaction;
  }

  get signal(): AbortSignal | undefined {
    return this.statement.signal;
  }

  get database(): Database {
    return this.sandbox.database;
  }

  get #parsing(): ParseContext {
    return { database: this.database, limits: this.bundle.configuration.limits, signal: this.signal };
  }

  /** The id for the next column, block, step or other part that an operation makes. */
  get nextId(): number {
    return this.snapshot.nextId;
  }

  /** The tags that it began with, after its own operations. */
  get tags(): readonly Tag[] {
    return pendingTags(this.firstTags, this.operations, this.bundle.edition.version);
  }

  progress(label: string, fraction: number): void {
    this.statement.progress(label, fraction);
  }

  apply(operation: Operation): void {
    requireStorable(operation);
    this.snapshot = applyOperation(this.snapshot, operation);
    this.operations.push(operation);
  }

  /** Gates an expression over a row of `bundle`, and adds the functions that it calls to the engine. */
  async admitExpression(sql: string): Promise<Needs> {
    const needs = await checkExpression(sql, this.#parsing);
    await this.sandbox.addFunctions(needs.functions);
    return needs;
  }

  /** The same for a query over `bundle` and these views. */
  async admitQuery(sql: string, views: readonly string[]): Promise<Needs & { star: boolean }> {
    const needs = await checkQuery(sql, views, this.#parsing);
    await this.sandbox.addFunctions(needs.functions);
    return needs;
  }

  /** The same for all SQL that a snapshot stores. */
  admitStoredSql(snapshot: Snapshot): Promise<void> {
    return this.sandbox.admitStoredSql(snapshot, this.#parsing);
  }

  /** Runs SQL that may read blocks, and gives its few rows. `label` names it in a progress bar. */
  rows<T = Row>(make: (paths: BlockPaths) => string, label = 'Checking'): Promise<T[]> {
    return this.#run(make, label, (sql, options) => this.database.rows<T>(sql, options));
  }

  /** Writes the rows of such a query to a Parquet file, and tells how many they are. */
  write(make: (paths: BlockPaths) => string, file: string, label: string): Promise<number> {
    return this.#run(make, label, (sql, options) => writeParquet(this.database, sql, file, options));
  }

  /** The columns of a query that reads no block of the store. */
  async describe(sql: string): Promise<ResultColumn[]> {
    return (await this.database.describe(await this.linked(sql), { signal: this.signal })).columns;
  }

  /** SQL with its calls of plug-in functions as the engine knows them. */
  linked(sql: string): Promise<string> {
    return linkFunctions(sql, this, this.sandbox);
  }

  toChange(description: string): DraftChange {
    const { operations, snapshot, redo, hasReadRows } = this;
    return { description, operations, snapshot, redo, hasReadRows };
  }

  #run<T>(
    make: (paths: BlockPaths) => string,
    label: string,
    run: (sql: string, options: StatementOptions) => Promise<T>,
  ): Promise<T> {
    const options = {
      signal: this.signal,
      onProgress: (fraction: number) => this.progress(label, fraction),
    };
    return this.bundle.files.using(make, async (sql) => run(await this.linked(sql), options), this.signal);
  }
}
