// Runs readers' SQL: queries, and the statements that ask about tables and queries.

import { FlightcaseError } from '../../connectors/error.js';
import type { Field } from '../arrow/field.js';
import type { Limits } from '../config/limits.js';
import type { Description } from '../engine/statement.js';
import type { Cursor, Rows, StatementOptions } from '../executor/cursor.js';
import type { Database } from '../executor/database.js';
import type { Sandbox, SandboxContext } from '../functions/sandbox.js';
import type { Topic } from '../language/commands/show.js';
import type { QueryRequest } from '../language/query-request.js';
import { WITHOUT_BLOCKS } from '../snapshot-sql/table-sql.js';
import { CATALOG, INFO_SCHEMA } from '../sql/catalog.js';
import { valuesQuery } from '../sql/quote.js';
import { formatType } from '../sql/type.js';
import { type Access, chooseAccess, FROM_BLOCKS, type RunSource, WHOLE } from './access.js';
import { type CatalogTable, listedType, tablesOf } from './catalog.js';
import { explain } from './explain.js';
import { INFO_TABLES } from './info-tables.js';
import { Mounts, type Relation } from './mounts.js';
import { type Placer, type Plan, Planner } from './planner.js';
import type { GatedQuery } from './planning.js';
import { QueryLeases } from './query-leases.js';
import { readerError, readerText } from './reader-text.js';
import type { Policy, Scope } from './resolve.js';

export type { Plan };

const TEXT = 'VARCHAR';
const PLAN_COLUMNS = { plan_type: TEXT, plan: TEXT };
const TABLE_COLUMNS = { table_catalog: TEXT, table_schema: TEXT, table_name: TEXT };
const DESCRIBE_COLUMNS = { column_name: TEXT, data_type: TEXT, is_nullable: TEXT, description: TEXT };

export class Queries {
  readonly #planner: Planner;
  readonly #mounts: Mounts;
  /** The same relations without their blocks, for what needs only their columns. */
  readonly #outlines: Mounts;

  constructor(
    readonly sandbox: Sandbox,
    private readonly limits: Limits,
    private readonly policy: Policy,
    private readonly runsOf: RunSource = FROM_BLOCKS,
  ) {
    this.#planner = new Planner(policy);
    this.#mounts = new Mounts(sandbox, policy.isServed);
    this.#outlines = new Mounts(sandbox, false);
  }

  get database(): Database {
    return this.sandbox.database;
  }

  /** The tables and views of a scope, with their columns. It reads no block. */
  tables(scope: Scope, signal?: AbortSignal): Promise<CatalogTable[]> {
    return tablesOf(scope, this.#context(signal));
  }

  gate(request: QueryRequest, signal?: AbortSignal): Promise<GatedQuery> {
    return this.#planner.gate(request, this.#context(signal)).catch(this.#rethrow);
  }

  /** What a query would return, without running it. */
  async describe(query: GatedQuery, scope: Scope, options: StatementOptions = {}): Promise<Description> {
    // It holds the blocks that the query would read, and so may be the one that downloads them.
    const leases = new QueryLeases(scope.editions);
    const description = await this.#plan(query, scope, options, leases, false)
      .then(({ sql, release }) =>
        this.database.describe(sql, { ...options, signed: this.policy.isServed }).finally(release),
      )
      .catch(this.#rethrow)
      .finally(() => leases.release());
    return {
      ...description,
      columns: description.columns.map(renamed),
      fields: description.fields.map(renamed),
    };
  }

  async stream(query: GatedQuery, scope: Scope, options: StatementOptions = {}): Promise<Rows> {
    const rethrow = this.#rethrow;
    const leases = new QueryLeases(scope.editions);
    let plan: Plan | undefined;
    const release = (): Promise<void> => {
      plan?.release();
      return leases.release();
    };
    let cursor: Cursor;
    try {
      plan = await this.#plan(query, scope, options, leases);
      cursor = await this.database.stream(plan.sql, { ...options, signed: this.policy.isServed });
    } catch (error) {
      await release();
      return rethrow(error);
    }
    const released = cursor.freed.then(release);
    // From here on its reader sets the pace, and may take any time.
    if (cursor.isRunning) await leases.takeNow();
    return {
      fields: cursor.fields.map(renamed),
      close: () => cursor.close().then(() => released),
      async *[Symbol.asyncIterator]() {
        try {
          yield* cursor;
        } catch (error) {
          rethrow(error);
        } finally {
          await released;
        }
      },
    };
  }

  /** Gives `use` the query as the engine may run it, to make part of a statement of our own. */
  async withPlan<T>(
    query: GatedQuery,
    scope: Scope,
    use: (sql: string) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const leases = new QueryLeases(scope.editions);
    return this.#plan(query, scope, { signal }, leases)
      .then((plan) => use(plan.sql).finally(plan.release))
      .catch(this.#rethrow)
      .finally(() => leases.release());
  }

  readonly #rethrow = (error: unknown): never => {
    throw readerError(error, this.policy);
  };

  #context(signal?: AbortSignal): SandboxContext {
    return { sandbox: this.sandbox, database: this.database, limits: this.limits, signal };
  }

  /** What is not a query is answered here, and its plan is its rows. Without `isRun`, only their types matter. */
  async #plan(
    query: GatedQuery,
    scope: Scope,
    options: StatementOptions,
    leases: QueryLeases,
    isRun = true,
  ): Promise<Plan> {
    const { signal, parameters } = options;
    const context = this.#context(signal);
    const { request } = query;
    const plan = (place: Placer): Promise<Plan> => this.#planner.plan(query, scope, place, context);
    const running = { ...context, isRun, parameters, leases };
    const mounted: Placer = async (relation, comparisons = []) => {
      const { edition, isOfRuns } = relation;
      const access = isOfRuns
        ? await chooseAccess(edition, comparisons, this.runsOf(edition, isRun), running)
        : wholeOf(relation);
      return this.#mounts.use(relation, signal, access, leases);
    };
    const real = (): Promise<Plan> =>
      this.#planner.plan(query, scope, mounted, running).finally(() => leases.fetched());
    if (request.kind === 'rows') return real();

    const described = await this.#outline(plan, signal);
    if (request.kind !== 'explain')
      return { sql: await this.#columnsSql(request, described, signal), release() {} };
    if (described.parameters.length > 0)
      throw new FlightcaseError('invalid', 'EXPLAIN takes no parameters. Write their values into the query.');
    const rows = isRun ? [['physical_plan', await explain(plan, context)]] : [];
    if (isRun && request.analyze) rows.push(['execution', await this.#measure(await real(), signal)]);
    return { sql: valuesQuery(PLAN_COLUMNS, rows), release() {} };
  }

  /** Describes a query without reading a block. */
  async #outline(plan: (place: Placer) => Promise<Plan>, signal?: AbortSignal): Promise<Outline> {
    const relations: Relation[] = [];
    const { sql, release } = await plan((relation) => {
      relations.push(relation);
      return this.#outlines.use({ ...relation, sql: () => relation.sql(WITHOUT_BLOCKS) }, signal);
    });
    return { ...(await this.database.describe(sql, { signal }).finally(release)), relations };
  }

  async #columnsSql(
    { kind, isTable }: Extract<QueryRequest, { isTable: boolean }>,
    { columns, relations: [relation] }: Outline,
    signal?: AbortSignal,
  ): Promise<string> {
    const tables = isTable && relation ? await this.tables({ editions: [relation.edition] }, signal) : [];
    const table = tables.find(({ schema, name }) => schema === relation?.schema && name === relation.name);
    const descriptions = new Map(table?.columns.map(({ name, description }) => [name, description]));
    const rows = columns.map(({ name, type }) => {
      return [readerText(name), formatType(listedType(type)), 'YES', descriptions.get(name)];
    });
    if (kind === 'describe') return valuesQuery(DESCRIBE_COLUMNS, rows);
    const owned = rows.map((row) => [CATALOG, relation?.schema, relation?.name, ...row]);
    return valuesQuery({ ...TABLE_COLUMNS, ...DESCRIBE_COLUMNS }, owned);
  }

  /** Runs a query for EXPLAIN ANALYZE. Figures for each operator would count rows that a filter hides. */
  async #measure({ sql, release }: Plan, signal?: AbortSignal): Promise<string> {
    const start = performance.now();
    let rows = 0;
    try {
      for await (const frame of await this.database.stream(sql, { signal })) rows += frame.rows;
    } finally {
      release();
    }
    return `output_rows=${rows}, elapsed=${(performance.now() - start).toFixed(1)}ms`;
  }
}

interface Outline extends Description {
  /** Those that the query reads. */
  relations: Relation[];
}

/** A table is mounted once for each edition and key. One whose rows change by themselves has those for its key. */
function wholeOf({ schema, name, sql }: Relation): Access {
  const isLive = schema === INFO_SCHEMA && INFO_TABLES[name as Topic]?.isLive;
  return isLive ? { ...WHOLE, key: sql(WITHOUT_BLOCKS) } : WHOLE;
}

function renamed<T extends Pick<Field, 'name'>>(column: T): T {
  return { ...column, name: readerText(column.name) };
}
