// What a tool works with: one bundle, whose version stays the same throughout the call.

import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { readRows } from '../arrow/values.js';
import type { Edition } from '../edition/edition.js';
import type { Rows } from '../executor/cursor.js';
import type { CatalogTable } from '../query/catalog.js';
import type { Pin } from '../query/planning.js';
import type { Client } from '../service/client.js';
import type { Request } from '../service/request.js';
import { sameName } from '../sql/name.js';
import type { Parameter } from '../sql/parameter.js';

export class ToolCall {
  readonly #reading: { pins: Pin[]; defaultSchema: string };

  /** Without `bundle`, it is about the first. */
  static async begin(
    client: Client,
    request: Request,
    bundle = client.defaultSchema ?? '',
  ): Promise<ToolCall> {
    const { pin } = (await client.findTable('bundle', request, { defaultSchema: bundle })) ?? {};
    if (!pin || !sameName(pin.schema, bundle)) return notFound('bundle', bundle, client.schemas);
    return new ToolCall(client, request, pin, await client.edition(pin));
  }

  private constructor(
    private readonly client: Client,
    private readonly request: Request,
    pin: Pin,
    /** The bundle that the call is about. */
    readonly edition: Edition,
  ) {
    this.#reading = { pins: [pin], defaultSchema: pin.schema };
  }

  /** That of every bundle. */
  async editions(): Promise<Edition[]> {
    const { client, edition } = this;
    const pins = await client.pins();
    return Promise.all(
      pins.map((pin) => (pin.schema === edition.bundle.schema ? edition : client.edition(pin))),
    );
  }

  /** The caller reads the rows, or leaves its loop. */
  async run(sql: string, parameters: readonly Parameter[] = []): Promise<Rows> {
    const query = await this.client.prepareQuery(sql, this.request, { ...this.#reading, parameters });
    return (await query.run(parameters, this.request)).rows;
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
    return this.client.tables(this.#reading.pins, this.request);
  }

  async table(name = 'bundle'): Promise<CatalogTable> {
    const found = await this.client.findTable(name, this.request, this.#reading);
    return (
      found?.table ??
      notFound(
        'table',
        name,
        (await this.tables()).map((table) => table.name),
      )
    );
  }
}

function notFound(kind: string, name: string, known: readonly string[]): never {
  const hint = suggestion(name, known) || ` There is ${known.join(', ')}.`;
  throw new FlightcaseError('not_found', `There is no ${kind} ${name}.${hint}`);
}
