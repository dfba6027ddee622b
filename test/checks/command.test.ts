import { beforeAll, expect, test } from 'vitest';
import { folder } from '../support/folder.js';
import { flightcase, sql } from '../support/in-process.js';
import { rules } from './orders.js';

const cwd = folder({
  'notes.csv': 'id,note\n1,fine\n2,"<b>*x*</b> | `y` [z](http://example.com)\n\u001b[31m"\n',
  'good.yaml': rules('is_unique: id').yaml,
  'bad.yaml': rules('is_unique: id', 'has_max_length: { column: note, lte: 4, name: "a | b" }').yaml,
  'soft.yaml': 'checks: [{ name: soft, level: warning, rules: [has_size: { gt: 2 }] }]',
  'typo.yaml': rules('is_unique: di').yaml,
});
const check = (...args: string[]) => flightcase(['check', ...args], { cwd });

beforeAll(() =>
  sql(
    cwd,
    "CREATE 'notes'; ATTACH 'notes.csv'; COMMIT 'Data'; IMPORT CHECKS FROM 'good.yaml'; COMMIT 'Guard'",
  ),
);

test('check runs the stored checks, and a warning does not fail it', async () => {
  expect(await check('notes')).toMatchObject({
    status: 0,
    stdout: 'basics, on bundle\n  PASS  is_unique(id): 1\n\nPassed. 1 rule: 1 passed.\n',
  });
  expect(await check('notes', 'soft.yaml')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('WARN  has_size: measured 2, expected > 2'),
  });
});

test('a failure exits with 1, and the rows that it shows cannot command the terminal', async () => {
  const { status, stdout } = await check('notes', 'bad.yaml');
  expect(status).toBe(1);
  expect(stdout).toContain(String.raw`2  | <b>*x*</b> | ${'`y`'} [z](http://example.com)\n\u001b[31m`);
  expect(stdout).toMatch(/\nFailed\. 2 rules: 1 passed, 1 error\.\n$/);
});

test('the JSON report has a result for each rule', async () => {
  const { status, stdout } = await check('notes', 'bad.yaml', '--format', 'json');
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    passed: false,
    version: 2,
    results: [
      { rule: 'is_unique(id)', status: 'passed', value: 1 },
      {
        status: 'failed',
        value: 46,
        expected: '<= 4',
        file: 'bad.yaml',
        line: 5,
        sample: { columns: ['id', 'note'] },
      },
    ],
  });
});

test('the Markdown report keeps text as text', async () => {
  const { stdout } = await check('notes', 'bad.yaml', '--format', 'markdown');
  expect(stdout).toContain(
    '| FAIL | `basics` | `bundle` | `has_max_length(note) "a \\| b"` | `46` | `<= 4` |',
  );
  expect(stdout).toContain('| `2` | ``<b>*x*</b> \\| `y` [z](http://example.com)\\n\\u001b[31m`` |');
});

test('CHECK prints its rows, and then stops the script if a rule has failed', async () => {
  const script = "CHECK; CHECK FROM 'bad.yaml'; SELECT 'not reached'";
  const { status, stdout, stderr } = await flightcase(['sql', 'notes', '--format', 'json', '-c', script], {
    cwd,
  });
  const statuses = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).map((row: any) => row.status));
  expect(statuses).toEqual([['passed'], ['passed', 'failed']]);
  expect(stderr).toMatch(/^Error: 1 rule failed\./);
  expect(status).toBe(1);
});

test.each([
  [['notes', 'typo.yaml'], 1, /typo\.yaml, line 4: There is no column di/],
  [['notes', 'absent.yaml'], 1, /Cannot read the suite absent\.yaml: there is no such file/],
  [['notes', '--at', '1'], 1, /The bundle has no checks/],
  [['notes', '--format', 'xml'], 2, /Allowed choices/],
])('check %j is refused', async (args, status, message) => {
  expect(await check(...args)).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
});
