// Prepares statements and finds out what they return, without running them.
import { FlightcaseError } from '../../connectors/error.js';
import type { Field } from '../arrow/field.js';
import { readRows } from '../arrow/values.js';
import type { Parameter } from '../sql/parameter.js';
import { enclosed, identifier } from '../sql/quote.js';
import { formatType, mapType, type SqlType } from '../sql/type.js';
import { engineError } from './errors.js';
import { destructor, opened } from './handles.js';
import { native, type Out, type Pointer, takeString } from './library.js';
import { takeType } from './logical-type.js';
import { bind, parameterCount } from './parameters.js';
import {
  arrowFields,
  type ColumnSource,
  closeResult,
  openResult,
  type Result,
  readFrames,
  resultColumns,
} from './result.js';

export interface ResultColumn {
  name: string;
  type: SqlType;
}

export interface Description {
  columns: ResultColumn[];
  /** The same columns as they are sent. */
  fields: Field[];
  /** The type of each parameter, or undefined where the query leaves it open. */
  parameters: (SqlType | undefined)[];
  /** The select list that casts the columns to the types in which they are sent, unless they all have them. */
  casts?: string;
}

const newStatement = native<[Pointer, string, Out], number>(
  'int duckdb_prepare(void *, const char *, _Out_ void **)',
);
const prepareError = native<[Pointer], string | null>('const char *duckdb_prepare_error(void *)');
const execute = native<[Pointer, Result], number>(
  'int duckdb_execute_prepared(void *, _Out_ duckdb_result *)',
);
const parameterType = native<[Pointer, number], Pointer | null>(
  'void *duckdb_param_logical_type(void *, uint64_t)',
);
const columnCount = native<[Pointer], number>('uint64_t duckdb_prepared_statement_column_count(void *)');
/** Unlike the name of a result's column, this is a copy, which the caller frees. */
const columnName = native<[Pointer, number], Pointer | null>(
  'void *duckdb_prepared_statement_column_name(void *, uint64_t)',
);
const columnType = native<[Pointer, number], Pointer>(
  'void *duckdb_prepared_statement_column_logical_type(void *, uint64_t)',
);
export const destroyStatement = destructor('duckdb_destroy_prepare');

function prepare(connection: Pointer, sql: string): Pointer {
  if (sql.includes('\0')) throw new FlightcaseError('invalid', 'SQL text cannot hold the character NUL.');
  const out: Out = [null];
  const failed = newStatement(connection, sql, out) !== 0;
  const statement = opened(out[0] as Pointer);
  if (!failed) return statement;
  const error = engineError(prepareError(statement));
  destroyStatement(statement);
  throw error;
}

function withStatement<T>(connection: Pointer, sql: string, use: (statement: Pointer) => T): T {
  const statement = prepare(connection, sql);
  try {
    return use(statement);
  } finally {
    destroyStatement(statement);
  }
}

function withResult<T>(
  connection: Pointer,
  sql: string,
  values: readonly Parameter[],
  use: (result: Result) => T,
): T {
  return withStatement(connection, sql, (statement) => {
    bind(statement, values);
    const result = openResult((out) => execute(statement, out));
    try {
      return use(result);
    } finally {
      closeResult(result);
    }
  });
}

/** Gives `use` the columns that a query will return. Those of one with parameters depend on their values. */
function withColumns<T>(
  connection: Pointer,
  statement: Pointer,
  sql: string,
  values: readonly Parameter[],
  use: (source: ColumnSource) => T,
): T {
  if (parameterCount(statement) === 0) {
    const names = Array.from(
      { length: columnCount(statement) },
      (_, i) => takeString(columnName(statement, i)) ?? '',
    );
    return use({ names, type: (index) => columnType(statement, index) });
  }
  return withResult(connection, `SELECT * FROM ${enclosed(sql)} LIMIT 0`, values, (result) => {
    const source = resultColumns(result);
    // A subquery numbers the names that repeat, which the query itself does not.
    const renamed = source.names.some((name) => /[_:]\d+$/.test(name));
    return use(renamed ? { ...source, names: describedNames(connection, sql, values) } : source);
  });
}

function describedNames(connection: Pointer, sql: string, values: readonly Parameter[]): string[] {
  return withResult(connection, `DESCRIBE ${enclosed(sql)}`, values, (result) => {
    const fields = arrowFields(connection, resultColumns(result));
    const { frames } = readFrames(result, { fields }, Number.POSITIVE_INFINITY);
    return frames.flatMap((frame) => readRows(fields, frame).map(([name]) => String(name)));
  });
}

/** The column types, where undefined is one that has no name in the C API. */
function typesOf({ names, type }: ColumnSource): (SqlType | undefined)[] {
  return names.map((_, i) => takeType(type(i)));
}

const SENT_AS_TEXT: ReadonlySet<SqlType['id']> = new Set([
  'ENUM',
  'UNION',
  'BIT',
  'BIGNUM',
  'TIME WITH TIME ZONE',
  'VARIANT',
  'GEOMETRY',
] as const);

const SIGNED: Readonly<Partial<Record<SqlType['id'], SqlType>>> = {
  UTINYINT: { id: 'SMALLINT' },
  USMALLINT: { id: 'INTEGER' },
  UINTEGER: { id: 'BIGINT' },
  UBIGINT: { id: 'DECIMAL', precision: 20, scale: 0 },
};

/** The type in which a column is sent: one that every client reads, and that keeps the whole value. */
function sentType(type: SqlType, signed: boolean): SqlType {
  return mapType(type, (part) => {
    if (part.id === 'UHUGEINT') return { id: 'HUGEINT' };
    if (SENT_AS_TEXT.has(part.id)) return { id: 'VARCHAR' };
    return signed ? (SIGNED[part.id] ?? part) : part;
  });
}

function castsOf(names: string[], types: (SqlType | undefined)[], signed: boolean): string | undefined {
  const casts = types.map((type) => {
    if (!type) return 'VARCHAR';
    const sent = formatType(sentType(type, signed));
    return sent === formatType(type) ? undefined : sent;
  });
  if (casts.every((cast) => cast === undefined)) return undefined;
  const select = casts.map(
    (cast, i) => `${cast ? `CAST(#${i + 1} AS ${cast})` : `#${i + 1}`} AS ${identifier(names[i] ?? '')}`,
  );
  return select.join(', ');
}

export function sendable(sql: string, casts: string | undefined): string {
  return casts === undefined ? sql : `SELECT ${casts} FROM ${enclosed(sql)}`;
}

/** What a query would return. Without `values`, each parameter is taken to be NULL. */
export function describe(...args: Parameters<typeof plan>): Description {
  const { description, statement } = plan(...args);
  destroyStatement(statement);
  return description;
}

/** Describes a query, and also prepares its `sendable` form. The caller destroys that statement. */
export function plan(
  connection: Pointer,
  sql: string,
  values?: readonly Parameter[],
  signed = false,
): { description: Description; statement: Pointer } {
  const statement = prepare(connection, sql);
  const description = orDestroy(statement, () => {
    const parameters = Array.from({ length: parameterCount(statement) }, (_, i) =>
      takeType(parameterType(statement, i + 1)),
    );
    return withColumns(connection, statement, sql, values ?? parameters.map(() => null), (source) => {
      const types = typesOf(source);
      const casts = castsOf(source.names, types, signed);
      const columns = source.names.map(
        (name, i): ResultColumn => ({ name, type: types[i] ?? { id: 'VARCHAR' } }),
      );
      return { columns, fields: casts ? [] : arrowFields(connection, source), parameters, casts };
    });
  });
  if (description.casts === undefined) return { description, statement };
  destroyStatement(statement);
  const cast = plan(connection, sendable(sql, description.casts), values);
  return { ...cast, description: { ...description, fields: cast.description.fields } };
}

/** What `prepareToRun` may take for granted, which spares it planning the query again. */
export interface Preparation {
  signed?: boolean;
  /** The query is `sendable` already. */
  isSendable?: boolean;
  /** A statement that was prepared from the same query before. */
  statement?: Pointer;
}

/** A statement with its parameters bound, whose columns are of types that can be sent. The caller destroys it. */
export function prepareToRun(
  connection: Pointer,
  sql: string,
  values: readonly Parameter[],
  { signed = false, isSendable, statement = prepare(connection, sql) }: Preparation,
): Pointer {
  const casts = orDestroy(statement, () => {
    bind(statement, values);
    if (isSendable) return undefined;
    return withColumns(connection, statement, sql, values, (source) =>
      castsOf(source.names, typesOf(source), signed),
    );
  });
  if (casts === undefined) return statement;
  destroyStatement(statement);
  return prepareToRun(connection, sendable(sql, casts), values, { isSendable: true });
}

function orDestroy<T>(statement: Pointer, attempt: () => T): T {
  try {
    return attempt();
  } catch (error) {
    destroyStatement(statement);
    throw error;
  }
}

export function destroyStatements(statements: readonly Pointer[]): void {
  for (const statement of statements) destroyStatement(statement);
}
