// Makes a reader's query into the engine's: through the gate, with each table's name replaced by one of ours.

import { FlightcaseError } from '../../connectors/error.js';
import type { Edition } from '../edition/edition.js';
import { isMethodCall, linkQuery, pluginCallsIn } from '../functions/link.js';
import type { SandboxContext } from '../functions/sandbox.js';
import { comparisonOf } from '../language/conditions.js';
import { gate, isChanges, isSearch } from '../language/gate.js';
import { ownFunctionsIn } from '../language/own-functions.js';
import type { QueryRequest } from '../language/query-request.js';
import type { Edit, QueryText } from '../language/rewrite.js';
import { ownText, type Shape, Shapes } from '../language/shapes.js';
import { type Node, type Survey, surveyTranslated } from '../language/syntax-tree.js';
import { isVolatile } from '../language/volatility.js';
import { CATALOG, INFORMATION_SCHEMA } from '../sql/catalog.js';
import type { Comparison } from '../sql/comparison.js';
import { sameName } from '../sql/name.js';
import type { Parameter } from '../sql/parameter.js';
import { identifier, literal } from '../sql/quote.js';
import { isSymbol } from '../sql/tokens.js';
import { tablesOf } from './catalog.js';
import { editionAt, replaceTableAt } from './history/at-clause.js';
import { changesCall, comparedTable } from './history/changes-call.js';
import { requireNoTable, type VersionPlanning } from './history/versions.js';
import { informationSql } from './information-schema.js';
import { isMounted, type Placed, type Relation } from './mounts.js';
import type { GatedQuery } from './planning.js';
import {
  defaultSchemaOf,
  editionOf,
  nameParts,
  type Policy,
  resolveTable,
  type Scope,
  type TableName,
  tableNameOf,
} from './resolve.js';

/** SQL that the engine may run, whose tables stay ready until `release`. */
export interface Plan {
  sql: string;
  release(): void;
}

/** Gives the engine something to read for a relation. Rows that fail `comparisons` may be left out. */
export type Placer = (relation: Relation, comparisons?: readonly Comparison[]) => Promise<Placed>;

export interface PlanContext extends SandboxContext {
  /** A plan that is only described or explained searches nothing. */
  isRun?: boolean;
  parameters?: readonly Parameter[];
}

export class Planner {
  readonly #shapes = new Shapes();

  constructor(private readonly policy: Policy) {}

  /** Translates a query, puts it through the gate, and finds out what it needs. It looks at no bundle. */
  async gate(request: QueryRequest, context: SandboxContext): Promise<GatedQuery> {
    const { shape, reference } = await this.#shapes.of(request.sql, context);
    const { found } = shape;
    const pluginCalls: GatedQuery['pluginCalls'] = [];
    for (const name of pluginCallsIn(withoutSearches(found)))
      pluginCalls.push({ name, mayBeMethod: await isMethodCall(name, context.database) });
    const versions = versionExpressions(found);
    versions.forEach(requireNoTable);
    // EXPLAIN ANALYZE gives a time, and an earlier version may have stored SQL that the newest has not.
    const isUnforeseeable = request.kind === 'explain' || versions.length > 0;
    const isTextVolatile = isVolatile(request.sql);
    return {
      request,
      shape: reference,
      tables: tableNames(shape),
      readsCatalog: found.tables.some(isInformation),
      pluginCalls,
      isVolatile: isUnforeseeable || isTextVolatile,
      hasMovingVersion: versions.length > 0 && (isTextVolatile || pluginCalls.length > 0),
      parameterCount: shape.parameterCount,
      hasFixedColumns: shape.onlyComparesParameters,
    };
  }

  async plan(query: GatedQuery, scope: Scope, place: Placer, context: PlanContext): Promise<Plan> {
    const { isRun = false, parameters = [] } = context;
    const { sql } = query.request;
    const shaped = this.#shapes.find(query.shape) ?? (await this.#shapes.of(sql, context));
    const { shape } = shaped;
    const { tokens, edits: constantEdits } = ownText(shaped);
    const { found, text } = shape;
    await context.sandbox.addFunctions(shape.functions);
    const edits = [
      ...constantEdits,
      ...qualifierEdits(found, text),
      ...currentSchemaEdits(found, text, scope),
      ...semicolonEdits(text),
    ];
    const releases: (() => void)[] = [];
    const release = (): void => {
      for (const releaseOne of releases.splice(0)) releaseOne();
    };
    const planning: VersionPlanning = {
      found,
      text,
      edits,
      // A query may be described before its parameters have values.
      parameters: isRun || parameters.length > 0 ? parameters : Array(shape.parameterCount).fill(null),
      isRun,
      policy: this.policy,
      evaluate: (part, values) => evaluate(part, values, shape, scope, context),
    };
    try {
      // The tree can hold one place several times, and the text has room for one name.
      for (const table of new Map(found.tables.map((node) => [node.query_location, node])).values()) {
        const parts = nameParts(table);
        if (isInformation(table)) {
          edits.push(
            text.replaceName(table, parts, parts.length, await informationTable(table, scope, context)),
          );
          continue;
        }
        const current = editionOf(table, scope);
        const edition = table.at_clause ? await editionAt(table, current, planning) : current;
        const relation = await resolveTable(table, edition, this.policy);
        await context.sandbox.admitStoredSql(relation.edition.snapshot, context);
        // A view may give a column's name to other values.
        const conditions = relation.name === 'bundle' ? (shape.conditions.get(table) ?? []) : [];
        const placed = await place(
          relation,
          conditions.map((condition) => comparisonOf(condition, tokens, parameters)),
        );
        releases.push(placed.release);
        if (table.at_clause) edits.push(...replaceTableAt(table, placed.name, text));
        else edits.push(text.replaceName(table, parts, parts.length, placed.name));
      }
      const comparisons = found.tableFunctions.filter(isChanges);
      if (comparisons.length > 0) {
        const { planChanges } = await import('./history/changes.js');
        await planChanges(comparisons, { ...planning, scope, context, place, releases });
      }
      const searches = found.tableFunctions.filter(isSearch);
      if (searches.length > 0) {
        const { planSearches } = await import('./indexes/text/calls.js');
        await planSearches(searches, {
          ...planning,
          releases,
          place,
          context,
          parameters: isRun ? parameters : [],
          editionOf: (call) => this.#searched(call, scope, context),
        });
      }
      const planned = text.apply(edits);
      // Beyond ASCII, the engine's positions could differ from ours, and an edit could have missed its table.
      if (/[^\0-\x7f]/.test(sql)) requireMounted(await surveyTranslated(planned, context));
      return { sql: await link(planned, shape, scope, context), release };
    } catch (error) {
      release();
      throw error;
    }
  }

  async #searched(call: Node, scope: Scope, context: SandboxContext): Promise<Edition> {
    const edition = editionOf(searchedTable(call), scope);
    await context.sandbox.admitStoredSql(edition.snapshot, context);
    return edition;
  }
}

/** `sales.search(…)` searches `sales.bundle`. */
function searchedTable(call: Node): Node {
  const { catalog, schema } = (call.function ?? {}) as { catalog?: string; schema?: string };
  return { catalog_name: catalog, schema_name: schema, table_name: 'bundle' };
}

function tableNames({ found: { tables, tableFunctions }, text }: Shape): TableName[] {
  const searched = tableFunctions.filter(isSearch).map(searchedTable);
  return [
    ...[...tables.filter((table) => !isInformation(table)), ...searched].map(tableNameOf),
    ...tableFunctions.filter(isChanges).map((node) => comparedTable(changesCall(node, text).table)),
  ];
}

/** What stands in `AT (…)`, and the calls of changes(). */
function versionExpressions({ tables, tableFunctions }: Survey): Node[] {
  return [
    ...tables.flatMap(({ at_clause: at }) => (at ? [at.expr] : [])),
    ...tableFunctions.filter(isChanges),
  ];
}

/** A plug-in's function is looked for in the bundles that the query names, then in its default one, then in the rest of its scope. */
function link(sql: string, shape: Shape, scope: Scope, { sandbox }: SandboxContext): Promise<string> {
  const home = defaultSchemaOf(scope) ?? '';
  const schemas = [...tableNames(shape).map(({ schema }) => schema ?? home), home];
  const named = schemas.flatMap((schema) =>
    scope.editions.filter(({ bundle }) => sameName(bundle.schema, schema)),
  );
  return linkQuery(sql, withoutSearches(shape.found), [...named, ...scope.editions], sandbox);
}

/** `sales.search(…)` is no call of a plug-in. */
function withoutSearches(found: Survey): Survey {
  const calls = new Set(found.tableFunctions.filter(isSearch).map((call) => call.function));
  if (calls.size === 0) return found;
  return { ...found, expressions: found.expressions.filter(({ node }) => !calls.has(node)) };
}

function requireMounted({ tables }: Survey): void {
  if (!tables.every((table) => isMounted(table.catalog_name)))
    throw new FlightcaseError('denied', 'The query holds characters that hide the name of a table.');
}

/** Runs an argument that has been cut out of a query, and so passes the gate anew. */
async function evaluate(
  sql: string,
  parameters: readonly Parameter[],
  whole: Shape,
  scope: Scope,
  context: SandboxContext,
): Promise<string | null> {
  const { database, signal } = context;
  const part = await surveyTranslated(sql, context);
  gate(part, context.limits);
  await context.sandbox.addFunctions(ownFunctionsIn(part));
  if (part.tables.some((table) => !isMounted(table.catalog_name) && whole.found.commonTables.length > 0))
    throw new FlightcaseError('invalid', 'it cannot read a table of the outer WITH.');
  requireMounted(part);
  const linked = await link(sql, whole, scope, context);
  const [row] = await database.rows<{ value: string | null }>(linked, { parameters, signal });
  return row?.value ?? null;
}

function isInformation({
  catalog_name: catalog = CATALOG,
  schema_name: schema = '',
  at_clause,
}: Node): boolean {
  return sameName(catalog, CATALOG) && sameName(schema, INFORMATION_SCHEMA) && !at_clause;
}

/** What it holds depends on the whole scope, so it stands in the query itself, and is not mounted. */
async function informationTable(table: Node, scope: Scope, context: SandboxContext): Promise<string> {
  const name = table.table_name ?? '';
  const sql = await informationSql(name, () => tablesOf(scope, context));
  return table.alias ? `(${sql})` : `(${sql}) AS ${identifier(name)}`;
}

/** In `flightcase.sales.bundle.amount` the catalog must go, since the engine knows it by another name. So must `information_schema`. */
function qualifierEdits({ expressions }: Survey, text: QueryText): Edit[] {
  return expressions.flatMap(({ node }) => {
    const names = node.column_names ?? [];
    let count = names.length >= 4 && sameName(names[0] ?? '', CATALOG) ? 1 : 0;
    if (names.length - count >= 3 && sameName(names[count] ?? '', INFORMATION_SCHEMA)) count++;
    if (count === 0) return [];
    const first = text.indexOf(node);
    return [text.span(first, first + 2 * count - 1, '')];
  });
}

function currentSchemaEdits({ expressions }: Survey, text: QueryText, scope: Scope): Edit[] {
  return expressions.flatMap(({ node }) => {
    if (node.function_name !== 'current_schema' || node.children) return [];
    const first = text.indexOf(node);
    let open = first;
    while (open < text.tokens.length && !isSymbol(text.tokens[open], '(')) open++;
    return [text.span(first, text.closing(open), `CAST(${literal(defaultSchemaOf(scope))} AS VARCHAR)`)];
  });
}

/** The gate has seen one statement, so these only stand around it, where they would keep it from being a subquery. */
function semicolonEdits(text: QueryText): Edit[] {
  return text.tokens.flatMap((token, i) => (isSymbol(token, ';') ? [text.span(i, i, ' ')] : []));
}
