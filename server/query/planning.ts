// What a server's front end asks of planning and the engine. Every argument and result is plain data, or a stream of
// frames with a signal to stop it, so that the other side can be another process. How that side finds the edition of a
// pin is its own affair: in this process it asks the service's bundles, and in another it would read their logs.

import type { Description } from '../engine/statement.js';
import type { Rows } from '../executor/cursor.js';
import type { QueryRequest } from '../language/query-request.js';
import type { ShapeReference } from '../language/shapes.js';
import type { Parameter } from '../sql/parameter.js';
import type { CatalogTable } from './catalog.js';
import type { TableName } from './resolve.js';

/** One edition of a served bundle. */
export interface Pin {
  schema: string;
  version: number;
  /** Tells apart two bundles that have had this version's number. Of a draft, its id. */
  hash: string;
  isDraft?: boolean;
}

/** A query that has been translated and has passed the gate. None of this depends on a user or a version. */
export interface GatedQuery {
  request: QueryRequest;
  shape: ShapeReference;
  /** Those that it reads, searches or compares, apart from `information_schema`. */
  tables: TableName[];
  /** Whether it reads `information_schema`, which lists all that its user may see. */
  readsCatalog: boolean;
  /** The calls that may be those of plug-in functions, as `namespace.name`. `city.upper()` may also be the engine's `upper(city)`. */
  pluginCalls: { name: string; mayBeMethod: boolean }[];
  /** Whether its text alone can make two runs on the same versions differ. */
  isVolatile: boolean;
  /** Whether the clock, chance or a plug-in may choose which version it reads, and so which columns it has. */
  hasMovingVersion: boolean;
  parameterCount: number;
  /** Whether no value of a parameter can change the columns of the result. */
  hasFixedColumns: boolean;
}

/** A query with all that it needs to run. */
export interface PinnedQuery {
  query: GatedQuery;
  /** The editions that it reads. It can name no other. */
  pins: readonly Pin[];
  defaultSchema: string | undefined;
  /** Without them, each is taken as NULL to describe the query, and it cannot run unless it has none. */
  parameters?: readonly Parameter[];
  /** Whether the engine may keep its plan: neither the clock, chance nor a plug-in has a say in it. */
  isRepeatable: boolean;
}

export interface Planning {
  gate(request: QueryRequest, signal?: AbortSignal): Promise<GatedQuery>;
  describe(pinned: PinnedQuery, signal?: AbortSignal): Promise<Description>;
  /** `known`, with a type for each other parameter that the query implies one for. */
  parameterTypes(
    pinned: PinnedQuery,
    known: Description['parameters'],
    signal?: AbortSignal,
  ): Promise<Description['parameters']>;
  /** `casts` are those of its description. */
  stream(pinned: PinnedQuery, casts: Description['casts'], signal?: AbortSignal): Promise<Rows>;
  /** The tables and views of these editions, with their columns. It reads no block. */
  tables(pins: readonly Pin[], signal?: AbortSignal): Promise<CatalogTable[]>;
  /** The size of the hot tables, and how many bundles are being loaded or wait for that. */
  hotTables(): { bytes: number; loads: number };
  /** Frees what is kept of a bundle that has been deleted or replaced. */
  forget(schema: string): void;
  close(): Promise<void>;
}
