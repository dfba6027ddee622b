// The worker pool, and the engine that reads users' files. Users' SQL runs in another: see functions/sandbox.ts.
import type { Configuration } from '../config/configuration.js';
import type { Database } from '../executor/database.js';
import { Executor } from '../executor/executor.js';
import type { Scratch } from './scratch.js';

export function newExecutor(configuration: Configuration, { isServed = false } = {}): Executor {
  return new Executor({
    workers: configuration.quantity('workers') || undefined,
    limits: configuration.limits,
    measuresProgress: !isServed,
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
