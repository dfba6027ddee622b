// Finds the edition that a query means by a version's number, a tag or a time.
import { FlightcaseError, suggestion } from '../../../connectors/error.js';
import type { Edition } from '../../edition/edition.js';
import type { Node } from '../../language/syntax-tree.js';
import { named } from '../../sql/name.js';
import { type Argument, cutOut, nodesIn, type Planning, writtenValue } from '../arguments.js';
import type { Policy } from '../policy.js';
import { explained } from '../reader-text.js';

export interface VersionPlanning extends Planning {
  policy: Policy;
  /** False for a query that is only described, whose parameters may have no values yet. */
  isRun: boolean;
}

/** The value of an expression that is NULL only because its parameters have no values yet. */
export const UNBOUND = Symbol('unbound');

/** The tables that a query reads are known before it runs, so no table's rows may choose among them. */
export function requireNoTable(expression: Node): void {
  if (nodesIn(expression).some((node) => node.class === 'SUBQUERY'))
    throw new FlightcaseError(
      'invalid',
      'A version, a tag or a time cannot be given by a subquery. Look it up first, and pass it as a parameter.',
    );
}

/** An argument as a whole number or as text, which tells a version from a tag. Any other value is null. */
export async function plainValue(
  argument: Argument,
  planning: VersionPlanning,
): Promise<number | string | null | typeof UNBOUND> {
  const token = planning.text.tokens[argument.first];
  if (argument.first === argument.last && token?.kind === 'number' && /^\d+$/.test(token.value))
    return Number(token.value);
  const value = writtenValue(argument, planning.text);
  if (value !== undefined) return value;
  const json = await evaluated(argument, (sql) => `to_json(${sql})`, 'A version or a tag', planning);
  if (typeof json !== 'string') return json;
  // Only a string and a whole number are of use, and the engine writes NaN as JSON does not allow.
  return /^("|-?\d+$)/.test(json) ? JSON.parse(json) : null;
}

/** An argument as a time, in milliseconds since 1970. */
export async function timeValue(
  argument: Argument,
  planning: VersionPlanning,
): Promise<number | null | typeof UNBOUND> {
  const toMicros = (sql: string): string => `epoch_us(CAST(${sql} AS TIMESTAMPTZ))`;
  const micros = await evaluated(argument, toMicros, 'The time in AT (TIMESTAMP => …)', planning);
  return typeof micros === 'string' ? Math.floor(Number(micros) / 1000) : micros;
}

async function evaluated(
  argument: Argument,
  wrap: (sql: string) => string,
  what: string,
  planning: VersionPlanning,
): Promise<string | null | typeof UNBOUND> {
  const { sql, parameters } = cutOut(argument, planning, what);
  const value = await explained(`${what} cannot be worked out`, () =>
    planning.evaluate(`SELECT CAST(${wrap(`(${sql})`)} AS VARCHAR) AS value`, parameters),
  );
  return value === null && !planning.isRun && parameters.includes(null) ? UNBOUND : value;
}

/** A tag that waits for its commit stands for the draft, which is what that commit would store. */
export async function editionOfTag(current: Edition, name: string): Promise<Edition> {
  const { tags, version } = current;
  const tag = named(tags, name);
  if (tag) return tag.version > version.number ? current : current.at(tag.version);
  const known = tags.map((other) => other.name);
  const hint = /^\d+$/.test(name)
    ? ' A version is given as a number, and not as text.'
    : suggestion(name, known) || ' SHOW TAGS lists them.';
  throw new FlightcaseError('not_found', `There is no tag ${name}.${hint}`);
}

/** Each commit has the time of its writer's clock, so times can be out of order. The highest version that is in time wins. */
export async function editionOfTime(current: Edition, milliseconds: number): Promise<Edition> {
  const history = await current.history();
  const entry = history.findLast(({ timestamp }) => Date.parse(timestamp) <= milliseconds);
  const [first] = history;
  // Without any commit, `at` says that there is none.
  if (entry || !first) return current.at(entry?.version ?? 1);
  const time = new Date(milliseconds).toJSON() ?? 'that time';
  throw new FlightcaseError(
    'not_found',
    `There is no version at or before ${time}: the first was committed at ${first.timestamp}.`,
  );
}
