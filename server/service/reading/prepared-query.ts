import type { Edition } from '../../edition/edition.js';
import type { Description } from '../../engine/statement.js';
import type { Rows } from '../../executor/cursor.js';
import type { Pin, PinnedQuery } from '../../query/planning.js';
import type { Parameter } from '../../sql/parameter.js';
import { DraftEdition } from '../bundles/draft-edition.js';
import type { Request } from '../request.js';
import type { QueryRunner } from './query-runner.js';

/** A query that is understood: classified, translated, gated, resolved to editions, and described. */
export class PreparedQuery {
  readonly kind = 'query';

  constructor(
    private readonly runner: QueryRunner,
    readonly text: string,
    private readonly pinned: PinnedQuery,
    private readonly editions: readonly Edition[],
    /** Its columns and parameters. Queries with the same ones often get the same object. */
    readonly description: Description,
  ) {}

  /** The edition of each bundle that it reads. To prepare its text with these pins gives the same rows. */
  get reads(): readonly Pin[] {
    return this.pinned.pins;
  }

  /** Whether each run gives the same rows, and has no other effect. */
  get isRepeatable(): boolean {
    return this.pinned.isRepeatable;
  }

  /** What it returns with other parameters than it was prepared with, or with none. */
  describe(parameters: readonly Parameter[] | undefined, signal?: AbortSignal): Promise<Description> {
    return this.runner.describe({ ...this.pinned, parameters }, signal);
  }

  /** The types of the description, and a guess where the engine leaves one open. */
  async parameterTypes(signal?: AbortSignal): Promise<Description['parameters']> {
    const known = this.description.parameters;
    return known.includes(undefined)
      ? this.runner.planning.parameterTypes(this.pinned, known, signal)
      : known;
  }

  /** The caller reads the rows, and then closes them. */
  async run(parameters: readonly Parameter[], { signal, facts }: Request): Promise<{ rows: Rows }> {
    const { runner, editions } = this;
    facts.sql ??= this.text;
    const isAsPrepared = parameters === this.pinned.parameters;
    const pinned = isAsPrepared ? this.pinned : { ...this.pinned, parameters };
    const description = isAsPrepared ? this.description : await runner.describe(pinned, signal);
    const start = (): Promise<Rows> => runner.stream(pinned, description, outdatedTest(editions), signal);
    const draft = editions.find((edition) => edition instanceof DraftEdition);
    return { rows: await (draft ? draft.keptFor(start) : start()) };
  }
}

/** Made apart from the query, so that a cached result holds on to nothing else of the request that made it. */
function outdatedTest(editions: readonly Edition[]): () => boolean {
  return () => editions.some((edition) => edition !== edition.bundle.newest);
}
