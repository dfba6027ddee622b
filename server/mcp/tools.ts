// The tools. Every row that they give comes through `ToolCall.run`, and so through the gate.
import { z } from 'zod';
import { FlightcaseError } from '../../connectors/error.js';
import type { Snapshot } from '../bundle/snapshot.js';
import type { Edition } from '../edition/edition.js';
import type { CatalogTable } from '../query/catalog.js';
import { indexedColumns, textIndexes } from '../query/indexes/coverage.js';
import { enclosed, qualified } from '../sql/quote.js';
import { formatType } from '../sql/type.js';
import type { Answer } from './answer.js';
import type { ToolCall } from './tool-call.js';

export interface Tool {
  description: string;
  /** Its arguments besides `bundle`, which every tool takes. */
  input: z.ZodRawShape;
  run(input: never, call: ToolCall, answer: Answer): Promise<unknown> | unknown;
}

const DESCRIBED_ROWS = 3;
const DESCRIBED_COMMITS = 5;

function tool<Shape extends z.ZodRawShape>(
  description: string,
  input: Shape,
  run: (input: z.infer<z.ZodObject<Shape>>, call: ToolCall, answer: Answer) => Promise<unknown> | unknown,
): Tool {
  return { description, input, run };
}

/** No call gives more than `maxRows` rows, whatever it asks for. */
export function toolsOf(maxRows: number): Record<string, Tool> {
  const table = z.string().optional().describe('The table "bundle" (the default), or the name of a view.');
  const offset = z.int().nonnegative().default(0).describe('How many to leave out at the start.');
  const limit = (usual: number): z.ZodDefault<z.ZodNumber> =>
    z
      .int()
      .positive()
      .default(Math.min(usual, maxRows))
      .describe(`The most rows to return, up to ${maxRows}.`);
  const most = (asked: number): number => Math.min(asked, maxRows);

  return {
    describe: tool(
      'Start here. Tells all about a bundle in one call: what it holds, its size, its columns, views and text indexes, a few rows and its latest commits.',
      {},
      describe,
    ),

    query: tool(
      'Runs one read-only SQL query, in the dialect of PostgreSQL. The data is in the table "bundle" and its views; ' +
        "another bundle's is in NAME.bundle. Aggregate in SQL, since long results are cut.",
      {
        sql: z
          .string()
          .describe('Such as: SELECT region, sum(amount) FROM bundle WHERE year = $1 GROUP BY region'),
        parameters: z
          .array(z.union([z.string(), z.number(), z.boolean(), z.null()]))
          .optional()
          .describe('Values for $1, $2 and so on.'),
        limit: limit(100),
      },
      async (input, call, answer) => {
        const cure = `Narrow the query, page with ORDER BY and OFFSET, or set limit, up to ${maxRows}.`;
        await answer.rows('rows', await call.run(input.sql, input.parameters), most(input.limit), cure);
      },
    ),

    schema: tool(
      "Lists a table's columns, with their types and descriptions.",
      { table, offset },
      async (input, call, answer) => {
        const found = await call.table(input.table);
        // The catalog gives no columns for a view that cannot run, and the query says why.
        if (found.columns.length === 0)
          await (await call.run(`SELECT * FROM ${nameOf(found)} LIMIT 0`)).close();
        answer
          .set({ bundle: found.schema, table: found.name, sql: found.sql })
          .list('columns', columnsOf(found).slice(input.offset), 'Set offset to get the next ones.');
      },
    ),

    sample: tool(
      'Gives some rows of a table: its first, or a random choice.',
      {
        table,
        limit: limit(10),
        random: z.boolean().default(false).describe('Choose at random, which reads the whole table.'),
      },
      async (input, call, answer) => {
        // One more than fits, so that the answer tells when fewer are given than were asked for.
        const count = Math.min(input.limit, maxRows + 1);
        const choice = input.random ? `USING SAMPLE ${count} ROWS` : `LIMIT ${count}`;
        const rows = await call.run(`SELECT * FROM ${nameOf(await call.table(input.table))} ${choice}`);
        await answer.rows('rows', rows, most(input.limit), 'Use query to choose rows and columns.');
      },
    ),

    count: tool(
      "Counts a table's rows, or those that meet a condition.",
      { table, where: z.string().optional().describe("A SQL condition, such as: status = 'paid'") },
      async (input, call, answer) =>
        answer.set({ count: await countOf(await call.table(input.table), call, input.where) }),
    ),

    search: tool(
      "Finds the rows that best match some words, through one of the bundle's text indexes.",
      {
        query: z
          .string()
          .describe('The words to look for. Also +required -excluded "a phrase" column:word prefix* typo~1'),
        index: z.string().optional().describe('The text index to use, if the bundle has several.'),
        limit: limit(10),
      },
      async ({ query, index, limit: asked }, call, answer) => {
        const { snapshot, bundle } = call.edition;
        if (textIndexesOf(snapshot).length === 0) {
          const cure = 'Use query with ILIKE instead, or ask its owner to run CREATE TEXT INDEX';
          throw new FlightcaseError('not_found', `The bundle ${bundle.schema} has no text index. ${cure}.`);
        }
        const parameters = index === undefined ? [query] : [index, query];
        const found = `search(${parameters.map((_, i) => `$${i + 1}`).join(', ')})`;
        const rows = await call.run(
          `SELECT * FROM ${found} ORDER BY _score DESC LIMIT ${most(asked) + 1}`,
          parameters,
        );
        await answer.rows(
          'rows',
          rows,
          most(asked),
          `These match best. Set limit, up to ${maxRows}, for more.`,
        );
      },
    ),

    history: tool(
      "Lists a bundle's commits, newest first: version, time, author and message.",
      { limit: limit(20), offset },
      async (input, call, answer) => {
        const commits = (await call.edition.history()).toReversed().slice(input.offset);
        const cure = 'Set offset to get older ones.';
        answer.list('commits', commits.slice(0, most(input.limit)), cure);
        if (commits.length > most(input.limit))
          answer.cut(`There are ${commits.length - most(input.limit)} more commits. ${cure}`);
      },
    ),

    status: tool(
      'Tells which version of a bundle is being read and when it was committed, and names the other bundles.',
      {},
      async (_, call, answer) =>
        answer
          .set({
            ...headingOf(call.edition),
            last_commit: call.edition.version.past?.entry,
            read_only: true,
          })
          .list('bundles', (await call.editions()).map(headingOf), 'Name one as bundle to see its status.'),
    ),
  };
}

async function describe(_: unknown, call: ToolCall, answer: Answer): Promise<void> {
  const { snapshot } = call.edition;
  const [main, ...views] = (await call.tables()) as [CatalogTable, ...CatalogTable[]];
  const others = (await call.editions()).filter((edition) => edition !== call.edition);
  const viewsShown = views.map((view) => ({
    name: view.name,
    sql: view.sql,
    columns: view.columns.map(({ name }) => name),
  }));
  // Rows may need a plug-in that is not allowed to run. All else can still be told.
  const leaveOut = (error: unknown): undefined => {
    if (!(error instanceof FlightcaseError && error.code === 'denied')) throw error;
    answer.cut('Its rows may not be read. The tool sample tells why.');
  };
  const count = await countOf(main, call).catch(leaveOut);
  answer
    .set({ ...headingOf(call.edition), description: snapshot.description, rows: count })
    .list('columns', columnsOf(main), 'The tool schema lists the rest.', 0.7)
    .list('views', viewsShown, 'SHOW VIEWS, as a query, lists the rest.', 0.5)
    .list('text_indexes', textIndexesOf(snapshot), 'SHOW INDEXES, as a query, lists the rest.', 0.3)
    .list(
      'latest_commits',
      (await call.edition.history()).slice(-DESCRIBED_COMMITS).reverse(),
      'The tool history lists the rest.',
      0.3,
    )
    .list('other_bundles', others.map(headingOf), 'The tool status lists the rest.', 0.3);
  await call
    .run(`SELECT * FROM bundle LIMIT ${DESCRIBED_ROWS}`)
    .then((rows) => answer.rows('sample', rows, DESCRIBED_ROWS, 'Use query to choose columns.'))
    .catch(leaveOut);
}

function headingOf({ bundle, snapshot, version }: Edition): Record<string, unknown> {
  return { bundle: bundle.schema, name: snapshot.name, version: version.number };
}

/** Those that can be searched. */
function textIndexesOf(snapshot: Snapshot): { name: string; columns: string[] }[] {
  return textIndexes(snapshot)
    .map((index) => ({ name: index.name, columns: indexedColumns(snapshot, index).map(({ name }) => name) }))
    .filter(({ columns }) => columns.length > 0);
}

function nameOf({ schema, name }: CatalogTable): string {
  return qualified(schema, name);
}

function columnsOf({ columns }: CatalogTable): object[] {
  return columns.map(({ name, type, description }) => ({ name, type: formatType(type), description }));
}

/** The log often knows how many rows `bundle` has, and then no block is read or downloaded. */
function countOf(table: CatalogTable, call: ToolCall, where?: string): Promise<number> {
  if (table.kind === 'table' && !where)
    return call.number(`SELECT * FROM ${qualified(table.schema, 'bundle_info', 'count')}`);
  return call.number(`SELECT count(*) FROM ${nameOf(table)}${where ? ` WHERE ${enclosed(where)}` : ''}`);
}
