// A query's result as FlightData messages.
import { createHash } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import type { Field } from '../arrow/field.js';
import { schemaFlightData, schemaIpc } from '../arrow/frame.js';
import { loggedRowCount } from '../bundle/snapshot.js';
import type { Description } from '../engine/statement.js';
import type { CatalogTable } from '../query/catalog.js';
import type { Pin } from '../query/planning.js';
import type { PreparedQuery } from '../service/reading/prepared-query.js';
import type { Request } from '../service/request.js';
import type { Parameter } from '../sql/parameter.js';
import { qualified } from '../sql/quote.js';
import type { Context } from './context.js';
import type { Flight } from './flight.js';
import type { Finished } from './head-starts.js';
import { resultFields, tableFields } from './metadata/columns.js';

/** What the results of all queries with one description share. */
interface Heading {
  /** As Flight's own messages carry it. */
  schema: Uint8Array;
  /** The FlightData message that opens their rows. */
  opening: Uint8Array;
  types: string;
  /** Stands for the names and types of the columns, in a prepared statement's handle. */
  columnsMark: string;
  /** Whether the last of them was within `QUICK`. */
  wasQuick: boolean;
}

const QUICK = { milliseconds: 10, bytes: 32 * 1024 };

const headings = new WeakMap<Description, Heading>();

export function headingOf(description: Description): Heading {
  const heading = headings.get(description) ?? newHeading(resultFields(description));
  headings.set(description, heading);
  return heading;
}

/** With several rows of parameters, their results follow each other. */
export function queryFlight(query: PreparedQuery, runs: readonly Parameter[][], request: Request): Flight {
  const heading = headingOf(query.description);
  const messages = (asked: Request): AsyncIterable<Uint8Array> => messagesOf(query, runs, heading, asked);
  return {
    schema: heading.schema,
    pins: query.reads,
    data: () => messages(request),
    headStart: heading.wasQuick && query.isRepeatable ? (signal) => finish(messages, signal) : undefined,
  };
}

export async function tableFlight(
  table: CatalogTable,
  pin: Pin,
  { client, request }: Context,
): Promise<Flight> {
  const heading = newHeading(tableFields(table, client.isWriter));
  const { snapshot } = await client.edition(pin);
  return {
    schema: heading.schema,
    pins: [pin],
    rowCount: table.kind === 'table' ? loggedRowCount(snapshot) : undefined,
    async *data() {
      const sql = `SELECT * FROM ${qualified(table.schema, table.name)}`;
      yield* messagesOf(await client.prepareQuery(sql, request, { pins: [pin] }), [[]], heading, request);
    },
  };
}

function newHeading(fields: readonly Field[]): Heading {
  const shapeOf = ({ name, format, children }: Field): unknown => [name, format, children.map(shapeOf)];
  const shapes = JSON.stringify(fields.map(shapeOf));
  return {
    schema: schemaIpc(fields),
    opening: schemaFlightData(fields),
    types: typesOf(fields),
    columnsMark: createHash('sha256').update(shapes).digest('base64url').slice(0, 16),
    wasQuick: false,
  };
}

async function* messagesOf(
  query: PreparedQuery,
  runs: readonly Parameter[][],
  heading: Heading,
  request: Request,
): AsyncGenerator<Uint8Array> {
  const { facts } = request;
  // A copy, since what is sent is freed.
  const opening = Buffer.from(heading.opening);
  const startedAt = performance.now();
  let [bytes, isWhole] = [opening.length, false];
  facts.rows = 0;
  try {
    if (runs.length === 0) yield opening;
    for (const [i, parameters] of runs.entries()) {
      const { rows } = await query.run(parameters, request);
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

async function finish(
  messages: (request: Request) => AsyncIterable<Uint8Array>,
  signal: AbortSignal,
): Promise<Finished | undefined> {
  const finished: Finished = { messages: [], facts: {} };
  let bytes = 0;
  for await (const message of messages({ signal, facts: finished.facts })) {
    bytes += message.length;
    if (bytes > QUICK.bytes) return undefined;
    finished.messages.push(message);
  }
  return finished;
}

function typesOf(fields: readonly Field[]): string {
  return fields.map(({ format, children }) => `${format}(${typesOf(children)})`).join();
}
