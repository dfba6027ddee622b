// The service's side of planning. It asks once for what cannot change, and remembers the answer for later requests.
import { serialize } from 'node:v8';
import { LRUCache } from 'lru-cache';
import { sha256 } from '../../bundle/commit.js';
import type { Description } from '../../engine/statement.js';
import type { Rows } from '../../executor/cursor.js';
import type { QueryRequest } from '../../language/query-request.js';
import type { GatedQuery, PinnedQuery, Planning } from '../../query/planning.js';
import type { Parameter } from '../../sql/parameter.js';
import { ResultCache } from './result-cache.js';

/** In characters of SQL. */
const REMEMBERED_TEXTS = { max: 1024, maxSize: 4 * 1024 ** 2 };
const REMEMBERED_DESCRIPTIONS = { max: 1024, maxSize: 16 * 1024 ** 2 };
const BYTES_A_COLUMN = 1024;

export class QueryRunner {
  /** A dashboard sends the same text again and again, and a ticket or a handle brings back the text that it is for. */
  readonly #byText = new LRUCache<string, GatedQuery>({
    ...REMEMBERED_TEXTS,
    sizeCalculation: (_, text) => text.length + 1,
  });
  /** Look-ups for different keys have one shape, and so share a description. */
  readonly #descriptions = new LRUCache<string, Description>({
    ...REMEMBERED_DESCRIPTIONS,
    sizeCalculation: ({ columns }, key) => key.length + columns.length * BYTES_A_COLUMN,
  });
  readonly #results: ResultCache | undefined;

  constructor(
    readonly planning: Planning,
    resultCacheBytes: number,
  ) {
    this.#results = resultCacheBytes > 0 ? new ResultCache(resultCacheBytes) : undefined;
  }

  get resultBytes(): number {
    return this.#results?.bytes ?? 0;
  }

  /** The query that a text stands for, if it has passed the gate before. */
  known(text: string): GatedQuery | undefined {
    return this.#byText.get(text);
  }

  async gate(text: string, request: QueryRequest, signal?: AbortSignal): Promise<GatedQuery> {
    const query = await this.planning.gate(request, signal);
    this.#byText.set(text, query);
    return query;
  }

  async describe(pinned: PinnedQuery, signal?: AbortSignal): Promise<Description> {
    const { query, parameters = Array<Parameter>(query.parameterCount).fill(null) } = pinned;
    if (query.hasMovingVersion) return this.planning.describe(pinned, signal);
    const what = `${query.request.kind} ${query.shape.id} ${parameters.length}`;
    const key = cacheKey(pinned, query.hasFixedColumns ? [] : parameters, what);
    const known = this.#descriptions.get(key);
    if (known) return known;
    const description = await this.planning.describe(pinned, signal);
    this.#descriptions.set(key, description);
    return description;
  }

  /** `isOutdated` tells whether a commit has replaced an edition that the query reads. */
  stream(
    pinned: PinnedQuery,
    { casts }: Description,
    isOutdated: () => boolean,
    signal?: AbortSignal,
  ): Promise<Rows> {
    const run = (): Promise<Rows> => this.planning.stream(pinned, casts, signal);
    if (!this.#results || !pinned.isRepeatable) return run();
    const { kind, sql } = pinned.query.request;
    const key = cacheKey(pinned, pinned.parameters ?? [], `${kind} ${sql}`);
    return this.#results.rows({ key, isOutdated }, run, signal);
  }

  dropOutdatedResults(): void {
    this.#results?.dropOutdated();
  }
}

/** It needs no user: whoever has been given these pins may see all that the query reads. */
function cacheKey({ pins, defaultSchema }: PinnedQuery, values: readonly Parameter[], what: string): string {
  const editions = pins.map(({ schema, version, hash }) => [schema, version, hash]);
  return JSON.stringify([editions, defaultSchema, values.length > 0 ? sha256(serialize(values)) : '']) + what;
}
