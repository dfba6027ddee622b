import type { Connection, ConnectorContext, Location, SourceArguments } from '../../contract.js';
import { FlightcaseError } from '../../error.js';
import { redact } from '../../net/redact.js';
import { withRetries } from '../../net/retry.js';
import { scratchFile } from '../../scratch.js';
import { type Builtin, invalid, serverUrl } from '../builtin.js';
import { type Rows, writeArrowFile } from './arrow-file.js';
import { type DatabaseServer, databaseServer, tlsModeIn, type Variables } from './server.js';

/** One connection, in a read-only transaction. */
export interface DatabaseSession {
  rows(sql: string, values: readonly string[]): Promise<Rows>;
  /** Where the value number `position`, from 1, goes in SQL that compares it with the query's `column`. */
  placeholder(position: number, query: string, column: string): Promise<string>;
  close(): void;
}

/** What differs between database servers. */
export interface Dialect {
  /** The scope of its settings, which also tells the schemes of its URLs. */
  scope: string;
  variables: Variables;
  identifierQuote: string;
  textType: string;
  open(server: DatabaseServer): Promise<DatabaseSession>;
  explain(doing: string, cause: unknown): FlightcaseError;
}

/** The rows whose cursor lies above `after`, up to `through`. The first range also takes those without one. */
interface Range {
  number: number;
  after?: string;
  through: string;
}

/**
 * A table or a query as a source. Without a cursor column it is one location, whose version is a hash of its
 * rows. With one, each fetch that finds higher values adds a location for them, and reads no other row.
 */
export function databaseConnector(dialect: Dialect): Builtin {
  return {
    argumentNames: ['url', 'table', 'query', 'cursor', 'username', 'password'],
    check(args) {
      tlsModeIn(serverUrl(args, dialect.scope));
      queryIn(args, dialect);
      return args;
    },
    async connect(args, context) {
      const url = serverUrl(args, dialect.scope);
      const server = await databaseServer(dialect.scope, dialect.variables, url, args, context);
      return databaseConnection(dialect, server, args, context);
    },
  };
}

function databaseConnection(
  dialect: Dialect,
  server: DatabaseServer,
  args: SourceArguments,
  context: ConnectorContext,
): Connection {
  const query = queryIn(args, dialect);
  const label = args.table?.trim() ?? 'query';
  const column = args.cursor === undefined ? undefined : unquoted(args.cursor.trim(), dialect);
  const cursor = `source.${quoted(column ?? '', dialect)}`;
  // The line break ends a comment on the query's last line.
  const from = `FROM (${query}\n) AS source`;

  const inSession = <T>(work: (session: DatabaseSession) => Promise<T>): Promise<T> =>
    withRetries(server.patience, context.signal, async () => {
      let session: DatabaseSession | undefined;
      try {
        session = await dialect.open(server);
        return await work(session);
      } catch (cause) {
        const error = dialect.explain(
          `Cannot read ${args.table ?? 'the query'} from ${redact(args.url ?? '')}`,
          cause,
        );
        throw error.code === 'unauthenticated'
          ? new FlightcaseError(error.code, error.message + server.cure)
          : error;
      } finally {
        session?.close();
      }
    });

  const highest = async (
    session: DatabaseSession,
    after: string | undefined,
  ): Promise<string | undefined> => {
    const test =
      after === undefined ? 'IS NOT NULL' : `> ${await session.placeholder(1, query, column ?? '')}`;
    const sql = `SELECT CAST(${cursor} AS ${dialect.textType}) AS highest ${from} WHERE ${cursor} ${test} ORDER BY ${cursor} DESC LIMIT 1`;
    const { batches } = await session.rows(sql, after === undefined ? [] : [after]);
    for await (const [row] of batches) return row && String(row[0]);
    return undefined;
  };

  const rowsIn = async (session: DatabaseSession, { after, through }: Range): Promise<Rows> => {
    const value = (position: number): Promise<string> => session.placeholder(position, query, column ?? '');
    const rest = after === undefined ? `OR ${cursor} IS NULL` : `AND ${cursor} > ${await value(2)}`;
    const sql = `SELECT * ${from} WHERE ${cursor} <= ${await value(1)} ${rest}`;
    return session.rows(sql, after === undefined ? [through] : [through, after]);
  };

  return {
    async discover(attached) {
      if (column === undefined) return [{ location: label }];
      const held = attached.map(({ location, version }) => ({ location, version }));
      const last = held
        .map(rangeOf)
        .sort((a, b) => a.number - b.number)
        .at(-1);
      const through = await inSession((session) => highest(session, last?.through));
      if (through === undefined) return held;
      const version = new URLSearchParams({ ...(last && { after: last.through }), through }).toString();
      return [...held, { location: `${label}#${(last?.number ?? 0) + 1}`, version }];
    },
    async data(location) {
      const path = scratchFile(context);
      const hash = await inSession(async (session) =>
        writeArrowFile(
          await (column === undefined ? session.rows(query, []) : rowsIn(session, rangeOf(location))),
          path,
        ),
      );
      return {
        kind: 'files',
        files: [{ path, isTemporary: true, format: 'arrow' }],
        version: location.version ?? hash,
      };
    },
    close: async () => {},
  };
}

function rangeOf({ location, version }: Location): Range {
  const { after, through = '' } = Object.fromEntries(new URLSearchParams(version));
  return { number: Number(/\d*$/.exec(location)?.[0]), after, through };
}

function queryIn({ table, query, cursor }: SourceArguments, dialect: Dialect): string {
  if (cursor?.trim() === '') throw invalid('The argument cursor must name a column.');
  if (query?.trim() && table === undefined) return query.replace(/[\s;]+$/, '');
  const parts = table?.trim().match(/(?:"[^"]*"|`[^`]*`|[^.])+/g);
  if (!parts || query !== undefined)
    throw invalid(`Give either the argument table or query, as in WITH (table = 'orders').`);
  return `SELECT * FROM ${parts.map((part) => quoted(unquoted(part, dialect), dialect)).join('.')}`;
}

function quoted(name: string, { identifierQuote: quote }: Dialect): string {
  return quote + name.replaceAll(quote, quote + quote) + quote;
}

/** A name is taken as it is written, in its case. Quotes are needed only around one that holds a dot. */
function unquoted(name: string, { identifierQuote: quote }: Dialect): string {
  const isQuoted = name.length > 2 && name.startsWith(quote) && name.endsWith(quote);
  return isQuoted ? name.slice(1, -1).replaceAll(quote + quote, quote) : name;
}
