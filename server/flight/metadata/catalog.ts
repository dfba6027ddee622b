// What the catalog commands list: one catalog, a schema for each bundle, and in it `bundle` and the views.

import { schemaIpc } from '../../arrow/frame.js';
import type { CatalogTable } from '../../query/catalog.js';
import { CATALOG, defaultSchemaOf, type Scope } from '../../query/resolve.js';
import { sameName } from '../../sql/name.js';
import type { Context } from '../context.js';
import type { Flight } from '../flight.js';
import type { Messages } from '../messages.js';
import { writersFor } from '../writing/commands.js';
import { tableFields } from './columns.js';
import { type FixedRow, fixedFlight } from './fixed-flight.js';
import { likePattern } from './like-pattern.js';
import { CATALOGS, SCHEMAS, TABLE_TYPES, TABLES, TABLES_WITH_SCHEMAS } from './schemas.js';

export function catalogs(): Flight {
  return fixedFlight(CATALOGS, [{ catalog_name: CATALOG }]);
}

export function tableTypes(): Flight {
  return fixedFlight(TABLE_TYPES, [{ table_type: 'TABLE' }, { table_type: 'VIEW' }]);
}

export function schemas(filter: Messages['CommandGetDbSchemas'], scope: Scope): Flight {
  const rows = schemaNames(filter, scope).map((name) => ({ catalog_name: CATALOG, db_schema_name: name }));
  return fixedFlight(SCHEMAS, rows);
}

export async function tables(
  filter: Messages['CommandGetTables'],
  scope: Scope,
  context: Context,
): Promise<Flight> {
  const { bundles, call } = context;
  const isNameWanted = likePattern(filter.tableNameFilterPattern);
  // information_schema has its own name for a table's type, and tools pass on either.
  const types = filter.tableTypes.map((type) => type.toUpperCase().replace(/^BASE /, ''));
  const wanted = (await bundles.tables(scope, call.signal))
    .filter(
      (table) => isNameWanted(table.name) && (types.length === 0 || types.includes(table.kind.toUpperCase())),
    )
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const found = schemaNames(filter, scope).flatMap((name) => wanted.filter(({ schema }) => schema === name));
  if (!filter.includeSchema) return fixedFlight(TABLES, found.map(rowOf));
  // ADBC asks like this for one table, and takes the first row. That must be the table which a query would find.
  if (filter.dbSchemaFilterPattern === undefined && !(filter.tableNameFilterPattern ?? '%').includes('%'))
    found.sort(
      (a, b) => Number(b.schema === defaultSchemaOf(scope)) - Number(a.schema === defaultSchemaOf(scope)),
    );
  const rows = found.map((table) => ({
    ...rowOf(table),
    table_schema: schemaIpc(tableFields(table, writersFor(context) !== undefined)),
  }));
  return fixedFlight(TABLES_WITH_SCHEMAS, rows);
}

/** An empty catalog asks for what lies in no catalog, which is nothing. */
function schemaNames(
  { catalog = CATALOG, dbSchemaFilterPattern }: Messages['CommandGetDbSchemas'],
  scope: Scope,
): string[] {
  const names = sameName(catalog, CATALOG) ? scope.editions.map(({ bundle }) => bundle.schema) : [];
  return names.filter(likePattern(dbSchemaFilterPattern)).sort();
}

function rowOf(table: CatalogTable): FixedRow {
  return {
    catalog_name: CATALOG,
    db_schema_name: table.schema,
    table_name: table.name,
    table_type: table.kind.toUpperCase(),
  };
}
