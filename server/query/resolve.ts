// Finds the relation that a table's name in a query stands for. A name that is not found here is refused.
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import type { Edition } from '../edition/edition.js';
import type { Node } from '../language/syntax-tree.js';
import { tableSql, viewSql } from '../snapshot-sql/table-sql.js';
import { named, sameName } from '../sql/name.js';
import { INFO_TABLES, infoSql } from './info-tables.js';
import type { Relation } from './mounts.js';

export const CATALOG = 'flightcase';
export const INFO_SCHEMA = 'bundle_info';

/** What one query may see. */
export interface Scope {
  editions: readonly Edition[];
  /** The schema of a table that is named without one. By default, that of the first edition. */
  defaultSchema?: string;
}

/** How far the readers of an engine are trusted. */
export interface Policy {
  /** They are a server's clients, who may not see hidden rows, this machine's paths or the bundle's workings. */
  isServed: boolean;
  allowHistory: boolean;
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

function infoRelationsOf(edition: Edition, { isServed }: Policy): Relation[] {
  return Object.entries(INFO_TABLES)
    .filter(([, table]) => table.isServed || !isServed)
    .map(([name, table]) => ({
      edition,
      schema: INFO_SCHEMA,
      name,
      sql: (options) => infoSql(table, edition, options),
    }));
}

export function defaultSchemaOf(scope: Scope): string | undefined {
  return scope.defaultSchema ?? scope.editions[0]?.bundle.schema;
}

export function nameParts(table: Node): string[] {
  return [table.catalog_name, table.schema_name, table.table_name].filter((part) => part !== undefined);
}

export async function resolveTable(table: Node, scope: Scope, policy: Policy): Promise<Relation> {
  const parts = nameParts(table);
  const name = parts.at(-1) ?? '';
  const path = parts.slice(0, -1);
  if (sameName(path[0] ?? '', CATALOG)) path.shift();
  const isInfo = sameName(path.at(-1) ?? '', INFO_SCHEMA);
  if (isInfo) path.pop();

  const schema = path[0] ?? defaultSchemaOf(scope) ?? '';
  const current =
    path.length > 1 ? undefined : scope.editions.find(({ bundle }) => sameName(bundle.schema, schema));
  const edition = current && table.at_clause ? await current.at(versionOf(table.at_clause, policy)) : current;
  const relations = edition ? (isInfo ? infoRelationsOf(edition, policy) : relationsOf(edition)) : [];
  const relation = named(relations, name);
  if (relation) return relation;

  const known = edition
    ? relations.map((other) => other.name)
    : scope.editions.map(({ bundle }) => `${bundle.schema}.bundle`);
  const hint =
    suggestion(edition ? name : parts.join('.'), known) ||
    (known.length > 0 ? ` There is ${known.join(', ')}.` : '');
  throw new FlightcaseError('invalid', `Catalog Error: Table ${parts.join('.')} does not exist.${hint}`);
}

function versionOf({ unit, expr }: NonNullable<Node['at_clause']>, { allowHistory }: Policy): number {
  if (!allowHistory) {
    const why =
      'they would show what has been dropped or deleted since. Start it with --allow-history to allow that';
    throw new FlightcaseError('denied', `This server does not serve earlier versions, because ${why}.`);
  }
  const number = expr.value?.value;
  const isWhole = /^(INTEGER|BIGINT)$/.test(
    (expr.value as { type?: { id?: string } } | undefined)?.type?.id ?? '',
  );
  if (unit.toUpperCase() === 'VERSION' && isWhole && typeof number === 'number') return number;
  throw new FlightcaseError('invalid', 'A version is given as AT (VERSION => n), where n is a whole number.');
}
