// A server's planning, with its hot tables, on an engine in this process.
import { totalmem } from 'node:os';
import type { Store } from '../../connectors/stores/store.js';
import type { Configuration } from '../config/configuration.js';
import { info, type NoticeSink } from '../config/notice.js';
import type { Edition } from '../edition/edition.js';
import type { Scratch } from '../edition/scratch.js';
import type { Executor } from '../executor/executor.js';
import { openSandbox } from '../functions/sandbox.js';
import { HotTables } from './hot/hot-tables.js';
import { parameterTypes } from './parameter-types.js';
import type { Pin, Planning } from './planning.js';
import { Queries } from './queries.js';
import type { Scope } from './resolve.js';

export interface LocalPlanningOptions {
  executor: Executor;
  configuration: Configuration;
  /** The engine can reach the data files of these, and the scratch folder. */
  stores: readonly Store[];
  scratch: Scratch;
  allowHistory: boolean;
  editionOf(pin: Pin): Promise<Edition>;
  notice: NoticeSink;
}

/** Of the memory limit. */
const DEFAULT_HOT_SHARE = 1 / 4;

export async function openLocalPlanning(options: LocalPlanningOptions): Promise<Planning> {
  const { executor, configuration, stores, scratch, allowHistory, editionOf, notice } = options;
  const sandbox = await openSandbox(executor, configuration, stores, scratch);
  const memory =
    configuration.quantity('memory_limit') || Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const budget = configuration.quantity('hot_tables') ?? memory * DEFAULT_HOT_SHARE;
  const hot = new HotTables(sandbox.database, scratch, budget, (text) => notice(info(text)));
  const policy = { isServed: true, allowHistory };
  const queries = new Queries(sandbox, configuration.limits, policy, (edition, isRun) =>
    hot.use(edition, isRun),
  );

  async function scopeOf(pins: readonly Pin[], defaultSchema?: string): Promise<Scope> {
    return { editions: await Promise.all(pins.map(editionOf)), defaultSchema };
  }

  return {
    gate: (request, signal) => queries.gate(request, signal),
    async describe({ query, pins, defaultSchema, parameters, isRepeatable: keepsPlan }, signal) {
      return queries.describe(query, await scopeOf(pins, defaultSchema), { parameters, signal, keepsPlan });
    },
    async parameterTypes({ query, pins, defaultSchema }, known, signal) {
      return parameterTypes(known, query.request.sql, await scopeOf(pins, defaultSchema), queries, signal);
    },
    async stream({ query, pins, defaultSchema, parameters, isRepeatable: keepsPlan }, casts, signal) {
      const scope = await scopeOf(pins, defaultSchema);
      // A version that has moved since the query was described may have other columns.
      const described = query.hasMovingVersion ? undefined : { casts };
      return queries.stream(query, scope, { parameters, signal, keepsPlan, described });
    },
    tables: async (pins, signal) => queries.tables(await scopeOf(pins), signal),
    hotTables: () => ({ bytes: hot.bytes, loads: hot.loads }),
    forget: (schema) => hot.forget(schema),
    close: () => hot.close(),
  };
}
