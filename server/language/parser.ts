// Command text to typed commands. A new command is one row in its family's table.
import { suggestion } from '../../connectors/error.js';
import { type Limits, limitError } from '../config/limits.js';
import { isKeyword, type Token } from '../sql/tokens.js';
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
import { statementsOf, syntaxError, textOf } from './script-text.js';
import { TokenReader } from './token-reader.js';

export type Command =
  | { type: 'query'; sql: string }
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
  ...SHOW_SYNTAX,
];

const OPENINGS = SYNTAX.flatMap((syntax) =>
  syntax.opens.split('|').map((opens) => ({ words: opens.split(' '), syntax })),
);

/** Queries that open as a command does. */
const QUERY_OPENINGS =
  /^(SHOW (TABLES|ALL|DATABASES|SCHEMAS|COLUMNS (FROM|IN))\b|DESCRIBE (?!COLUMN |CONNECTOR |FUNCTION ))/;

/** The commands of a script, each parsed when it is asked for, so that those before an error can run. */
export function* parseScript(text: string, limits: Limits): Generator<Command> {
  for (const tokens of statementsOf(text)) {
    if (Buffer.byteLength(textOf(text, tokens)) > limits.max_sql_bytes) {
      throw limitError('The statement is too long', 'max_sql_bytes', limits);
    }
    yield parseStatement(text, tokens);
  }
}

/** The one command that a text holds. */
export function parseCommand(text: string, limits: Limits): Command {
  if (Buffer.byteLength(text) > limits.max_sql_bytes)
    throw limitError('The statement is too long', 'max_sql_bytes', limits);
  const [tokens, extra] = statementsOf(text);
  if (!tokens) throw syntaxError(text, text.length, 'expected a statement, but found none.');
  if (extra) throw syntaxError(text, extra[0]?.start ?? 0, 'expected one statement, but found a second.');
  return parseStatement(text, tokens);
}

function parseStatement(text: string, tokens: Token[]): Command {
  const opening = tokens.slice(0, 3).map(({ kind, value }) => (kind === 'word' ? value.toUpperCase() : '?'));
  let candidates = OPENINGS.filter(({ words }) => isKeyword(tokens[0], words[0] ?? ''));
  if (candidates.length === 0 || QUERY_OPENINGS.test(opening.join(' '))) {
    refuseMisspelling(text, tokens);
    return { type: 'query', sql: textOf(text, tokens) };
  }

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
function refuseMisspelling(text: string, [first]: Token[]): void {
  if (first?.kind !== 'word') return;
  if ([...FIRST_WORDS, ...ENGINE_WORDS].includes(first.value.toUpperCase())) return;
  const hint = suggestion(first.value, FIRST_WORDS);
  if (!hint) return;
  throw syntaxError(text, first.start, `expected a command or a query, but found ${first.value}.${hint}`);
}
