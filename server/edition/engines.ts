// The two kinds of engine instance: a sandbox for users' SQL, and an open one for reading users' files.
import { join } from 'node:path';
import type { Store } from '../../connectors/stores/store.js';
import type { Configuration } from '../config/configuration.js';
import type { Database } from '../executor/database.js';
import { Executor } from '../executor/executor.js';
import { DIALECT } from '../language/dialect.js';
import type { Scratch } from './scratch.js';

/** Holds the tables that a statement needs for a while. No query can name it. */
export const WORK_SCHEMA = '__fc_work';

export function newExecutor(configuration: Configuration, { isServed = false } = {}): Executor {
  return new Executor({
    workers: configuration.quantity('workers') || undefined,
    limits: configuration.limits,
    measuresProgress: !isServed,
  });
}

/** An engine that reaches only these bundles' data files and the scratch folder. */
export function openSandbox(
  executor: Executor,
  configuration: Configuration,
  stores: readonly Store[],
  scratch: Scratch,
): Promise<Database> {
  const folders = stores.flatMap(({ localFolder }) => [
    join(localFolder, 'blocks'),
    join(localFolder, 'indexes'),
  ]);
  return executor.open({
    memoryLimit: configuration.quantity('memory_limit'),
    spillFolder: scratch.newPath(),
    sandbox: [...folders, scratch.path],
    setUp: [
      ...DIALECT,
      `CREATE SCHEMA ${WORK_SCHEMA}`,
      `SET GLOBAL max_expression_depth = ${Math.round(configuration.limits.max_sql_depth)}`,
    ],
  });
}

/** An engine that reaches every file, and so runs no SQL but our own. */
export function openReader(
  executor: Executor,
  configuration: Configuration,
  scratch: Scratch,
): Promise<Database> {
  return executor.open({
    memoryLimit: configuration.quantity('memory_limit'),
    spillFolder: scratch.newPath(),
  });
}
