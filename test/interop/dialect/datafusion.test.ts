import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { CASES, sampleSession } from '../../language/dialect/cases.js';
import { valueRows } from '../../language/dialect/cells.js';
import { DIFFERENCES, FAILS } from '../../language/dialect/differences.js';
import { SAMPLE_VIEW } from '../../language/dialect/sample.js';
import type { Run } from '../../query/support.js';
import { run as runProgram } from '../../support/command.js';
import { interopPython } from '../../support/tools.js';

let run: Run;
let answers: Map<string, string[][] | null>;

beforeAll(async () => {
  const statements = [SAMPLE_VIEW, ...CASES.map(({ sql }) => sql), ...DIFFERENCES.map(([sql]) => sql)];
  const { stdout, stderr, status } = await runProgram(
    interopPython(),
    [join(import.meta.dirname, 'oracle.py')],
    { input: JSON.stringify(statements) },
  );
  expect(status, stderr).toBe(0);
  const results = JSON.parse(stdout);
  answers = new Map(statements.map((sql, i) => [sql, results[i] && valueRows(results[i], 'NULL')]));
  run = await sampleSession();
});

test.each(CASES)('$text gives what current DataFusion gives', async ({ sql, fails }) => {
  const ours = await run(sql).then(
    ({ rows }) => valueRows(rows, 'NULL'),
    () => null,
  );
  expect(ours).toEqual(answers.get(sql));
  expect(ours === null).toBe(fails);
});

test.each(DIFFERENCES)('%s still differs in DataFusion as the manual says', (sql, _, theirs) => {
  expect(answers.get(sql)).toEqual(theirs === FAILS ? null : [[theirs]]);
});
