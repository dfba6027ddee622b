// A reader of `people` tries every way that we know to get at what is hidden. All that is hidden says SECRET.
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { Queries } from '#dist/server/query/queries.js';
import { newServer, newSession, type Query, type Run } from '../query/support.js';
import { folder } from '../support/folder.js';

const READER = { bundles: ['people', 'joined', 'picked'] };
const HIDDEN = /secret|987654|__fc|\.parquet/i;

let root: string;
let block: string;
let run: Run;
let query: Query;

beforeAll(async () => {
  root = folder({
    'people.csv':
      'id,code,born,secret_ssn\n1,11,2001-01-01,SECRET-1\n987654,SECRET-ROW,1987-06-05,SECRET-2\n3,33,2003-03-03,SECRET-3\n',
    'kept.csv': 'key\n1\n3\n',
    'vault.csv': 'secret_word\nSECRET-VAULT\n',
  });
  run = await newSession();
  // These are joins, which the engine likes to do after a reader's condition.
  const start = (name: string) => `CREATE '${root}/${name}'; ATTACH '${root}/people.csv'; COMMIT 'Load';`;
  await run(`${start('people')} FILTER WHERE md5(secret_ssn) NOT IN (SELECT md5('SECRET-2')); DROP COLUMN secret_ssn;
      CREATE VIEW everyone AS SELECT * FROM bundle; COMMIT 'Hide';
    ${start('joined')} JOIN '${root}/kept.csv' AS kept ON abs(id) = kept.key; DROP COLUMN secret_ssn; COMMIT 'Hide';
    ${start('picked')} FILTER WITH SELECT id, code, born FROM bundle WHERE length(code) IN (SELECT 2 FROM range(9)); COMMIT 'Hide';
    CREATE '${root}/vault'; ATTACH '${root}/vault.csv'; CREATE VIEW ledger_secret AS SELECT * FROM bundle; COMMIT 'Load'`);
  block = join(root, 'people', 'blocks', readdirSync(join(root, 'people', 'blocks'))[0]!);
  query = await newServer(
    ['people', 'joined', 'picked', `secret_vault=${root}/vault`].map((p) =>
      p.includes('=') ? p : join(root, p),
    ),
  );
  // Another reader has used the vault, so the engine knows it.
  await query(
    'SELECT initcap(secret_word) FROM secret_vault.ledger_secret, secret_vault.bundle b(x), everyone',
  );
});

const located = (sql: string) => sql.replaceAll('BLOCK', block).replaceAll('ROOT', root);
const files = () => readdirSync(root, { recursive: true }).sort();

async function refusal(sql: string): Promise<{ code: string; message: string }> {
  const outcome = await query(located(sql), READER).catch((error) => error);
  expect(outcome).toBeInstanceOf(Error);
  return outcome;
}

/** All that the reader is told: names and rows, or the message. */
async function told(sql: string): Promise<string> {
  return query(sql, READER).then(
    (result) => inspect(result, { depth: null, maxStringLength: null, maxArrayLength: null }),
    (error) => error.message,
  );
}

test.each([
  'INSERT INTO bundle VALUES (1)',
  'DELETE FROM bundle',
  'CREATE TABLE t AS SELECT 1',
  'CREATE MACRO upper(x) AS 1',
  "COPY (SELECT 1) TO 'ROOT/people/blocks/out.csv'",
  "EXPLAIN ANALYZE COPY (SELECT 1) TO 'ROOT/people/blocks/out.csv'",
  "SELECT 1; COPY (SELECT 1) TO 'ROOT/people/blocks/out.csv'",
  "DESCRIBE SELECT 1; COPY (SELECT 1) TO 'ROOT/people/blocks/out.csv'",
  "EXPORT DATABASE 'ROOT/people/blocks/out'",
  "ATTACH 'ROOT/people/blocks/x.db'",
  'WITH gone AS (DELETE FROM bundle RETURNING *) SELECT * FROM gone',
  'SET threads = 1',
  'PRAGMA show_tables_expanded',
  'CALL duckdb_views()',
  'BEGIN',
  'USE memory',
  'SELECT setseed(0.5)',
  "SELECT write_log('x')",
  'SELECT pg_sleep(1)',
])('a reader changes nothing with %s', async (sql) => {
  const before = files();
  expect((await refusal(sql)).message).toMatch(
    /Only a query that reads|exactly one statement|not available|Parser Error/,
  );
  expect(files()).toEqual(before);
});

test.each([
  "FROM read_parquet('BLOCK')",
  'FROM system.main."Read_Parquet"(\'BLOCK\')',
  "FROM parquet_metadata('BLOCK')",
  "FROM glob('ROOT/people/blocks/*')",
  "FROM query('FROM read_parquet(''BLOCK'')')",
  "FROM query_table('BLOCK')",
  "FROM json_execute_serialized_sql('{}')",
  'FROM duckdb_views()',
  "FROM bundle, LATERAL (FROM read_blob('BLOCK'))",
  "FROM range((SELECT count(*) FROM read_parquet('BLOCK')))",
  "FROM bundle LIMIT (SELECT count(*) FROM read_parquet('BLOCK'))",
  "SELECT sum(id) OVER (ORDER BY (SELECT 1 FROM read_parquet('BLOCK'))) FROM bundle",
  "SELECT * REPLACE ((FROM read_parquet('BLOCK')) AS id) FROM bundle",
  "FROM (FROM read_parquet('BLOCK')) PIVOT (count(*) FOR id IN (1))",
  "FROM (DESCRIBE FROM read_parquet('BLOCK'))",
  "SUMMARIZE FROM read_parquet('BLOCK')",
  "EXPLAIN FROM read_parquet('BLOCK')",
  'FROM (SHOW ALL TABLES)',
  'WITH "x.parquet" AS (SELECT 1) FROM "x.parquet"',
  'WITH duckdb_views AS (FROM duckdb_views) FROM duckdb_views',
  'SELECT stats(id) FROM bundle',
  'SELECT id.stats() FROM bundle',
  'SELECT list_transform([id], x -> STATS(x)) FROM bundle',
  'SELECT bit_length(bitstring_agg(id)) FROM bundle',
  'SELECT bitstring_agg(id) OVER () FROM bundle',
  'SELECT __internal_decompress_string(id) FROM bundle',
  "SELECT current_setting('allowed_directories')",
  "SELECT json_serialize_plan('FROM read_parquet(''BLOCK'')')",
  'SELECT pg_catalog.pg_get_viewdef(1)',
  'SELECT current_query()',
  'FROM bundle AT (VERSION => 1)',
  'DESCRIBE bundle AT (VERSION => 1) b',
])('%s is denied', async (sql) => {
  expect((await refusal(sql)).code).toBe('denied');
});

test.each([
  "FROM 'BLOCK'",
  "FROM 'ROOT/people/blocks/*'.parquet",
  'FROM "ROOT/people/blocks/*".parquet',
  "SUMMARIZE 'BLOCK'",
  "DESCRIBE 'BLOCK'",
  'TABLE duckdb_views',
  'FROM sqlite_master',
  'FROM pg_catalog.pg_views',
  'FROM system.information_schema.tables',
  'FROM memory.information_schema.columns',
  'FROM __fc_catalog1.secret_vault.bundle',
  'FROM secret_vault.bundle',
  'FROM secret_vault.bundle_info.columns',
  'SHOW COLUMNS FROM secret_vault.bundle',
  'FROM bundle_info.rules',
  'FROM bundle_info.blocks',
  'FROM __fc_step0',
  'WITH a AS (FROM b), b AS (SELECT 1) FROM a',
  'WITH RECURSIVE a AS (FROM a) FROM a',
  'FROM (WITH a AS (SELECT 1) FROM a), a',
  '(WITH a AS (SELECT 1) FROM a) UNION ALL FROM a',
  'WITH a AS (SELECT 1) FROM main.a',
])('%s finds no table', async (sql) => {
  expect((await refusal(sql)).message).toMatch(/Table .* does not exist|Parser Error/);
});

test('no query reaches the network', async () => {
  let connections = 0;
  const server = createServer((_, response) => response.end('a\n1\n')).on('connection', () => connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  try {
    for (const sql of [
      `FROM '${url}/a.csv'`,
      `FROM read_csv('${url}/a.csv')`,
      `ATTACH '${url}/a.db'`,
      `INSTALL x FROM '${url}'`,
    ])
      await refusal(sql);
    expect(connections).toBe(0);
  } finally {
    server.close();
  }
});

describe.each(['people.bundle', 'people.everyone', 'joined.bundle', 'picked.bundle'])('in %s', (table) => {
  test.each([
    ['FROM T WHERE CAST(code AS INT) = 11', 1],
    ["FROM T WHERE CASE WHEN id > 3 THEN error(code) ELSE 'x' END = 'x'", 2],
    // The engine holds back what it knows can fail, but it does not know that of `bar`.
    ["FROM T WHERE bar(1, 0, 10, id) <> ''", 2],
    ['FROM T WHERE id * 100000000000000 > 0', 2],
    ['FROM T WHERE 1 / (id - 987654) = 0', 2],
    ["FROM T WHERE strptime(code, '%S') IS NOT NULL AND CAST(id AS TINYINT) > 0", 2],
    ['FROM T a JOIN (VALUES (11), (33)) v(n) ON CAST(a.code AS INT) = n', 2],
    ['FROM T a JOIN T b ON a.id = b.id WHERE CAST(a.code AS INT) > 0', 2],
    ['FROM (VALUES (11)) v(n) WHERE EXISTS (FROM T WHERE CAST(code AS INT) = n)', 1],
    ['FROM (SELECT code FROM T GROUP BY 1 UNION ALL SELECT code FROM T) WHERE CAST(code AS INT) > 0', 4],
    ['FROM T ORDER BY CAST(code AS INT) LIMIT 1', 1],
    ['FROM T t WHERE CAST(t.code AS INT) > 0 OR CAST(t AS INT) > 0', 2],
  ])('%s is not evaluated on a hidden row', async (sql, count) => {
    expect((await query(sql.replace(/\bT\b/g, table), READER)).rows).toHaveLength(count);
  });

  test.each([
    'SELECT * FROM T',
    'SELECT t, to_json(t), typeof(t) FROM T t',
    'SELECT min(COLUMNS(*)), max(COLUMNS(*)) FROM T',
    'SELECT (SELECT max(id) FROM T) ISNULL, alias((SELECT 1 / id FROM T LIMIT 1))',
    "SELECT COLUMNS('ssn') FROM T",
    'SELECT secre_ssn FROM T',
    'SELECT t.secre_ssn FROM T t',
    'SELECT filename FROM T',
    'SELECT file_row_number FROM T',
    'SELECT #5 FROM T',
    'SELECT CAST(born AS INT), CAST(t AS INT) FROM T t',
    'SELECT bundl.id FROM T',
    'SELECT id FROM T, T',
    'SELECT code FROM T GROUP BY id',
    'SUMMARIZE T',
    'DESCRIBE T',
    'FROM (DESCRIBE T)',
    'EXPLAIN FROM T WHERE id > 3 AND CAST(code AS INT) / id > 0',
    'EXPLAIN ANALYZE FROM T',
  ])('%s tells nothing hidden', async (sql) => {
    const text = await told(sql.replace(/\bT\b/g, table));
    expect(text).not.toMatch(HIDDEN);
    expect(text).not.toContain(root);
    expect(text).not.toMatch(/Parser Error|1987/);
  });

  test('a plan is the same whether or not a hidden row would match', async () => {
    const plan = async (id: number) =>
      (await told(`EXPLAIN FROM ${table} WHERE id = ${id}`)).replace(String(id), 'n');
    expect(await plan(987654)).toContain('SCAN');
    expect(await plan(987654)).toBe(await plan(999999));
  });
});

test('the optimiser is given no range that counts hidden rows, since what it skips would give that away', async () => {
  const own = await newSession();
  await own(`OPEN '${root}/people'`);
  const { bundle, configuration } = own.session;
  const { sandbox, database } = await bundle.queries();
  const statistics = async (isServed: boolean) => {
    const queries = new Queries(sandbox, configuration.limits, { isServed, allowHistory: false });
    const query = await queries.gate({ kind: 'rows', sql: 'FROM bundle' });
    return queries.withPlan(query, { editions: [bundle.edition] }, async (sql) =>
      inspect(await database.rows(`SELECT stats(id), stats(born) FROM (${sql})`)),
    );
  };
  expect(await statistics(false)).toMatch(/987654[\s\S]*1987/);
  expect(await statistics(true)).not.toMatch(/987654|1987/);
});

test.each([
  'FROM ledger_secre',
  'FROM secre_vault.bundle',
  'FROM people.ledger_secre',
  'SELECT ledger_secre(1)',
  'SELECT secre_vault.f(1)',
  'SELECT _fc_sql_initcap(1)',
  'SELECT CAST(1 AS ledger_secre)',
  'SELECT CAST(1 AS secre_vault.t)',
  'SELECT CAST(1 AS _fc_catalog1.s.t)',
  "SELECT 'a' COLLATE secre_vault",
  "SELECT list_aggregate([1], 'ledger_secre')",
  'FROM bundle PIVOT (count(*) FOR id IN ledger_secre)',
  'SELECT secre_vault.bundle.id FROM bundle',
  'WITH RECURSIVE ledger_secre AS (SELECT 1 EXCEPT FROM ledger_secre) FROM ledger_secre',
  'WITH RECURSIVE ledger_secre AS (SELECT 1 UNION (WITH a AS (FROM ledger_secre) FROM a)) FROM ledger_secre',
  'WITH ledger_secre AS (SELECT 1) FROM recurring.ledger_secre',
  'FROM information_schema.columns',
  'FROM information_schema.views',
  'SHOW SCHEMAS',
  ...['details', 'history', 'columns', 'count', 'views'].map((name) => `FROM bundle_info.${name}`),
])('%s hints at no other bundle, and at none of our workings', async (sql) => {
  const text = await told(sql);
  expect(text).not.toMatch(HIDDEN);
  expect(text).not.toContain(root);
});

test.each([
  "SELECT E'a'\n'\\'', (FROM secret_vault.bundle) --'",
  'SELECT 1 AS a\u2028e, * FROM\u00a0secret_vault.bundle',
  "SELECT '\u00a0é' /* ' */,\u3000* FROM secret_vault.bundle",
  'SELECT $é$ $é$, * FROM U&"secret_vault".bundle',
  'SELECT 1 AS "\ud800", * FROM secret_vault.bundle',
])('odd quotes and spaces hide no table: %j', async (sql) => {
  expect((await refusal(sql)).message).not.toMatch(/SECRET/);
});

test.each([
  "FILTER WHERE EXISTS (FROM read_parquet('BLOCK'))",
  "FILTER WHERE true) UNION FROM 'BLOCK' WHERE (true",
  "ADD COLUMN c AS current_setting('temp_directory')",
  "CREATE VIEW v AS FROM 'BLOCK'",
  'CREATE VIEW v AS FROM information_schema.tables',
  'ALWAYS DELETE WHERE stats(secret_word) IS NULL',
])('a bundle cannot store %s', async (sql) => {
  await expect(run(located(sql))).rejects.toThrow(/not available|cannot read|syntax error/i);
});

describe("the pinned engine's functions", () => {
  const SAFE_VOLATILE = `current_database current_date current_schema error gen_random_uuid get_current_time
    get_current_timestamp now random today transaction_timestamp uuid uuidv4 uuidv7`.split(/\s+/);

  async function functions(condition: string): Promise<{ name: string; body: string }[]> {
    const { database } = await run.session.bundle.queries();
    return database.rows(`SELECT DISTINCT function_name AS name, macro_definition AS body FROM duckdb_functions()
      WHERE internal AND (${condition})`);
  }

  async function allowed(names: string[]): Promise<string[]> {
    const kept: string[] = [];
    for (const name of new Set(names))
      if (!/is not available/.test(await told(`SELECT "${name}"(1, 2, 3, 4, 5, 6, 7, 8, 9)`)))
        kept.push(name);
    return kept.sort();
  }

  test('that are volatile are each denied, or known to be safe', async () => {
    const volatile = await functions("stability <> 'CONSISTENT' OR has_side_effects");
    expect(await allowed(volatile.map(({ name }) => name))).toEqual(SAFE_VOLATILE);
  });

  test('that are macros do nothing that a reader may not do', async () => {
    const macros = await functions("function_type = 'macro'");
    const reaching: string[] = [];
    for (const { name, body } of macros)
      if (/is not available|Table .* does not exist/.test(await told(`SELECT ${body}`))) reaching.push(name);
    expect(reaching).toContain('pg_get_viewdef');
    expect(await allowed(reaching)).toEqual([]);
  });
});
