import { FlightcaseError } from '../../connectors/error.js';
import type { Field } from '../arrow/field.js';
import { schemaFlightData, schemaIpc } from '../arrow/frame.js';
import { loggedRowCount } from '../bundle/snapshot.js';
import type { Description } from '../engine/statement.js';
import type { CatalogTable } from '../query/catalog.js';
import type { Scope } from '../query/resolve.js';
import type { ServedBundles } from '../service/bundles/served-bundles.js';
import { queryOf } from '../service/read-only.js';
import { isRepeatable } from '../service/reading/repeatable.js';
import type { Parameter } from '../sql/parameter.js';
import { qualified } from '../sql/quote.js';
import type { Context } from './context.js';
import type { Flight } from './flight.js';
import type { Finished } from './head-starts.js';
import { resultFields, tableFields } from './metadata/columns.js';
import { writersFor } from './writing/commands.js';

/** What the results of all queries with one description share. */
interface Heading {
  schema: Uint8Array;
  /** The FlightData message that opens their rows. */
  opening: Uint8Array;
  types: string;
  /** Whether the last of them was within `QUICK`. */
  wasQuick: boolean;
}

interface Query {
  bundles: ServedBundles;
  sql: string;
  scope: Scope;
  parameterRows: readonly Parameter[][];
  heading: Heading;
}

const QUICK = { milliseconds: 10, bytes: 32 * 1024 };

const headings = new WeakMap<Description, Heading>();

/** The schema of a query's result, as Flight's own messages carry it. */
export function resultSchema(description: Description): Uint8Array {
  return headingOf(description).schema;
}

/** The result of a client's statement. With several rows of parameters, their results follow each other. */
export async function queryFlight(
  text: string,
  scope: Scope,
  context: Context,
  parameterRows: readonly Parameter[][],
): Promise<Flight> {
  const { bundles, call, facts } = context;
  facts.sql = text;
  const sql = queryOf(text, context.limits, context.writers !== undefined);
  // A NULL has no type of its own, so the row with the fewest tells the most about the result.
  const [parameters] = parameterRows.toSorted((a, b) => countNulls(a) - countNulls(b));
  const heading = headingOf(await bundles.describe(sql, scope, { parameters, signal: call.signal }));
  const query = { bundles, sql, scope, parameterRows, heading };
  return {
    schema: heading.schema,
    data: () => run(query, call.signal, facts),
    headStart: heading.wasQuick && isRepeatable(sql, scope) ? (signal) => finish(query, signal) : undefined,
  };
}

export function tableFlight(table: CatalogTable, scope: Scope, context: Context): Flight {
  const { bundles, call, facts } = context;
  const heading = newHeading(tableFields(table, writersFor(context) !== undefined));
  const sql = `SELECT * FROM ${qualified(table.schema, table.name)}`;
  const edition = scope.editions.find(({ bundle }) => bundle.schema === table.schema);
  return {
    schema: heading.schema,
    rowCount: edition && table.kind === 'table' ? loggedRowCount(edition.snapshot) : undefined,
    data: () => run({ bundles, sql, scope, parameterRows: [[]], heading }, call.signal, facts),
  };
}

function headingOf(description: Description): Heading {
  const heading = headings.get(description) ?? newHeading(resultFields(description));
  headings.set(description, heading);
  return heading;
}

function newHeading(fields: readonly Field[]): Heading {
  return {
    schema: schemaIpc(fields),
    opening: schemaFlightData(fields),
    types: typesOf(fields),
    wasQuick: false,
  };
}

async function* run(query: Query, signal: AbortSignal, facts: Context['facts']): AsyncGenerator<Uint8Array> {
  const { bundles, sql, scope, parameterRows, heading } = query;
  // What is sent is freed.
  const opening = Buffer.from(heading.opening);
  const startedAt = performance.now();
  let [bytes, isWhole] = [opening.length, false];
  facts.sql ??= sql;
  facts.rows = 0;
  try {
    if (parameterRows.length === 0) yield opening;
    for (const [i, parameters] of parameterRows.entries()) {
      const rows = await bundles.stream(sql, scope, { parameters, signal });
      try {
        if (typesOf(rows.fields) !== heading.types) {
          const cure = 'Give each parameter a type, as in CAST(? AS VARCHAR)';
          throw new FlightcaseError('invalid', `The types of the result change from run to run. ${cure}.`);
        }
        // Only now, so that a query which fails at once does so where the client starts it.
        if (i === 0) yield opening;
        for await (const frame of rows) {
          facts.rows += frame.rows;
          bytes += frame.bytes.length;
          yield frame.bytes;
        }
      } finally {
        await rows.close();
      }
    }
    isWhole = true;
  } finally {
    heading.wasQuick = isWhole && bytes <= QUICK.bytes && performance.now() - startedAt <= QUICK.milliseconds;
  }
}

async function finish(query: Query, signal: AbortSignal): Promise<Finished | undefined> {
  const finished: Finished = { messages: [], facts: {} };
  let bytes = 0;
  for await (const message of run(query, signal, finished.facts)) {
    bytes += message.length;
    if (bytes > QUICK.bytes) return undefined;
    finished.messages.push(message);
  }
  return finished;
}

function countNulls(row: readonly Parameter[]): number {
  return row.filter((value) => value === null).length;
}

function typesOf(fields: readonly Field[]): string {
  return fields.map(({ format, children }) => `${format}(${typesOf(children)})`).join();
}
