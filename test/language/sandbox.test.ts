import { afterAll, expect, test } from 'vitest';
import { Configuration } from '#dist/server/config/configuration.js';
import { checkExpression } from '#dist/server/language/stored-sql.js';
import { Session } from '#dist/server/session/session.js';

const session = new Session({ configuration: await Configuration.load() });

afterAll(() => session.close());

test('the gate adds no function to the engine, and the sandbox adds those that it names', async () => {
  const { sandbox } = await session.bundle.queries();
  const { database } = sandbox;
  const present = (names: string[]) =>
    database.rows(
      `SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_name IN ('${names.join("', '")}')`,
    );
  const { functions } = await checkExpression("similarity_score(initcap('a'), 'b')", {
    database,
    limits: session.configuration.limits,
  });
  expect(functions).toHaveLength(2);
  expect(await present(functions)).toEqual([]);
  await sandbox.addFunctions(functions);
  expect(await present(functions)).toHaveLength(2);
});
