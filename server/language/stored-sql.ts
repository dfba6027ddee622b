// The gate for SQL that is kept in a bundle. It is checked when it is defined, and again before it
// runs, since a bundle can come from anyone.
import { FlightcaseError } from '../../connectors/error.js';
import { foldName, sameName } from '../sql/name.js';
import { enclosed } from '../sql/quote.js';
import { gateStored } from './gate.js';
import { ownFunctionsIn } from './own-functions.js';
import type { Node, ParseContext, Survey } from './syntax-tree.js';

/** What a piece of stored SQL needs. */
export interface Needs {
  /** Every name that may be a column's. */
  names: string[];
  /** The tables that it reads. */
  tables: string[];
  /** The functions of ours that it calls, which must be added to an engine before it runs there. */
  functions: string[];
  /** It looks at other rows than the one in hand. */
  wide: boolean;
}

const SELECT = 'SELECT ';

/** Checks one expression over a row of `bundle`, such as a condition. */
export async function checkExpression(sql: string, context: ParseContext): Promise<Needs> {
  // Text that parses both bare and in brackets cannot close the brackets that it is placed in.
  await gateStored(SELECT + sql, context, SELECT.length);
  const found = await gateStored(`${SELECT}(${sql}\n) FROM (SELECT 1)`, context, SELECT.length + 1);
  for (const { node, isNested } of found.expressions) {
    const isWholeRow = (node.class === 'STAR' && (!isNested || node.relation_name)) || isRowItself(node);
    const multiplies = !isNested && /^(unnest|unlist)$/i.test(node.function_name ?? '');
    if (isWholeRow || node.class === 'POSITIONAL_REFERENCE' || multiplies) {
      const hint = isRowItself(node) ? ' Write a column named bundle as bundle.bundle.' : '';
      throw new FlightcaseError(
        'invalid',
        `${sql} must name its columns, and give one value for each row.${hint}`,
      );
    }
  }
  return needsOf(found, []);
}

/** `to_json(bundle)` and `bundle.to_json()` would take the row with its dropped columns. */
function isRowItself({ class: kind, column_names, catalog, schema }: Node): boolean {
  const [name, other] = kind === 'COLUMN_REF' ? (column_names ?? []) : [schema, catalog];
  return typeof name === 'string' && sameName(name, 'bundle') && other === undefined;
}

/** Checks a query over `bundle` and the named views. `star` tells that it selects all of `bundle`'s columns, as they are. */
export async function checkQuery(
  sql: string,
  views: readonly string[],
  context: ParseContext,
): Promise<Needs & { star: boolean }> {
  const found = await gateStored(sql, context);
  await gateStored(`SELECT * FROM ${enclosed(sql)}`, context);
  const { select_list: [item, other] = [], from_table: from } = found.root;
  const isPlainStar =
    item?.class === 'STAR' &&
    !other &&
    Object.keys(item).every((key) => /^(class|type|query_location)$/.test(key));
  const star =
    isPlainStar &&
    from !== undefined &&
    found.tables.includes(from) &&
    sameName(from.table_name ?? '', 'bundle') &&
    !from.column_name_alias;
  return { ...needsOf(found, views), star };
}

function needsOf(found: Survey, views: readonly string[]): Needs {
  for (const table of found.tables) {
    const name = table.table_name ?? '';
    const isKnown = ['bundle', ...views].some((known) => sameName(known, name));
    if (isKnown && !table.schema_name && !table.catalog_name) {
      if (!table.at_clause) continue;
      throw new FlightcaseError(
        'denied',
        `SQL that is stored in a bundle cannot read ${name} at another version. Leave out AT (…).`,
      );
    }
    const full = [table.catalog_name, table.schema_name, name].filter(Boolean).join('.');
    const known = ['bundle', ...views].join(', ');
    throw new FlightcaseError(
      'denied',
      `SQL that is stored in a bundle cannot read ${full}. It can read ${known}, by that name alone.`,
    );
  }
  const nodes = found.expressions.map(({ node }) => node);
  if (nodes.some((node) => node.class === 'PARAMETER')) {
    throw new FlightcaseError('invalid', 'SQL that is stored in a bundle cannot have parameters.');
  }
  const names = [
    ...nodes.flatMap(namesIn),
    ...found.selects.flatMap(({ from_table }) => namesInFrom(from_table)),
  ];
  return {
    names: distinct(names.filter((name) => typeof name === 'string')),
    tables: distinct(found.tables.map((table) => table.table_name ?? '')),
    functions: ownFunctionsIn(found),
    wide: nodes.some((node) => node.class === 'SUBQUERY' || node.class === 'WINDOW'),
  };
}

/** In `name.lower()`, the column stands where a schema would. A star names those that it treats differently. */
function namesIn(node: Node): unknown[] {
  const listed = (member: string): Node[] => (node[member] as Node[] | undefined) ?? [];
  return [
    node.column_names,
    node.schema,
    node.catalog,
    node.exclude_list,
    listed('qualified_exclude_list').map(({ column }) => column),
    listed('replace_list').map(({ key }) => key),
    listed('rename_list').map(({ key }) => (key as Node).column),
  ].flat();
}

/** The columns of USING and of a PIVOT's GROUP BY, which are no expressions in the tree. */
function namesInFrom(from: Node | undefined): unknown[] {
  if (!from) return [];
  const inner = [from.left, from.right, from.source] as (Node | undefined)[];
  return [from.using_columns, from.groups, inner.flatMap(namesInFrom)].flat();
}

function distinct(names: string[]): string[] {
  return [...new Map(names.filter(Boolean).map((name) => [foldName(name), name])).values()];
}

/** What several pieces need between them. */
export function allNeeds(needs: readonly Needs[], names: readonly string[] = []): Needs {
  return {
    names: distinct([...names, ...needs.flatMap((need) => need.names)]),
    tables: distinct(needs.flatMap((need) => need.tables)),
    functions: [...new Set(needs.flatMap((need) => need.functions))],
    wide: needs.some((need) => need.wide),
  };
}
