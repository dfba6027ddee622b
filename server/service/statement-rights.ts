// Decides which kinds of statement a client may run. writing/permission.ts has the rules for each of a writer's commands.
import { FlightcaseError } from '../../connectors/error.js';
import type { ClientStatement, Command } from '../language/parser.js';
import { INFO_TABLES, infoQuery } from '../query/info-tables.js';

export interface WriteRights {
  isWriter: boolean;
  /** Whether anybody may write on this server. */
  allowsWrites: boolean;
}

export function writeRefusal({ allowsWrites }: WriteRights): FlightcaseError {
  return new FlightcaseError(
    'denied',
    allowsWrites
      ? 'This login may run queries and SHOW. Other statements need the writer role.'
      : 'This server is read-only: it runs queries and SHOW. Use `flightcase sql` for other statements.',
  );
}

export function notACommand(): FlightcaseError {
  return new FlightcaseError('invalid', 'A query changes nothing. Run it as a query, not as an update.');
}

/** The command that a client may go on with. A SHOW that every reader may run comes back as its query. */
export function admitted(statement: ClientStatement, rights: WriteRights): Command {
  // CREATE TABLE is no command of ours, but to mend its syntax would not help a reader.
  if (statement.type === 'malformed') throw rights.isWriter ? statement.error : writeRefusal(rights);
  if (statement.type === 'show' && INFO_TABLES[statement.topic].isServed)
    return { type: 'query', request: infoQuery(statement.topic) };
  if (statement.type === 'query' || rights.isWriter) return statement;
  if (statement.type !== 'show') throw writeRefusal(rights);
  const served = Object.entries(INFO_TABLES).flatMap(([topic, { isServed }]) => (isServed ? [topic] : []));
  throw new FlightcaseError(
    'denied',
    `A server does not show a bundle's ${statement.topic}. It shows its ${served.join(', ')}.`,
  );
}
