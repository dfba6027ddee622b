// What the catalog commands list: one catalog, a schema for each bundle, and in it `bundle` and the views.

import { schemaIpc } from '../../arrow/frame.js';
import type { CatalogTable } from '../../query/catalog.js';
import type { Client } from '../../service/client.js';
import { CATALOG } from '../../sql/catalog.js';
import { sameName } from '../../sql/name.js';
import type { Context } from '../context.js';
import type { Flight, Wanted } from '../flight.js';
import type { Messages } from '../messages.js';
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

export async function schemas(filter: Messages['CommandGetDbSchemas'], { client }: Context): Promise<Flight> {
  // The ticket pins them too, since a replica of release 2f7eb82 lists the schemas that it pins.
  const pins = await client.pins(schemaNames(filter, client));
  const rows = pins.map(({ schema }) => ({ catalog_name: CATALOG, db_schema_name: schema }));
  return { ...fixedFlight(SCHEMAS, rows), pins };
}

export async function tables(
  filter: Messages['CommandGetTables'],
  { client, request }: Context,
  { pins: ticketPins, defaultSchema = client.defaultSchema }: Wanted,
): Promise<Flight> {
  const isNameWanted = likePattern(filter.tableNameFilterPattern);
  // information_schema has its own name for a table's type, and tools pass on either.
  const types = filter.tableTypes.map((type) => type.toUpperCase().replace(/^BASE /, ''));
  const names = schemaNames(filter, client);
  const pins = ticketPins ?? (await client.pins(names));
  const wanted = (await client.tables(pins, request))
    .filter(
      (table) => isNameWanted(table.name) && (types.length === 0 || types.includes(table.kind.toUpperCase())),
    )
    .sort((a, b) => (a.name < b.name ? -1 : 1));
  const found = names.flatMap((name) => wanted.filter(({ schema }) => schema === name));
  if (!filter.includeSchema) return { ...fixedFlight(TABLES, found.map(rowOf)), pins };
  // ADBC asks like this for one table, and takes the first row. That must be the table which a query would find.
  if (filter.dbSchemaFilterPattern === undefined && !(filter.tableNameFilterPattern ?? '%').includes('%'))
    found.sort((a, b) => Number(b.schema === defaultSchema) - Number(a.schema === defaultSchema));
  const rows = found.map((table) => ({
    ...rowOf(table),
    table_schema: schemaIpc(tableFields(table, client.isWriter)),
  }));
  return { ...fixedFlight(TABLES_WITH_SCHEMAS, rows), pins };
}

/** An empty catalog asks for what lies in no catalog, which is nothing. */
function schemaNames(
  { catalog = CATALOG, dbSchemaFilterPattern }: Messages['CommandGetDbSchemas'],
  client: Client,
): string[] {
  const names = sameName(catalog, CATALOG) ? client.schemas : [];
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
