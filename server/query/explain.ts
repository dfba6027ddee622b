// EXPLAIN plans a query against stand-ins: tables with the columns of the real ones and none of their rows,
// filters or files. So the plan can show nothing that a reader may not see.
import { FlightcaseError } from '../../connectors/error.js';
import { readRows } from '../arrow/values.js';
import { withoutSecrets } from '../engine/functions/names.js';
import type { Pointer } from '../engine/library.js';
import { Cursor } from '../executor/cursor.js';
import { linkFunctions } from '../functions/link.js';
import type { SandboxContext } from '../functions/sandbox.js';
import { WITHOUT_BLOCKS } from '../snapshot-sql/table-sql.js';
import { identifier, qualified } from '../sql/quote.js';
import { newCatalog, type Relation } from './mounts.js';
import type { Placer, Plan } from './planner.js';
import { readerText } from './reader-text.js';

interface Operator {
  name: string;
  children?: Operator[];
  extra_info?: Record<string, string | string[]>;
}

/** The operators of a query, one to a line, each below the one that it feeds. */
export async function explain(
  plan: (place: Placer) => Promise<Plan>,
  context: SandboxContext,
): Promise<string> {
  const { database, signal } = context;
  const catalog = newCatalog();
  const standIns = new Map<string, Relation>();
  const setUp = [`ATTACH ':memory:' AS ${identifier(catalog)}`, 'BEGIN'];
  const { sql } = await plan(async (relation) => {
    const { edition, name: table } = relation;
    const first = standIns.get(qualified(catalog, relation.schema, table)) ?? relation;
    const schema = first.edition === edition ? relation.schema : `${relation.schema}_${standIns.size}`;
    const name = qualified(catalog, schema, table);
    if (!standIns.has(name)) {
      const rows = await linkFunctions(relation.sql(WITHOUT_BLOCKS), edition, context.sandbox);
      setUp.push(
        `CREATE SCHEMA IF NOT EXISTS ${qualified(catalog, schema)}`,
        `CREATE TABLE ${name} AS SELECT * FROM (${rows}) LIMIT 0`,
        // An uncommitted row keeps the engine from knowing that the table is empty, and planning the query away.
        `INSERT INTO ${name} DEFAULT VALUES`,
      );
    }
    standIns.set(name, relation);
    return { name, release() {} };
  });

  return database.withConnection(async (connection) => {
    const run = (statements: string): Promise<void> =>
      database.pool.run('runScript', [connection, statements]);
    try {
      await run(setUp.join(';\n'));
      return (await operatorsOf(sql, connection, context))
        .flatMap((operator) => lines(operator, 0))
        .join('\n');
    } finally {
      // The connection goes back to be shared, and an interrupt can stop one try, but it comes only once.
      for (const statement of ['ROLLBACK', `DETACH DATABASE IF EXISTS ${identifier(catalog)}`])
        await run(statement).catch(() => run(statement).catch(() => {}));
    }
  }, signal);
}

async function operatorsOf(
  sql: string,
  connection: Pointer,
  { database }: SandboxContext,
): Promise<Operator[]> {
  const cursor = new Cursor(database.pool, connection, {});
  await cursor.start(`EXPLAIN (FORMAT json) ${sql}`);
  const rows = [];
  for await (const frame of cursor) rows.push(...readRows(cursor.fields, frame));
  const json = rows[0]?.[1];
  if (typeof json !== 'string') throw new FlightcaseError('internal', 'The engine gave no plan.');
  return JSON.parse(json);
}

function lines({ name, children = [], extra_info: details = {} }: Operator, depth: number): string[] {
  const facts = Object.entries(details)
    .filter(([key, value]) => key !== 'Estimated Cardinality' && key !== 'Type' && value.length > 0)
    .map(([key, value]) => `${key.toLowerCase()}=[${[value].flat().join(', ')}]`);
  const line = readerText(
    `${'  '.repeat(depth)}${name.trim()}${facts.length > 0 ? ': ' : ''}${facts.join(', ')}`,
  );
  return [
    withoutSecrets(line).replaceAll('__fc_', ''),
    ...children.flatMap((child) => lines(child, depth + 1)),
  ];
}
