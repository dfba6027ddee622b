// Planning is to run in a process of its own, so all that it is given and gives must survive a copy.
import { expect, test } from 'vitest';
import { readRows } from '../../server/arrow/values.js';
import { parseQuery } from '../../server/language/parser.js';
import { folder } from '../support/folder.js';
import { newServer, newSession } from './support.js';

/** A copy, after checking that it has lost nothing: no function, and no class. */
function sent<T>(value: T): T {
  const copy = structuredClone(value);
  expect(copy).toStrictEqual(value);
  return copy;
}

test('a query is gated, described and run through copies of plain data, even by another planning', async () => {
  process.chdir(folder({ 'a.csv': 'id,name\n1,Ann\n2,Bo\n' }));
  await (await newSession())("CREATE 'b'; ATTACH 'a.csv'; COMMIT 'Rows'");
  const [one, other] = await Promise.all(
    [1, 2].map(async () => (await newServer(['b'])).prepare('FROM bundle')),
  );
  const [first, second] = [one, other].map((prepared: any) => prepared.runner.planning);
  const pins = sent(one!.reads);
  expect(sent(await first.tables(pins))).toMatchObject([{ schema: 'b', name: 'bundle' }]);

  for (const [name, planning, rows] of [
    ['Ann', first, [[11n]]],
    ['Bo', first, [[12n]]],
    ['Bo', second, [[12n]]],
    ['Ann', second, [[11n]]],
  ] as const) {
    const query = sent(
      await first.gate(sent(parseQuery(`SELECT id + ? FROM bundle WHERE name = '${name}'`))),
    );
    const pinned = sent({ query, pins, defaultSchema: 'b', parameters: [10n], isRepeatable: true });
    const { casts } = sent(await planning.describe(pinned));
    expect(sent(await planning.parameterTypes(pinned, [undefined]))).toEqual([{ id: 'BIGINT' }]);
    const result = await planning.stream(pinned, casts);
    const read = [];
    for await (const frame of result) read.push(...readRows(sent(result.fields), structuredClone(frame)));
    expect(read).toEqual(rows);
  }
});
