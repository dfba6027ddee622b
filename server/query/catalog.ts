// The tables that a scope shows, with their columns. All of it comes from the log, and no block is read.
import { FlightcaseError } from '../../connectors/error.js';
import type { Field } from '../arrow/field.js';
import type { View } from '../bundle/model.js';
import { visibleColumns } from '../bundle/snapshot.js';
import type { Edition } from '../edition/edition.js';
import { linkFunctions } from '../functions/link.js';
import type { SandboxContext } from '../functions/sandbox.js';
import { NO_DATA, viewSql, WITHOUT_BLOCKS } from '../snapshot-sql/table-sql.js';
import { named } from '../sql/name.js';
import { identifier } from '../sql/quote.js';
import { mapType, type SqlType } from '../sql/type.js';
import type { Scope } from './resolve.js';

export interface CatalogColumn {
  name: string;
  type: SqlType;
  /** The column as a server sends it for `SELECT *`. */
  field: Field;
  description?: string;
}

export interface CatalogTable {
  schema: string;
  name: string;
  kind: 'table' | 'view';
  description?: string;
  /** A view's query. */
  sql?: string;
  /** A view that cannot run here has none. */
  columns: CatalogColumn[];
}

/** An enum is sent as text, and tools know it by no other name. */
export function listedType(type: SqlType): SqlType {
  return mapType(type, (part) => (part.id === 'ENUM' ? { id: 'VARCHAR' } : part));
}

const listed = new WeakMap<Edition, CatalogTable[]>();

/** For each edition in turn, `bundle` and then its views. */
export async function tablesOf(scope: Scope, context: SandboxContext): Promise<CatalogTable[]> {
  const tables: CatalogTable[] = [];
  for (const edition of scope.editions) {
    const own = listed.get(edition) ?? (await editionTables(edition, context));
    if (own.every(({ columns }) => columns.length > 0)) listed.set(edition, own);
    tables.push(...own);
  }
  return tables;
}

async function editionTables(edition: Edition, context: SandboxContext): Promise<CatalogTable[]> {
  const { snapshot, bundle } = edition;
  const visible = visibleColumns(snapshot);
  const items = (visible.length > 0 ? visible : [NO_DATA]).map(
    ({ name, type }) => `CAST(NULL AS ${type}) AS ${identifier(name)}`,
  );
  const columns = await columnsOf(`SELECT ${items.join(', ')}`, context, (i) => visible[i]?.description);
  const { schema } = bundle;
  const tables: CatalogTable[] = [
    { schema, name: 'bundle', kind: 'table', description: snapshot.description, columns },
  ];
  for (const view of snapshot.views) {
    const { name, sql } = view;
    tables.push({ schema, name, kind: 'view', sql, columns: await viewColumns(edition, view, context) });
  }
  return tables;
}

async function viewColumns(
  { snapshot, bundle }: Edition,
  view: View,
  context: SandboxContext,
): Promise<CatalogColumn[]> {
  const described = view.star ? visibleColumns(snapshot) : [];
  try {
    await context.sandbox.admitStoredSql(snapshot, context);
    const sql = await linkFunctions(
      viewSql(snapshot, view, WITHOUT_BLOCKS),
      { bundle, snapshot },
      context.sandbox,
    );
    return await columnsOf(sql, context, (_, name) => named(described, name)?.description);
  } catch (error) {
    // One such view must not hide every other table. A query of it says what is wrong.
    if (error instanceof FlightcaseError && ['denied', 'invalid'].includes(error.code)) return [];
    throw error;
  }
}

async function columnsOf(
  sql: string,
  { database, signal }: SandboxContext,
  descriptionOf: (index: number, name: string) => string | undefined,
): Promise<CatalogColumn[]> {
  const { columns, fields } = await database.describe(sql, { signal, signed: true });
  return columns.map(({ name, type }, i) => ({
    name,
    type: listedType(type),
    field: fields[i] as Field,
    description: descriptionOf(i, name),
  }));
}
