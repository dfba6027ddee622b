import { expect, test } from 'vitest';
import { folder } from '../support/folder.js';
import { flightcase, sql } from '../support/in-process.js';

test('a data file in the place of a bundle is refused with the statement that reads it', async () => {
  const cwd = folder({ "ann's.csv": 'id\n1\n' });
  const { status, stderr } = await flightcase(['sql', "ann's.csv", '-c', 'FROM bundle'], { cwd });
  expect(status).toBe(1);
  const [, advice] = /which is a file\. .* (ATTACH .*)\.\n$/.exec(stderr)!;
  expect(await sql(cwd, `${advice}; FROM bundle`)).toEqual([[{ id: 1 }]]);
});
