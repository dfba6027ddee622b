// Tells the statements that ask about tables and queries from the queries themselves.
import { FlightcaseError } from '../../connectors/error.js';
import { CATALOG } from '../query/resolve.js';
import { literal } from '../sql/quote.js';
import { isKeyword, isSymbol, type Token, tokenize } from '../sql/tokens.js';

export type Request =
  | { kind: 'query'; sql: string }
  /** With `isTable`, `sql` selects all of one table. */
  | { kind: 'describe' | 'columns'; sql: string; isTable: boolean }
  | { kind: 'explain'; sql: string; analyze: boolean };

const OPENS_QUERY = /^(\(|SELECT|WITH|FROM|VALUES|PIVOT|UNPIVOT|SUMMARIZE)$/i;

export function requestOf(sql: string): Request {
  const [first] = tokenize(sql);
  if (!['SHOW', 'DESCRIBE', 'DESC', 'EXPLAIN'].some((word) => isKeyword(first, word)))
    return { kind: 'query', sql };
  const tokens = [...tokenize(sql)];
  while (isSymbol(tokens.at(-1), ';')) tokens.pop();
  let at = 1;

  function accept(...choices: string[]): boolean {
    const isNext = choices.some((choice) => isKeyword(tokens[at], choice) || isSymbol(tokens[at], choice));
    if (isNext) at++;
    return isNext;
  }

  /** What is left, after as much space as keeps each position in an error true. */
  function rest(lead = ''): string {
    const start = tokens[at]?.start ?? sql.length;
    return lead + sql.slice(0, start).replace(/[^\n]/g, ' ').slice(lead.length) + sql.slice(start);
  }

  if (isKeyword(first, 'EXPLAIN')) {
    const isBracketed = isSymbol(tokens[at], '(') && isKeyword(tokens[at + 1], 'ANALYZE') && accept('(');
    const analyze = accept('ANALYZE', 'ANALYSE');
    if (isBracketed) accept(')');
    accept('VERBOSE');
    return { kind: 'explain', sql: rest(), analyze };
  }
  if (!isKeyword(first, 'SHOW')) {
    const isTable =
      accept('TABLE') || tokens[at]?.kind === 'name' || !OPENS_QUERY.test(tokens[at]?.value ?? '');
    return { kind: 'describe', sql: rest(isTable ? 'FROM ' : ''), isTable };
  }
  accept('ALL', 'FULL');
  if (accept('COLUMNS') && accept('FROM', 'IN'))
    return { kind: 'columns', sql: rest('FROM '), isTable: true };
  if (accept('DATABASES', 'CATALOGS') && !tokens[at])
    return { kind: 'query', sql: `SELECT ${literal(CATALOG)} AS database_name` };
  if (accept('SCHEMAS') && !tokens[at])
    return { kind: 'query', sql: 'SELECT catalog_name, schema_name FROM information_schema.schemata' };
  const tables = accept('TABLES') && tablesQuery(tokens.slice(at));
  if (tables) return { kind: 'query', sql: tables };
  throw new FlightcaseError(
    'invalid',
    "That SHOW is not available here. There is SHOW TABLES [FROM schema] [LIKE 'pattern'], SHOW SCHEMAS, SHOW DATABASES and SHOW COLUMNS FROM table.",
  );
}

function tablesQuery(tokens: Token[]): string | undefined {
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
