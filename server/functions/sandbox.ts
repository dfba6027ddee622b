// The engine that runs users' SQL, and the one record of what has been added to it since it started.
import { join } from 'node:path';
import type { Store } from '../../connectors/stores/store.js';
import type { Snapshot } from '../bundle/snapshot.js';
import type { Configuration } from '../config/configuration.js';
import type { BundleHandle } from '../edition/edition.js';
import type { Scratch } from '../edition/scratch.js';
import type { Database } from '../executor/database.js';
import type { Executor } from '../executor/executor.js';
import type { Callee } from '../language/calls.js';
import { DIALECT, Macros } from '../language/dialect.js';
import { checkStoredSql, type SqlOwner } from '../language/snapshot-gate.js';
import type { ParseContext } from '../language/syntax-tree.js';
import { isSearchFunction, SearchFunctions } from '../search/functions/definitions.js';
import { MACRO_PREFIX } from '../sql/dialect/macros.js';
import type { PluginFunctions } from './hosting/host.js';
import type { KnownPlugin } from './registry.js';

/** Holds the tables that a statement needs for a while. No query can name it. */
export const WORK_SCHEMA = '__fc_work';

/** What it takes to parse users' SQL and to make it ready to run. `database` is the sandbox's own. */
export interface SandboxContext extends ParseContext {
  sandbox: Sandbox;
}

/** Functions are added when SQL first calls them, and stay for as long as the engine does. */
export class Sandbox {
  readonly #macros: Macros;
  readonly #searchFunctions: SearchFunctions;
  #pluginFunctions: PluginFunctions | undefined;
  readonly #admitted = new WeakSet<SqlOwner>();

  constructor(readonly database: Database) {
    this.#macros = new Macros(database);
    this.#searchFunctions = new SearchFunctions(database);
  }

  /** Adds those of these macros and search functions that the engine lacks. SQL that calls them can run afterwards. */
  async addFunctions(names: Iterable<string>): Promise<void> {
    for (const name of names) {
      if (isSearchFunction(name)) await this.#searchFunctions.register(name);
      else await this.#macros.create(name.slice(MACRO_PREFIX.length));
    }
  }

  /** Adds a plug-in's function if the engine lacks it, and gives the name that it has there. */
  async addPluginFunction(plugin: KnownPlugin, bundle: BundleHandle): Promise<Callee> {
    const { PluginFunctions } = await import('./hosting/host.js');
    this.#pluginFunctions ??= new PluginFunctions(this.database);
    return this.#pluginFunctions.register(plugin, bundle);
  }

  /** Gates all SQL that a snapshot stores, and adds the functions that it calls. No SQL is built from a snapshot before this. */
  async admitStoredSql({ steps, rules, views }: Snapshot, context: ParseContext): Promise<void> {
    for (const owner of [...steps, ...rules, ...views]) {
      if (this.#admitted.has(owner)) continue;
      const { functions } = await checkStoredSql(owner, context);
      await this.addFunctions(functions);
      this.#admitted.add(owner);
    }
  }
}

/** Starts an engine that reaches only these bundles' data files and the scratch folder. */
export async function openSandbox(
  executor: Executor,
  configuration: Configuration,
  stores: readonly Store[],
  scratch: Scratch,
): Promise<Sandbox> {
  const folders = stores.flatMap(({ localFolder }) => [
    join(localFolder, 'blocks'),
    join(localFolder, 'indexes'),
  ]);
  const database = await executor.open({
    memoryLimit: configuration.quantity('memory_limit'),
    spillFolder: scratch.newPath(),
    sandbox: [...folders, scratch.path],
    setUp: [
      ...DIALECT,
      `CREATE SCHEMA ${WORK_SCHEMA}`,
      `SET GLOBAL max_expression_depth = ${Math.round(configuration.limits.max_sql_depth)}`,
    ],
  });
  return new Sandbox(database);
}
