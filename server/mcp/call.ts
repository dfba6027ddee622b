// What a tool works with: the newest versions of the bundles, which stay the same throughout the call.
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { readRows } from '../arrow/values.js';
import type { Limits } from '../config/limits.js';
import type { Edition } from '../edition/edition.js';
import type { Rows } from '../executor/cursor.js';
import type { CatalogTable } from '../query/catalog.js';
import type { Scope } from '../query/resolve.js';
import type { ServedBundles } from '../service/bundles/served-bundles.js';
import { findTable } from '../service/find-table.js';
import { queryOf } from '../service/read-only.js';
import { sameName } from '../sql/name.js';
import type { Parameter } from '../sql/parameter.js';

export class Call {
  /** The bundle that the call is about. */
  readonly edition: Edition;
  readonly #scope: Scope;

  constructor(
    private readonly bundles: ServedBundles,
    readonly editions: readonly Edition[],
    bundle: string | undefined,
    private readonly limits: Limits,
    private readonly signal: AbortSignal,
  ) {
    const edition = editions.find((other) => bundle === undefined || sameName(other.bundle.schema, bundle));
    this.edition =
      edition ??
      notFound(
        'bundle',
        bundle ?? '',
        editions.map((other) => other.bundle.schema),
      );
    this.#scope = { editions, defaultSchema: this.edition.bundle.schema };
  }

  /** Runs a statement as a server does for its clients. The caller reads the rows, or leaves its loop. */
  run(sql: string, parameters?: readonly Parameter[]): Promise<Rows> {
    return this.bundles.stream(queryOf(sql, this.limits), this.#scope, { parameters, signal: this.signal });
  }

  /** The one number that a query gives. */
  async number(sql: string): Promise<number> {
    const rows = await this.run(sql);
    let value = 0;
    for await (const frame of rows) value = Number(readRows(rows.fields, frame)[0]?.[0] ?? value);
    return value;
  }

  /** The table `bundle`, and then the views. */
  tables(): Promise<CatalogTable[]> {
    return this.bundles.tables({ editions: [this.edition] }, this.signal);
  }

  async table(name = 'bundle'): Promise<CatalogTable> {
    const tables = await this.bundles.tables(this.#scope, this.signal);
    const own = tables.filter(({ schema }) => schema === this.edition.bundle.schema);
    return (
      findTable(name, tables, this.#scope) ??
      notFound(
        'table',
        name,
        own.map((table) => table.name),
      )
    );
  }
}

function notFound(kind: string, name: string, known: readonly string[]): never {
  const hint = suggestion(name, known) || ` There is ${known.join(', ')}.`;
  throw new FlightcaseError('not_found', `There is no ${kind} ${name}.${hint}`);
}
