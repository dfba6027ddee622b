// Decides what a server's client may run. Every attempt to change something ends at `writeRefusal`.
import { FlightcaseError } from '../../connectors/error.js';
import type { Limits } from '../config/limits.js';
import { type Command, parseCommand, SYNTAX } from '../language/parser.js';
import { INFO_TABLES } from '../query/info-tables.js';
import { INFO_SCHEMA } from '../query/resolve.js';
import { qualified } from '../sql/quote.js';
import { isKeyword, tokenize } from '../sql/tokens.js';

const CHANGING_WORDS = SYNTAX.flatMap(({ opens }) => opens.match(/(?<=^|\|)\w+/g) ?? []).filter(
  (word) => word !== 'SHOW' && word !== 'DESCRIBE',
);

/** No command opens so, and there is no second statement. The gate will read the rest. */
const SURELY_A_QUERY = /^(SELECT|WITH) [^;]*$/i;

export function writeRefusal(hasWriters: boolean): FlightcaseError {
  if (hasWriters)
    return new FlightcaseError(
      'denied',
      'This login may run queries and SHOW. Other statements need the writer role.',
    );
  return new FlightcaseError(
    'denied',
    'This server is read-only: it runs queries and SHOW. Use `flightcase sql` for other statements.',
  );
}

/** The query that a client's statement stands for. */
export function queryOf(text: string, limits: Limits, hasWriters = false): string {
  if (Buffer.byteLength(text) <= limits.max_sql_bytes && SURELY_A_QUERY.test(text)) return text;
  const command = parse(text, limits, hasWriters);
  // The whole text, so that the engine's lines and columns are the client's.
  if (command.type === 'query') return text;
  if (command.type !== 'show') throw writeRefusal(hasWriters);
  if (INFO_TABLES[command.topic].isServed) return `SELECT * FROM ${qualified(INFO_SCHEMA, command.topic)}`;
  const served = Object.entries(INFO_TABLES).flatMap(([topic, { isServed }]) => (isServed ? [topic] : []));
  throw new FlightcaseError(
    'denied',
    `A server does not show a bundle's ${command.topic}. It shows its ${served.join(', ')}.`,
  );
}

/** CREATE TABLE is no command of ours, but mending its syntax would not help the client. */
function parse(text: string, limits: Limits, hasWriters: boolean): Command {
  try {
    return parseCommand(text, limits);
  } catch (error) {
    if (!(error instanceof FlightcaseError) || error.code !== 'invalid') throw error;
    const [first] = tokenize(text);
    throw CHANGING_WORDS.some((word) => isKeyword(first, word)) ? writeRefusal(hasWriters) : error;
  }
}
