// The tables of `information_schema`, as the SQL standard and PostgreSQL name their columns.
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { CATALOG, INFORMATION_SCHEMA } from '../sql/catalog.js';
import { foldName } from '../sql/name.js';
import { valuesQuery } from '../sql/quote.js';
import { formatType, type SqlType } from '../sql/type.js';
import type { CatalogTable } from './catalog.js';
import type { InfoCell } from './info/table.js';

interface Listing {
  /** Names with spaces between. One that ends in # holds a number, and any other text. */
  columns: string;
  /** A cell that is left out is NULL. Without this the table is empty. */
  rows?(tables: readonly CatalogTable[]): Record<string, InfoCell>[];
}

const TABLE = 'table_catalog table_schema table_name';
const CONSTRAINT = 'constraint_catalog constraint_schema constraint_name';
const SPECIFIC = 'specific_catalog specific_schema specific_name';

function naming({ schema, name }: CatalogTable): Record<string, InfoCell> {
  return { table_catalog: CATALOG, table_schema: schema, table_name: name };
}

const LISTINGS = new Map<string, Listing>(
  Object.entries<Listing>({
    schemata: {
      columns: `catalog_name schema_name schema_owner default_character_set_catalog default_character_set_schema
        default_character_set_name sql_path`,
      rows: (tables) =>
        tables
          .filter(({ kind }) => kind === 'table')
          .map(({ schema }) => ({ catalog_name: CATALOG, schema_name: schema })),
    },
    tables: {
      columns: `${TABLE} table_type is_insertable_into is_typed table_comment`,
      rows: (tables) =>
        tables.map((table) => ({
          ...naming(table),
          table_type: table.kind === 'view' ? 'VIEW' : 'BASE TABLE',
          is_insertable_into: 'NO',
          is_typed: 'NO',
          table_comment: table.description,
        })),
    },
    views: {
      columns: `${TABLE} view_definition check_option is_updatable definition`,
      rows: (tables) =>
        tables
          .filter(({ kind }) => kind === 'view')
          .map((view) => ({
            ...naming(view),
            view_definition: view.sql,
            check_option: 'NONE',
            is_updatable: 'NO',
            definition: view.sql,
          })),
    },
    columns: {
      columns: `${TABLE} column_name ordinal_position# column_default is_nullable data_type character_maximum_length#
        character_octet_length# numeric_precision# numeric_precision_radix# numeric_scale# datetime_precision#
        interval_type collation_name udt_name is_identity is_generated is_updatable column_comment`,
      rows: (tables) =>
        tables.flatMap((table) =>
          table.columns.map(({ name, type, description }, i) => ({
            ...naming(table),
            ...precisionOf(type),
            column_name: name,
            ordinal_position: i + 1,
            is_nullable: 'YES',
            data_type: formatType(type),
            udt_name: type.id,
            is_identity: 'NO',
            is_generated: 'NEVER',
            is_updatable: 'NO',
            column_comment: description,
          })),
        ),
    },
    character_sets: {
      columns:
        'character_set_catalog character_set_schema character_set_name character_repertoire form_of_use',
      rows: () => [{ character_set_name: 'UTF8', character_repertoire: 'UCS', form_of_use: 'UTF8' }],
    },
    check_constraints: { columns: `${CONSTRAINT} check_clause` },
    column_privileges: { columns: `grantor grantee ${TABLE} column_name privilege_type is_grantable` },
    constraint_column_usage: { columns: `${TABLE} column_name ${CONSTRAINT}` },
    constraint_table_usage: { columns: `${TABLE} ${CONSTRAINT}` },
    df_settings: { columns: 'name value description' },
    key_column_usage: {
      columns: `${CONSTRAINT} ${TABLE} column_name ordinal_position# position_in_unique_constraint#`,
    },
    parameters: {
      columns: `${SPECIFIC} ordinal_position# parameter_mode parameter_name data_type parameter_default`,
    },
    referential_constraints: {
      columns: `${CONSTRAINT} unique_constraint_catalog unique_constraint_schema unique_constraint_name match_option
        update_rule delete_rule`,
    },
    routines: { columns: `${SPECIFIC} routine_catalog routine_schema routine_name routine_type data_type` },
    sequences: { columns: 'sequence_catalog sequence_schema sequence_name data_type' },
    table_constraints: {
      columns: `${CONSTRAINT} ${TABLE} constraint_type is_deferrable initially_deferred enforced`,
    },
    table_privileges: { columns: `grantor grantee ${TABLE} privilege_type is_grantable` },
    triggers: {
      columns: 'trigger_catalog trigger_schema trigger_name event_object_schema event_object_table',
    },
  }),
);

const BITS: Readonly<Record<string, number>> = {
  TINYINT: 8,
  SMALLINT: 16,
  INTEGER: 32,
  BIGINT: 64,
  HUGEINT: 128,
};
const SECOND_DIGITS: Readonly<Record<string, number>> = { S: 0, MS: 3, NS: 9 };

function precisionOf(type: SqlType): Record<string, InfoCell> {
  if (type.id === 'DECIMAL')
    return { numeric_precision: type.precision, numeric_precision_radix: 10, numeric_scale: type.scale };
  if (type.id === 'FLOAT' || type.id === 'DOUBLE')
    return { numeric_precision: type.id === 'FLOAT' ? 24 : 53, numeric_precision_radix: 2 };
  if (type.id.startsWith('TIME'))
    return { datetime_precision: SECOND_DIGITS[type.id.split('_')[1] ?? ''] ?? 6 };
  const bits = BITS[type.id.replace(/^U/, '')];
  return bits ? { numeric_precision: bits, numeric_precision_radix: 2, numeric_scale: 0 } : {};
}

/** A query for one of the tables. */
export async function informationSql(name: string, list: () => Promise<CatalogTable[]>): Promise<string> {
  const listing = LISTINGS.get(foldName(name));
  if (!listing) {
    const known = [...LISTINGS.keys()];
    const hint = suggestion(name, known) || ` There is ${known.join(', ')}.`;
    throw new FlightcaseError(
      'invalid',
      `Catalog Error: Table ${INFORMATION_SCHEMA}.${name} does not exist.${hint}`,
    );
  }
  const types = Object.fromEntries(
    listing.columns
      .split(/\s+/)
      .map((column) => [column.replace('#', ''), column.endsWith('#') ? 'BIGINT' : 'VARCHAR']),
  );
  const names = Object.keys(types);
  const rows = listing.rows?.(await list()) ?? [];
  return valuesQuery(
    types,
    rows.map((row) => names.map((column) => row[column])),
  );
}
