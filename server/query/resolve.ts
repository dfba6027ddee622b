// Finds the relation that a table's name in a query stands for. A name that is not found here is refused.

import { FlightcaseError, suggestion } from '../../connectors/error.js';
import type { Edition } from '../edition/edition.js';
import type { Node } from '../language/syntax-tree.js';
import { tableSql, viewSql } from '../snapshot-sql/table-sql.js';
import { CATALOG, INFO_SCHEMA } from '../sql/catalog.js';
import { named, sameName } from '../sql/name.js';
import { INFO_TABLES, infoSql } from './info-tables.js';
import type { Relation } from './mounts.js';
import { type Policy, requireHistory } from './policy.js';

export type { Policy };

/** The editions that one query reads, or that a listing shows. */
export interface Scope {
  editions: readonly Edition[];
  /** The schema of a table that is named without one. By default, that of the first edition. */
  defaultSchema?: string;
}

/** The table `bundle` and the views of an edition. */
function relationsOf(edition: Edition): Relation[] {
  const { snapshot, bundle } = edition;
  const at = { edition, schema: bundle.schema, isOfRuns: true };
  return [
    { ...at, name: 'bundle', sql: (options) => tableSql(snapshot, options) },
    ...snapshot.views.map(
      (view): Relation => ({ ...at, name: view.name, sql: (options) => viewSql(snapshot, view, options) }),
    ),
  ];
}

async function infoRelation(
  written: string,
  name: string,
  edition: Edition,
  policy: Policy,
): Promise<Relation> {
  const { isServed } = policy;
  const tables = Object.entries(INFO_TABLES).filter(([, table]) => table.isServed || !isServed);
  const found = tables.find(([topic]) => sameName(topic, name));
  if (!found)
    throw missing(
      written,
      name,
      tables.map(([topic]) => topic),
    );
  if (found[1].needsHistory) requireHistory(policy);
  return { edition, schema: INFO_SCHEMA, name: found[0], sql: await infoSql(found[1], edition, isServed) };
}

export function defaultSchemaOf(scope: Scope): string | undefined {
  return scope.defaultSchema ?? scope.editions[0]?.bundle.schema;
}

export function nameParts(table: Node): string[] {
  return [table.catalog_name, table.schema_name, table.table_name].filter((part) => part !== undefined);
}

/** A table as a query names it. */
export interface TableName {
  written: string;
  /** Without one, it is looked for in the default schema. */
  schema?: string;
  /** It is one of `bundle_info`. */
  isInfo: boolean;
  /** It is one word, which is a schema's name unless the default schema has such a view. */
  mayBeSchema?: boolean;
}

export function tableNameOf(table: Node): TableName {
  const parts = nameParts(table);
  const path = parts.slice(0, -1);
  if (sameName(path[0] ?? '', CATALOG)) path.shift();
  const isInfo = sameName(path.at(-1) ?? '', INFO_SCHEMA);
  if (isInfo) path.pop();
  // With another catalog it has a dot, which no schema has.
  return { written: parts.join('.'), schema: path.length > 0 ? path.join('.') : undefined, isInfo };
}

/** The edition of the scope in which a table is looked for. */
export function editionOf(table: Node, scope: Scope): Edition {
  const { written, schema = defaultSchemaOf(scope) ?? '' } = tableNameOf(table);
  const edition = scope.editions.find(({ bundle }) => sameName(bundle.schema, schema));
  if (edition) return edition;
  throw unknownTable(
    written,
    scope.editions.map(({ bundle }) => bundle.schema),
  );
}

export async function resolveTable(table: Node, edition: Edition, policy: Policy): Promise<Relation> {
  const { written, isInfo } = tableNameOf(table);
  const name = table.table_name ?? '';
  return isInfo ? infoRelation(written, name, edition, policy) : relationOf(written, name, edition);
}

/** The table `bundle` or a view. */
export function relationOf(written: string, name: string, edition: Edition): Relation {
  const relations = relationsOf(edition);
  const relation = named(relations, name);
  if (relation) return relation;
  throw missing(
    written,
    name,
    relations.map((other) => other.name),
  );
}

/** The error for a table whose schema is none of `schemas`. */
export function unknownTable(written: string, schemas: readonly string[]): FlightcaseError {
  return missing(
    written,
    written,
    schemas.map((schema) => `${schema}.bundle`),
  );
}

function missing(written: string, sought: string, known: readonly string[]): FlightcaseError {
  const hint = suggestion(sought, known) || (known.length > 0 ? ` There is ${known.join(', ')}.` : '');
  return new FlightcaseError('invalid', `Catalog Error: Table ${written} does not exist.${hint}`);
}
