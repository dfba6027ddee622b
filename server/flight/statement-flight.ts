// The flight for a statement's text, and for the paths and plain text that other Flight clients send in its place.

import { FlightcaseError } from '../../connectors/error.js';
import { isCommandWord } from '../language/parser.js';
import type { Prepared } from '../service/client.js';
import { writeRefusal } from '../service/statement-rights.js';
import type { Parameter } from '../sql/parameter.js';
import type { Context } from './context.js';
import type { Flight, Wanted } from './flight.js';
import { queryFlight, tableFlight } from './query-flight.js';
import { commandFlight, commandSchema } from './writing/commands.js';

export async function statementFlight(text: string, wanted: Wanted, context: Context): Promise<Flight> {
  const { purpose, pins, defaultSchema } = wanted;
  const rows: Parameter[][] = purpose === 'schema' ? [] : [[]];
  const prepared = await context.client.prepare(text, context.request, {
    pins,
    defaultSchema,
    parameters: rows[0],
  });
  return flightFor(prepared, rows, wanted, context);
}

/** `rows` has the parameters of each run. */
export function flightFor(
  prepared: Prepared,
  rows: readonly Parameter[][],
  { purpose }: Wanted,
  context: Context,
): Flight | Promise<Flight> {
  if (prepared.kind === 'query') return queryFlight(prepared, rows, context.request);
  if (purpose === 'schema') return commandSchema(prepared);
  // The ticket of a command carries its result, so that to use one never runs it again.
  if (purpose === 'ticket') throw malformed();
  return commandFlight(prepared, rows.flat(), context);
}

/** A table's name wins over a statement. */
export async function textFlight(text: string, wanted: Wanted, context: Context): Promise<Flight> {
  const { client, request, service } = context;
  const isText = text !== '' && !/[\0-\b]/.test(text);
  let failure = isText ? undefined : malformed();
  const isSql = /[\s(*]/.test(text);
  const isCommand = !isSql && isCommandWord(text, service.limits);
  // To look for a table of that name first would refresh bundles that the statement does not read.
  if (isText && (isSql || (isCommand && client.isWriter)) && !client.knowsTable(text)) {
    const flight = await statementFlight(text, wanted, context).catch((error: unknown) => {
      if (!(error instanceof FlightcaseError)) throw error;
      failure = error;
    });
    if (flight) return flight;
  }
  const found = await client.findTable(text, request, wanted);
  if (found) return tableFlight(found.table, found.pin, context);
  if (failure) throw failure;
  // R's flight_path_exists takes NOT_FOUND for no, and any other error for a failure.
  const message = isCommand
    ? `${text} is a command, and no table. ${writeRefusal(client).message}`
    : `There is no table ${text}. ListFlights gives their names.`;
  throw new FlightcaseError('not_found', message);
}

export function malformed(): FlightcaseError {
  const cure = "Send a Flight SQL command, a table's name or SQL text";
  return new FlightcaseError('invalid', `The ticket or descriptor is malformed. ${cure}.`);
}
