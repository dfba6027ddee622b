// Plans the calls of search() and more_like_this() in a reader's query. Each becomes a view of its own, since SQL
// that stood in the query itself could be quoted back to the reader, with the bundle's filters and paths.

import { FlightcaseError } from '../../../../connectors/error.js';
import type { Edition } from '../../../edition/edition.js';
import type { SandboxContext } from '../../../functions/sandbox.js';
import type { Edit } from '../../../language/rewrite.js';
import type { Node } from '../../../language/syntax-tree.js';
import { PRIVATE_PREFIX, SEARCHED_SNIPPET, type Searched } from '../../../search/functions/definitions.js';
import { leavesOf, type SearchQuery } from '../../../search/query/resolve.js';
import { foldName, named } from '../../../sql/name.js';
import { literal } from '../../../sql/quote.js';
import {
  argumentValue,
  callOf,
  type Planning,
  replaceCall,
  type TableCall,
  writtenValue,
} from '../../arguments.js';
import type { Placed, Relation } from '../../mounts.js';
import { likeOptions, queryLike } from './like-this.js';
import { noRowsSql, type RowsSql, Search, searchColumns } from './search.js';
import { tieEdits, wantedRows } from './wanted-rows.js';

export interface SearchPlanning extends Planning {
  context: SandboxContext;
  /**
   * False for a query that is only described: then only its columns are wanted, and parameters may have no values
   * yet.
   */
  isRun: boolean;
  editionOf(call: Node): Promise<Edition>;
  place(relation: Relation): Promise<Placed>;
  /** What the plan must free is added to these. */
  releases: (() => void)[];
}

interface Asked {
  search: Search;
  query: SearchQuery;
}

/** The most searches in one query, since each takes time to plan. */
const MAX_SEARCHES = 16;

let views = 0;

/** Adds the edits that put each call's rows in its place. */
export async function planSearches(nodes: readonly Node[], planning: SearchPlanning): Promise<void> {
  const { found, text, edits, releases } = planning;
  if (nodes.length > MAX_SEARCHES)
    throw new FlightcaseError(
      'limit',
      `A query can search ${MAX_SEARCHES} times. Join some of the searches with OR.`,
    );
  // A search in another's argument must be planned first, and its bracket closes first.
  const calls = nodes.map((node) => callOf(node, text)).sort((a, b) => a.close - b.close);
  for (const call of calls.filter(({ first }, i) => first !== calls[i - 1]?.first)) {
    const edition = await planning.editionOf(call.node);
    const { snapshot, bundle } = edition;
    const asked = await askedBy(call, edition, planning);
    const columns = searchColumns(snapshot).map(({ name }) => name);
    const most = wantedRows(found, call.node, columns, planning.parameters);
    if (most !== undefined && planning.isRun) edits.push(...tieEdits(found, text));
    const sql: RowsSql =
      asked && planning.isRun ? await asked.search.rows(asked.query, most) : () => noRowsSql(snapshot);
    const name = `${call.name}${PRIVATE_PREFIX}${++views}`;
    const placed = await planning.place({ edition, schema: bundle.schema, name, sql, isTransient: true });
    releases.push(placed.release);
    edits.push(...replaceCall(call, placed.name, text, 'VARCHAR'));
    if (calls.length === 1) edits.push(...(await snippetEdits(asked, planning)));
  }
}

/** The search and the query that a call asks for. Undefined if its text or index is NULL, or is not known yet. */
async function askedBy(
  call: TableCall,
  edition: Edition,
  planning: SearchPlanning,
): Promise<Asked | undefined> {
  const isLike = call.name === 'more_like_this';
  const positional = call.args.filter(({ name }) => name === undefined);
  if (positional.length < 1 || positional.length > 2 || (!isLike && positional.length < call.args.length)) {
    const what = isLike ? 'text' : 'query';
    throw new FlightcaseError(
      'invalid',
      `Write ${call.name}('${what}') or ${call.name}('index', '${what}').`,
    );
  }
  if (call.node.with_ordinality && call.node.with_ordinality !== 'WITHOUT_ORDINALITY')
    throw new FlightcaseError(
      'invalid',
      'For the rank of a row, select row_number() OVER (ORDER BY _score DESC).',
    );
  const values: (string | null)[] = [];
  for (const argument of call.args)
    values.push(
      planning.isRun
        ? await argumentValue(argument, planning)
        : (writtenValue(argument, planning.text) ?? null),
    );
  const options = likeOptions(
    new Map(call.args.flatMap(({ name }, i) => (name ? [[name, values[i] ?? null]] : []))),
  );
  const [text = null, index] = values.filter((_, i) => call.args[i]?.name === undefined).reverse();
  if (index === null) return undefined;

  const search = new Search(edition, index, planning.context);
  planning.releases.push(() => search.release());
  if (text === null || (isLike && !planning.isRun)) return undefined;
  return { search, query: isLike ? await queryLike(search, text, options) : await search.read(text) };
}

/** Tells each `snippet(…)` of the query what was searched for, in its column if it names one. */
async function snippetEdits(
  asked: Asked | undefined,
  { found, text, context }: SearchPlanning,
): Promise<Edit[]> {
  const snippets = found.expressions
    .map(({ node }) => node)
    .filter((node) => foldName(node.function_name ?? '') === 'snippet' && !node.schema && node.children);
  if (snippets.length > 0) await context.sandbox.addFunctions([SEARCHED_SNIPPET]);
  const leaves = asked ? leavesOf(asked.query, true).filter((leaf) => leaf.kind === 'text') : [];
  return snippets.map((node) => {
    const column = named(asked?.search.columns ?? [], node.children?.[0]?.column_names?.at(-1) ?? '');
    const matches = leaves.filter((leaf) => !column || leaf.column === column.id).map(({ match }) => match);
    const searched: Searched = { tokenizer: asked?.search.index.tokenizer ?? { name: 'simple' }, matches };
    const encoded = PRIVATE_PREFIX + Buffer.from(JSON.stringify(searched)).toString('hex');
    const { first, open } = callOf(node, text);
    return text.span(first, open, `${SEARCHED_SNIPPET}(${literal(encoded)}, `);
  });
}
