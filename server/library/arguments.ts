// Turns the arguments of the methods of `Bundle` into the parts of commands. They may come from untyped JavaScript.
import { FlightcaseError } from '../../connectors/error.js';
import type { Role } from '../bundle/operations/plugins.js';
import type { SuiteSource } from '../language/commands/checks.js';
import { FETCH_MODES, type FetchMode } from '../language/commands/sources.js';
import type { Command } from '../language/parser.js';
import { INDEX_KINDS } from '../query/indexes/kinds.js';
import type { Options, OptionValue } from '../sql/options.js';
import { isKeyword, tokenize } from '../sql/tokens.js';
import type { CheckSuite, FileOptions, PluginOptions } from './options.js';

/** Options as a statement's `WITH (…)` has them: in snake case, and without the signal. */
export function statementOptions({ signal: _, ...options }: FileOptions): Options {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([name, value]) => [name.replace(/[A-Z]/g, '_$&').toLowerCase(), value as OptionValue]),
  );
}

export function opensWith(text: string, ...keywords: string[]): boolean {
  const [first] = tokenize(text);
  return keywords.some((keyword) => isKeyword(first, keyword));
}

/** A clause with its keyword, which the caller may have left out. */
export function clause(keyword: string, text: string): string {
  return opensWith(text, keyword) ? text : `${keyword} ${text}`;
}

export function suiteSource(suite: CheckSuite): SuiteSource {
  return typeof suite === 'string' ? { path: suite } : suite;
}

export function requireIndexKind(kind: string): void {
  const kinds = Object.keys(INDEX_KINDS);
  if (kinds.includes(kind)) return;
  const known = kinds.map((name) => `'${name}'`).join(' or ');
  throw new FlightcaseError('usage', `There is no kind of index ${kind}. Give ${known}.`);
}

export function fetchMode(given: string): FetchMode {
  const mode = FETCH_MODES.find((known) => known === String(given).toLowerCase());
  if (mode) return mode;
  throw new FlightcaseError('usage', `The mode must be one of ${FETCH_MODES.join(', ')}, not '${given}'.`);
}

export function importCommand(
  role: Role,
  isTemporary: boolean,
  name: string,
  entry: string,
  { platform }: PluginOptions = {},
): Command {
  const options: Options = platform === undefined ? {} : { platform };
  return { type: 'importPlugin', role, isTemporary, name, entry, options };
}

export function dropCommand(
  role: Role,
  isTemporary: boolean,
  name: string,
  { platform }: PluginOptions = {},
): Command {
  return { type: 'dropPlugin', role, isTemporary, name, platform };
}
