import type { Row } from '../arrow/values.js';
import type { Index } from '../bundle/operations/indexes.js';
import type { Tag } from '../bundle/operations/tags.js';
import { visibleColumns } from '../bundle/snapshot.js';
import type { HistoryEntry } from '../bundle/version.js';
import type { CheckReport } from '../checks/result.js';
import type { BackupResult } from '../commands/history/backup.js';
import type { Edition } from '../edition/edition.js';
import type { FetchMode } from '../language/commands/sources.js';
import type { FetchResults } from '../sources/results.js';
import type { Options } from '../sql/options.js';
import type { Parameter } from '../sql/parameter.js';
import {
  clause,
  dropCommand,
  fetchMode,
  importCommand,
  opensWith,
  requireIndexKind,
  statementOptions,
  suiteSource,
} from './arguments.js';
import type { CallChain } from './call-chain.js';
import type {
  AttachOptions,
  CallOptions,
  CheckSuite,
  DeltaOptions,
  ExportOptions,
  FetchOptions,
  FileOptions,
  IndexOptions,
  JoinOptions,
  PluginOptions,
  SourceOptions,
} from './options.js';
import { QueryResult } from './query-result.js';

export interface BundleColumn {
  name: string;
  /** The SQL type, such as `BIGINT` or `DECIMAL(10,2)`. */
  type: string;
  description?: string;
}

/** A bundle with calls still to run. Awaiting it gives the bundle. If a call fails, those chained to it do not run. */
export type Chain = Bundle & Pick<Promise<Bundle>, 'then' | 'catch' | 'finally'>;

/** An open bundle. Each method that changes it is the twin of a statement, and can be chained to the next. */
export class Bundle {
  readonly #calls: CallChain<Bundle>;

  /** @internal Use `create` or `open`. */
  constructor(calls: CallChain<Bundle>) {
    this.#calls = calls;
  }

  get #edition(): Edition {
    return this.#calls.queue.session.bundle.edition;
  }

  get name(): string | undefined {
    return this.#edition.snapshot.name;
  }

  get description(): string | undefined {
    return this.#edition.snapshot.description;
  }

  /** The bundle's absolute path, or its URL. */
  get location(): string {
    return this.#edition.bundle.log.store.location;
  }

  /** The number of the last commit; 0 before the first. */
  get version(): number {
    return this.#edition.version.number;
  }

  get schema(): BundleColumn[] {
    return visibleColumns(this.#edition.snapshot).map(({ name, type, description }) =>
      description === undefined ? { name, type } : { name, type, description },
    );
  }

  get numRows(): number {
    return this.#calls.queue.rowCount;
  }

  /** The commits, oldest first. */
  history(): HistoryEntry[] {
    return this.#calls.queue.history.map((entry) => ({ ...entry }));
  }

  /** The tags, oldest version first. One that is not committed has an empty `author` and `timestamp`. */
  tags(): Tag[] {
    return this.#edition.tags.map((tag) => ({ ...tag })).sort((a, b) => a.version - b.version);
  }

  /** The changes that are not committed, oldest first. */
  status(): string[] {
    return this.#edition.changes.map((change) => change.description);
  }

  /** A query over the table `bundle` and its views, with values for its `?` or `$1`. SHOW works too. */
  query(sql: string, options?: CallOptions): QueryResult;
  query(sql: string, parameters: readonly Parameter[] | undefined, options?: CallOptions): QueryResult;
  query(sql: string, second?: readonly Parameter[] | CallOptions, third?: CallOptions): QueryResult {
    const parameters = Array.isArray(second) ? second : undefined;
    const { signal } = third ?? (parameters ? undefined : (second as CallOptions | undefined)) ?? {};
    return new QueryResult(() => this.#calls.query(sql, parameters, signal));
  }

  /** Every row, as Arrow batches. */
  streamBatches(options?: CallOptions): QueryResult {
    return this.query('SELECT * FROM bundle', options);
  }

  toTable(options?: CallOptions): ReturnType<QueryResult['toTable']> {
    return this.streamBatches(options).toTable();
  }

  toArray<T = Row>(options?: CallOptions): Promise<T[]> {
    return this.streamBatches(options).toArray<T>();
  }

  /** Runs statements as `flightcase sql` does, and gives the rows of the last one. */
  sql(statements: string, options?: CallOptions): Promise<Row[]> {
    return this.#calls.script(statements, options);
  }

  /** The same bundle, with a signal that stops the calls chained to this one. */
  withSignal(signal: AbortSignal): Chain {
    return this.#calls.withSignal(signal);
  }

  /** Frees the engine, and discards what is not committed. A program ends by itself without this. */
  close(): Promise<void> {
    return this.#calls.close();
  }

  setName(name: string): Chain {
    return this.#calls.run({ type: 'setName', name });
  }

  setDescription(description: string): Chain {
    return this.#calls.run({ type: 'setDescription', description });
  }

  /** Adds the rows of a file, a URL or every file that a glob matches. */
  attach(location: string, { pack, ...options }: AttachOptions = {}): Chain {
    return this.#calls.run({ type: 'attach', location, pack, options: statementOptions(options) }, options);
  }

  detach(location: string): Chain {
    return this.#calls.run({ type: 'detach', location });
  }

  replace(location: string, by: string, options: FileOptions = {}): Chain {
    return this.#calls.run({ type: 'replace', location, by, options: statementOptions(options) }, options);
  }

  normalizeColumnNames(): Chain {
    return this.#calls.run({ type: 'normalizeColumnNames' });
  }

  addColumn(name: string, expression: string): Chain {
    return this.#calls.run({ type: 'addColumn', name, sql: expression });
  }

  /** Hides a column from every reader. Its data stays in the folder; `exportBundle` makes a copy without it. */
  dropColumn(name: string): Chain {
    return this.#calls.run({ type: 'dropColumn', name });
  }

  renameColumn(name: string, to: string): Chain {
    return this.#calls.run({ type: 'renameColumn', name, to });
  }

  castColumn(name: string, type: string): Chain {
    return this.#calls.run({ type: 'castColumn', name, to: type });
  }

  describeColumn(name: string, description: string): Chain {
    return this.#calls.run({ type: 'describeColumn', name, description });
  }

  /** Takes a condition, or a whole query over `bundle`. */
  filter(sql: string): Chain {
    if (opensWith(sql, 'SELECT', 'WITH', 'FROM')) return this.#calls.run({ type: 'filterWith', query: sql });
    return this.#calls.run(`FILTER ${clause('WHERE', sql)}`);
  }

  /** Takes `WHERE …`, or just the condition. */
  delete(where: string): Chain {
    return this.#calls.run(`DELETE ${clause('WHERE', where)}`);
  }

  /** Takes `SET … [WHERE …]`. */
  update(set: string): Chain {
    return this.#calls.run(`UPDATE ${clause('SET', set)}`);
  }

  alwaysDelete(where: string): Chain {
    return this.#calls.run(`ALWAYS DELETE ${clause('WHERE', where)}`);
  }

  alwaysUpdate(set: string): Chain {
    return this.#calls.run(`ALWAYS UPDATE ${clause('SET', set)}`);
  }

  /** Drops the rule with this text, or without one every ALWAYS DELETE. */
  dropAlwaysDelete(where?: string): Chain {
    return this.#calls.run(`DROP ALWAYS DELETE ${where === undefined ? '' : clause('WHERE', where)}`);
  }

  dropAlwaysUpdate(set?: string): Chain {
    return this.#calls.run(`DROP ALWAYS UPDATE ${set === undefined ? '' : clause('SET', set)}`);
  }

  join(name: string, on: string, options?: JoinOptions): Chain;
  join(name: string, options: JoinOptions & { on: string }): Chain;
  join(name: string, second: string | JoinOptions, third: JoinOptions = {}): Chain {
    const {
      on = '',
      from,
      how = 'inner',
      ...options
    } = typeof second === 'string' ? { ...third, on: second } : second;
    return this.#calls.run(
      { type: 'join', name, how, from, condition: on, options: statementOptions(options) },
      options,
    );
  }

  dropJoin(name: string): Chain {
    return this.#calls.run({ type: 'dropJoin', name });
  }

  renameJoin(name: string, to: string): Chain {
    return this.#calls.run({ type: 'renameJoin', name, to });
  }

  createView(name: string, query: string): Chain {
    return this.#calls.run({ type: 'createView', name, query });
  }

  dropView(name: string): Chain {
    return this.#calls.run({ type: 'dropView', name });
  }

  renameView(name: string, to: string): Chain {
    return this.#calls.run({ type: 'renameView', name, to });
  }

  /** Defines a source. A built-in connector takes its arguments in snake or camel case; a plug-in gets them as they are. */
  createSource(connector: string, args: Options = {}, options: SourceOptions = {}): Chain {
    const { name, pack = name, fetch = false } = options;
    const given = connector.includes('.') ? args : statementOptions(args);
    return this.#calls.run({ type: 'createSource', pack, connector, options: given, fetch }, options);
  }

  dropSource(id: number): Chain {
    return this.#calls.run({ type: 'dropSource', id });
  }

  /** Fetches the sources of a pack, and gives one result for each. */
  fetch(
    pack = 'base',
    mode: FetchMode = 'add',
    options: FetchOptions = {},
  ): Promise<FetchResults[]> & Bundle {
    return this.#calls.continued(this.#fetch(pack, mode, options));
  }

  /** Fetches every source, and gives one result for each. */
  fetchAll(mode: FetchMode = 'add', options: FetchOptions = {}): Promise<FetchResults[]> & Bundle {
    return this.#calls.continued(this.#fetch(undefined, mode, options));
  }

  async #fetch(pack: string | undefined, given: string, options: FetchOptions): Promise<FetchResults[]> {
    const command = { type: 'fetch', pack, mode: fetchMode(given), dryRun: options.dryRun ?? false } as const;
    return this.#calls.report<FetchResults[]>(command, options);
  }

  /** Stores a connector, such as `acme.crm` from `ipc::./crm`, with a copy of its file. */
  importConnector(name: string, entry: string, options?: PluginOptions): Chain {
    return this.#calls.run(importCommand('connector', false, name, entry, options), options);
  }

  /** Adds a connector for as long as this object is open. It needs no `extend`. */
  importTempConnector(name: string, entry: string, options?: PluginOptions): Chain {
    return this.#calls.run(importCommand('connector', true, name, entry, options), options);
  }

  /** Stores a function, or for a name such as `acme.*` all that the plug-in has. */
  importFunction(name: string, entry: string, options?: PluginOptions): Chain {
    return this.#calls.run(importCommand('function', false, name, entry, options), options);
  }

  importTempFunction(name: string, entry: string, options?: PluginOptions): Chain {
    return this.#calls.run(importCommand('function', true, name, entry, options), options);
  }

  dropConnector(name: string, options?: PluginOptions): Chain {
    return this.#calls.run(dropCommand('connector', false, name, options), options);
  }

  dropTempConnector(name: string, options?: PluginOptions): Chain {
    return this.#calls.run(dropCommand('connector', true, name, options), options);
  }

  dropFunction(name: string, options?: PluginOptions): Chain {
    return this.#calls.run(dropCommand('function', false, name, options), options);
  }

  dropTempFunction(name: string, options?: PluginOptions): Chain {
    return this.#calls.run(dropCommand('function', true, name, options), options);
  }

  renameConnector(name: string, to: string): Chain {
    return this.#calls.run({ type: 'renamePlugin', role: 'connector', isTemporary: false, name, to });
  }

  renameTempConnector(name: string, to: string): Chain {
    return this.#calls.run({ type: 'renamePlugin', role: 'connector', isTemporary: true, name, to });
  }

  renameFunction(name: string, to: string): Chain {
    return this.#calls.run({ type: 'renamePlugin', role: 'function', isTemporary: false, name, to });
  }

  renameTempFunction(name: string, to: string): Chain {
    return this.#calls.run({ type: 'renamePlugin', role: 'function', isTemporary: true, name, to });
  }

  describeConnector(name: string): Promise<Row[]> {
    return this.#calls.rows({ type: 'describePlugin', role: 'connector', name });
  }

  describeFunction(name: string): Promise<Row[]> {
    return this.#calls.rows({ type: 'describePlugin', role: 'function', name });
  }

  /** Discovers a connector's locations and reads the first. It fails as a fetch would, and changes nothing. */
  testConnector(name: string, args: Options = {}, options?: CallOptions): Promise<Row[]> {
    return this.#calls.rows({ type: 'testConnector', connector: { name }, options: args }, options);
  }

  /** The same for an entry that has not been imported. */
  testTempConnector(entry: string, args: Options = {}, options?: CallOptions): Promise<Row[]> {
    return this.#calls.rows({ type: 'testConnector', connector: { entry }, options: args }, options);
  }

  /** Stores a suite, which every commit then runs. A check replaces the stored one of the same name. */
  importChecks(suite: CheckSuite): Chain {
    return this.#calls.run({ type: 'importChecks', suite: suiteSource(suite) });
  }

  /** Removes a stored check, or all those of the suite with this name. */
  dropCheck(name: string): Chain {
    return this.#calls.run({ type: 'dropCheck', name });
  }

  /** Runs the stored checks, or a suite that is not stored. A failed rule is no error here: see `passed`. */
  check(suite?: CheckSuite, options?: CallOptions): Promise<CheckReport> {
    const command = { type: 'check', suite: suite === undefined ? undefined : suiteSource(suite) } as const;
    return this.#calls.report<CheckReport>(command, options);
  }

  /**
   * Indexes the words of some columns for `search()`, or with `btree` one column for look-ups. Later
   * changes keep the index up to date.
   *
   * @example
   * await bundle.createIndex(['title', 'body'], 'text', { name: 'docs', args: { tokenizer: 'en_stem' } });
   */
  createIndex(
    columns: string | readonly string[],
    kind: Index['kind'] = 'btree',
    { name, args = {} }: IndexOptions = {},
  ): Chain {
    requireIndexKind(kind);
    return this.#calls.run({ type: 'createIndex', kind, name, columns: [columns].flat(), options: args });
  }

  dropIndex(name: string): Chain {
    return this.#calls.run({ type: 'dropIndex', name });
  }

  /** Builds one index again from the blocks, or without a name all of them. */
  reindex(name?: string): Chain {
    return this.#calls.run({ type: 'reindex', name });
  }

  /** Allows changes to this bundle, or with a path to a copy of it, which this object then stands for. */
  extend(path?: string): Chain {
    return this.#calls.run({ type: 'extend', path });
  }

  commit(message: string, options?: CallOptions): Chain {
    return this.#calls.run({ type: 'commit', message }, options);
  }

  reset(): Chain {
    return this.#calls.run({ type: 'reset' });
  }

  undo(count = 1): Chain {
    return this.#calls.run({ type: 'undo', count });
  }

  /** Makes the bundle as it was at a version. `commit` stores that as a new one. */
  restore(version: number): Chain {
    return this.#calls.run({ type: 'restore', version });
  }

  diff(from: number, to: number, options?: CallOptions): Promise<Row[]> {
    return this.#calls.rows({ type: 'diff', from, to }, options);
  }

  /** The rows inserted and deleted between two versions or tags, each with `_change`. Version 0 is the empty bundle. */
  changes(from: number | string, to: number | string, options?: CallOptions): QueryResult {
    return this.query("SELECT * FROM changes('bundle', $1, $2)", [from, to], options);
  }

  /** Names a version: by default the open one, or after uncommitted changes the one that `commit` will make. */
  createTag(name: string, version?: number): Chain {
    return this.#calls.run({ type: 'createTag', name, version });
  }

  dropTag(name: string): Chain {
    return this.#calls.run({ type: 'dropTag', name });
  }

  /** Fails, naming them, if any block has changed or is missing. */
  verifyData(options?: CallOptions): Chain {
    return this.#calls.run({ type: 'verifyData' }, options);
  }

  compact(options?: CallOptions): Chain {
    return this.#calls.run({ type: 'compact' }, options);
  }

  /**
   * Removes, at once and for good, the files that no version needs. With `keep` only the last so many versions count, and
   * with `days` those that were the newest at some moment of the last so many days. Tagged versions always do.
   */
  vacuum(options?: { keep?: number; days?: number; dryRun?: false } & CallOptions): Chain;
  /** With `dryRun`, it gives a row for each file that would go, and removes nothing. */
  vacuum(options: { keep?: number; days?: number; dryRun: true } & CallOptions): Promise<Row[]>;
  vacuum(options: { keep?: number; days?: number; dryRun?: boolean } & CallOptions): Chain | Promise<Row[]>;
  vacuum(
    options: { keep?: number; days?: number; dryRun?: boolean } & CallOptions = {},
  ): Chain | Promise<Row[]> {
    const { keep, days } = options;
    // Options may be in snake case, and to overlook this one would remove files.
    const dryRun = Boolean(options.dryRun ?? (options as { dry_run?: boolean }).dry_run);
    const command = { type: 'vacuum', keep, days, dryRun } as const;
    return dryRun ? this.#calls.rows(command, options) : this.#calls.run(command, options);
  }

  /** The files and bytes in the bundle's store, by their kind and by what needs them. */
  storage(options?: CallOptions): Promise<Row[]> {
    return this.#calls.rows({ type: 'show', topic: 'storage' }, options);
  }

  /** Copies all that is committed, with its history and tags, to a folder or a bucket. Run again, it copies only what is new. */
  backup(destination: string, options?: CallOptions): Promise<BackupResult> {
    return this.#calls.perform(async (statement) => {
      const { backUpOpenBundle } = await import('../commands/history/backup.js');
      return backUpOpenBundle(destination, statement);
    }, options);
  }

  exportData(path: string, { query, ...options }: ExportOptions = {}): Chain {
    return this.#calls.run({ type: 'exportData', path, query, options: statementOptions(options) }, options);
  }

  /** Writes a new bundle that holds only what readers see. */
  exportBundle(path: string, options?: CallOptions): Chain {
    return this.#calls.run({ type: 'exportBundle', path }, options);
  }

  /** Writes what readers see as a Delta Lake table, or as the next version of an earlier export. */
  exportDelta(path: string, options: DeltaOptions = {}): Chain {
    return this.#calls.run({ type: 'exportDelta', path, options: statementOptions({ ...options }) }, options);
  }

  setConfig(key: string, value: string | number | boolean, scope?: string): Chain {
    return this.#calls.run({ type: 'setConfig', key, value: String(value), scope });
  }

  saveConfig(key: string, value: string | number | boolean, scope?: string): Chain {
    return this.#calls.run({ type: 'saveConfig', key, value: String(value), scope });
  }
}
