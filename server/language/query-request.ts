// The statements that change nothing and that the engine answers: queries, and those that ask about tables and
// queries. parser.ts decides which statements come here.
import { FlightcaseError } from '../../connectors/error.js';
import { CATALOG } from '../sql/catalog.js';
import { literal } from '../sql/quote.js';
import { isKeyword, isSymbol, type Token } from '../sql/tokens.js';

/** `sql` is always a query: the one to run, to describe or to explain. */
export type QueryRequest =
  | { kind: 'rows'; sql: string }
  /** With `isTable`, `sql` selects all of one table. */
  | { kind: 'describe' | 'columns'; sql: string; isTable: boolean }
  | { kind: 'explain'; sql: string; analyze: boolean };

/** One statement's tokens, and the part of a text that its errors count their lines and columns in. */
export interface StatementText {
  text: string;
  start: number;
  end: number;
  tokens: readonly Token[];
}

const OPENS_QUERY = /^(\(|SELECT|WITH|FROM|VALUES|PIVOT|UNPIVOT|SUMMARIZE)$/i;

const DATABASES = `SELECT ${literal(CATALOG)} AS database_name`;
const SCHEMAS = 'SELECT catalog_name, schema_name FROM information_schema.schemata';

/** By the word after SHOW: the query for the tokens that follow that word, if they make sense. */
const LISTINGS: Readonly<Record<string, (rest: readonly Token[]) => string | undefined>> = {
  CATALOGS: (rest) => (rest.length === 0 ? DATABASES : undefined),
  DATABASES: (rest) => (rest.length === 0 ? DATABASES : undefined),
  SCHEMAS: (rest) => (rest.length === 0 ? SCHEMAS : undefined),
  TABLES: tablesQuery,
};
const SHOW_MODIFIERS = ['ALL', 'FULL'];

function isOneOf(token: Token | undefined, words: readonly string[]): boolean {
  return words.some((word) => isKeyword(token, word));
}

/** Whether a SHOW asks about the catalog, and not about a bundle, as `SHOW HISTORY` does. */
export function showsCatalog([show, subject, next]: readonly Token[]): boolean {
  if (!isKeyword(show, 'SHOW')) return false;
  if (isKeyword(subject, 'COLUMNS')) return isOneOf(next, ['FROM', 'IN']);
  return isOneOf(subject, [...SHOW_MODIFIERS, ...Object.keys(LISTINGS)]);
}

export function readQueryRequest({ text, start, end, tokens }: StatementText): QueryRequest {
  let at = 0;

  function accept(...choices: string[]): boolean {
    const isNext = choices.some((choice) => isKeyword(tokens[at], choice) || isSymbol(tokens[at], choice));
    if (isNext) at++;
    return isNext;
  }

  /** What is left, after as much space as keeps each position in an error true. */
  function rest(lead = ''): string {
    const from = tokens[at]?.start ?? end;
    return lead + text.slice(start, from).replace(/[^\n]/g, ' ').slice(lead.length) + text.slice(from, end);
  }

  if (accept('EXPLAIN')) {
    const isBracketed = isSymbol(tokens[at], '(') && isKeyword(tokens[at + 1], 'ANALYZE') && accept('(');
    const analyze = accept('ANALYZE', 'ANALYSE');
    if (isBracketed) accept(')');
    accept('VERBOSE');
    return { kind: 'explain', sql: rest(), analyze };
  }
  if (accept('DESCRIBE', 'DESC')) {
    const isTable =
      accept('TABLE') || tokens[at]?.kind === 'name' || !OPENS_QUERY.test(tokens[at]?.value ?? '');
    return { kind: 'describe', sql: rest(isTable ? 'FROM ' : ''), isTable };
  }
  if (!accept('SHOW')) return { kind: 'rows', sql: text.slice(start, end) };

  accept(...SHOW_MODIFIERS);
  if (accept('COLUMNS')) {
    if (accept('FROM', 'IN')) return { kind: 'columns', sql: rest('FROM '), isTable: true };
    if (!tokens[at]) return { kind: 'columns', sql: 'FROM bundle', isTable: true };
  } else {
    const sql = Object.entries(LISTINGS).find(([word]) => accept(word))?.[1](tokens.slice(at));
    if (sql) return { kind: 'rows', sql };
  }
  throw new FlightcaseError(
    'invalid',
    "That SHOW is not available here. There is SHOW TABLES [FROM schema] [LIKE 'pattern'], SHOW SCHEMAS, SHOW DATABASES and SHOW COLUMNS FROM table.",
  );
}

function tablesQuery(given: readonly Token[]): string | undefined {
  const tokens = [...given];
  const conditions = ['true'];
  const pattern = tokens.at(-1);
  if (isKeyword(tokens.at(-2), 'LIKE') && pattern?.kind === 'string') {
    conditions.push(`table_name LIKE ${literal(pattern.value)}`);
    tokens.length -= 2;
  }
  const [from, ...name] = tokens;
  if (from) {
    if (!(isKeyword(from, 'FROM') || isKeyword(from, 'IN')) || name.length === 0) return undefined;
    const path = literal(name.map(({ value }) => value).join(''));
    conditions.push(
      `lower(${path}) IN (lower(table_schema), lower(table_catalog || '.' || table_schema), table_catalog)`,
    );
  }
  const columns = 'table_catalog, table_schema, table_name, table_type';
  return `SELECT ${columns} FROM information_schema.tables WHERE ${conditions.join(' AND ')}`;
}
