// Statement text to typed commands. This is the one place that decides what kind a statement is. A new command is one
// row in its family's table.

import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { type Limits, limitError } from '../config/limits.js';
import { isKeyword, isSymbol, type Token, tokenize } from '../sql/tokens.js';
import { BUNDLE_SYNTAX, type BundleCommand } from './commands/bundles.js';
import { CHECK_SYNTAX, type CheckCommand } from './commands/checks.js';
import { COLUMN_SYNTAX, type ColumnCommand } from './commands/columns.js';
import { FILE_SYNTAX, type FileCommand } from './commands/files.js';
import { HISTORY_SYNTAX, type HistoryCommand } from './commands/history.js';
import { INDEX_SYNTAX, type IndexCommand } from './commands/indexes.js';
import { PLUGIN_SYNTAX, type PluginCommand } from './commands/plugins.js';
import { RELATION_SYNTAX, type RelationCommand } from './commands/relations.js';
import { ROW_SYNTAX, type RowCommand } from './commands/rows.js';
import { SHOW_SYNTAX, type ShowCommand } from './commands/show.js';
import { SOURCE_SYNTAX, type SourceCommand } from './commands/sources.js';
import type { Syntax } from './commands/syntax.js';
import { TAG_SYNTAX, type TagCommand } from './commands/tags.js';
import { type QueryRequest, readQueryRequest, type StatementText, showsCatalog } from './query-request.js';
import { statementsOf, syntaxError, textOf } from './script-text.js';
import { TokenReader } from './token-reader.js';

export type Command =
  | { type: 'query'; request: QueryRequest }
  | BundleCommand
  | FileCommand
  | ColumnCommand
  | RowCommand
  | RelationCommand
  | SourceCommand
  | PluginCommand
  | CheckCommand
  | IndexCommand
  | HistoryCommand
  | TagCommand
  | ShowCommand;

export const SYNTAX: readonly Syntax<Command>[] = [
  ...BUNDLE_SYNTAX,
  ...FILE_SYNTAX,
  ...COLUMN_SYNTAX,
  ...ROW_SYNTAX,
  ...RELATION_SYNTAX,
  ...SOURCE_SYNTAX,
  ...PLUGIN_SYNTAX,
  ...CHECK_SYNTAX,
  ...INDEX_SYNTAX,
  ...HISTORY_SYNTAX,
  ...TAG_SYNTAX,
  ...SHOW_SYNTAX,
];

const OPENINGS = SYNTAX.flatMap((syntax) =>
  syntax.opens.split('|').map((opens) => ({ words: opens.split(' '), syntax })),
);

/** What a server's client has sent. One that opens as a command does, and has a syntax error, is `malformed`. */
export type ClientStatement = Command | { type: 'malformed'; error: FlightcaseError };

/** No command opens so, and there is no second statement, so a look-up need not be cut into tokens here. */
const SURELY_A_QUERY = /^(SELECT|WITH) [^;]*$/i;

/** The commands of a script, each parsed when it is asked for, so that those before an error can run. */
export function* parseScript(text: string, limits: Limits): Generator<Command> {
  for (const tokens of statementsOf(text)) {
    requireShort(textOf(text, tokens), limits);
    yield parseStatement({ text, start: tokens[0]?.start ?? 0, end: tokens.at(-1)?.end ?? 0, tokens });
  }
}

/** The one command that a text holds. */
export function parseCommand(text: string, limits: Limits): Command {
  requireShort(text, limits);
  return parseStatement(onlyStatement(text));
}

/** The same for a statement that must be a query, such as that of EXPORT DATA. */
export function parseQuery(text: string): QueryRequest {
  const tokens = [...tokenize(text)];
  while (isSymbol(tokens.at(-1), ';')) tokens.pop();
  return readQueryRequest({ text, start: 0, end: text.length, tokens });
}

/** SQL tools send a bare COMMIT or ROLLBACK for their own buttons. Such a commit gets `commitMessage`. */
export function parseClientStatement(text: string, limits: Limits, commitMessage: string): ClientStatement {
  requireShort(text, limits);
  if (SURELY_A_QUERY.test(text)) return { type: 'query', request: { kind: 'rows', sql: text } };
  const statement = onlyStatement(text);
  const [first, second] = statement.tokens;
  if (!second && isKeyword(first, 'COMMIT')) return { type: 'commit', message: commitMessage };
  if (!second && isKeyword(first, 'ROLLBACK')) return { type: 'reset' };
  try {
    return parseStatement(statement);
  } catch (error) {
    const mayRead = isKeyword(first, 'SHOW') || isKeyword(first, 'DESCRIBE') || opensQuery(statement.tokens);
    if (mayRead || !(error instanceof FlightcaseError)) throw error;
    return { type: 'malformed', error };
  }
}

/** Whether one word is a whole command, as EXTEND is. */
export function isCommandWord(text: string, limits: Limits): boolean {
  try {
    return !['query', 'malformed'].includes(parseClientStatement(text, limits, '').type);
  } catch {
    return false;
  }
}

function requireShort(text: string, limits: Limits): void {
  if (Buffer.byteLength(text) > limits.max_sql_bytes)
    throw limitError('The statement is too long', 'max_sql_bytes', limits);
}

function onlyStatement(text: string): StatementText {
  const [tokens, extra] = statementsOf(text);
  if (!tokens) throw syntaxError(text, text.length, 'expected a statement, but found none.');
  if (extra) throw syntaxError(text, extra[0]?.start ?? 0, 'expected one statement, but found a second.');
  return { text, start: 0, end: text.length, tokens };
}

/** DESCRIBE and SHOW open both queries and commands. */
function opensQuery(tokens: readonly Token[]): boolean {
  const [first, second, third] = tokens;
  const candidates = OPENINGS.filter(({ words }) => isKeyword(first, words[0] ?? ''));
  if (!isKeyword(first, 'DESCRIBE')) return candidates.length === 0 || showsCatalog(tokens);
  return !third || !candidates.some(({ words }) => isKeyword(second, words[1] ?? ''));
}

function parseStatement(statement: StatementText): Command {
  const { text, tokens } = statement;
  if (opensQuery(tokens)) {
    refuseMisspelling(text, tokens);
    return { type: 'query', request: readQueryRequest(statement) };
  }

  let candidates = OPENINGS;
  // Follow the keywords for as long as some row goes on with the next one.
  const reader = new TokenReader(text, tokens);
  for (let depth = 0; ; depth++) {
    const word = candidates.map(({ words }) => words[depth]).find((next) => next && reader.accept(next));
    if (word) {
      candidates = candidates.filter(({ words }) => words[depth] === word);
      continue;
    }
    const { words, syntax } =
      candidates.find((candidate) => candidate.words.length === depth) ?? reader.fail();
    const command = syntax.read(reader, words.join(' '));
    reader.end();
    return command;
  }
}

const QUERY_WORDS = [
  'SELECT',
  'WITH',
  'FROM',
  'VALUES',
  'TABLE',
  'EXPLAIN',
  'SUMMARIZE',
  'PIVOT',
  'UNPIVOT',
  'DESC',
];
const ENGINE_WORDS =
  'ALTER BEGIN CALL COPY INSERT INSTALL LOAD MERGE PRAGMA PREPARE EXECUTE USE START END'.split(' ');
const FIRST_WORDS = [...new Set([...OPENINGS.map(({ words }) => words[0] ?? ''), ...QUERY_WORDS])];

/** The engine would call a misspelled command a syntax error too, but could not say what was meant. */
function refuseMisspelling(text: string, [first]: readonly Token[]): void {
  if (first?.kind !== 'word') return;
  if ([...FIRST_WORDS, ...ENGINE_WORDS].includes(first.value.toUpperCase())) return;
  const hint = suggestion(first.value, FIRST_WORDS);
  if (!hint) return;
  throw syntaxError(text, first.start, `expected a command or a query, but found ${first.value}.${hint}`);
}
