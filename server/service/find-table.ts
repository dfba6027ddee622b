import type { CatalogTable } from '../query/catalog.js';
import { CATALOG, defaultSchemaOf, type Scope } from '../query/resolve.js';
import { sameName } from '../sql/name.js';

/** The table for `bundle`, `sales.bundle` or `flightcase.sales.bundle`. A schema alone stands for its `bundle`. */
export function findTable(
  text: string,
  tables: readonly CatalogTable[],
  scope: Scope,
): CatalogTable | undefined {
  const isNamed = (name: string): boolean => sameName(text, name) || sameName(text, `${CATALOG}.${name}`);
  return (
    tables.find(({ schema, name }) => schema === defaultSchemaOf(scope) && sameName(text, name)) ??
    tables.find(({ schema, name }) => isNamed(`${schema}.${name}`)) ??
    tables.find(({ schema, kind }) => kind === 'table' && isNamed(schema))
  );
}
