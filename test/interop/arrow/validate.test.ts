import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { END_OF_STREAM, frameIpc, schemaIpc } from '../../../server/arrow/frame.js';
import { joinChunks } from '../../../server/arrow/join.js';
import { chunkedTable } from '../../arrow/random-data.js';
import { EVERY_TYPE, everyTypeQuery } from '../../engine/every-type.js';
import { run } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { flightcase, sql } from '../../support/in-process.js';
import { arrowPython, interopPython } from '../../support/tools.js';

async function validate(files: string[]): Promise<any[]> {
  const { stdout, stderr, status } = await run(arrowPython(), [
    fileURLToPath(new URL('validate.py', import.meta.url)),
    ...files,
  ]);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

test("joined chunks of random types pass pyarrow's full validation", async () => {
  const root = folder();
  const tables = fc.sample(chunkedTable, { seed: 11, numRuns: 300 });
  const files = tables.map(({ fields, chunks }, i) => {
    const frames = joinChunks(fields, chunks, i % 2 ? 200 : undefined);
    writeFileSync(
      join(root, `${i}.arrows`),
      Buffer.concat([schemaIpc(fields), ...frames.flatMap(frameIpc), END_OF_STREAM]),
    );
    return join(root, `${i}.arrows`);
  });
  const expected = tables.map(({ rows, fields }) => ({
    rows: rows.length,
    nulls: fields.map(({ name }) => rows.filter((row) => row[name] === null).length),
  }));
  expect(await validate(files)).toMatchObject(expected);
});

test.each([0, 30_000])(
  '%i rows of every type reach pyarrow in plain types, as a stream and as a file',
  async (rows) => {
    const root = folder();
    writeFileSync(
      join(root, 'a.arrows'),
      (await flightcase(['sql', '--format', 'arrow', '-c', everyTypeQuery(rows)])).bytes,
    );
    await sql(root, `EXPORT DATA TO 'a.arrow' ${everyTypeQuery(rows)}`);
    const expected = {
      rows,
      types: EVERY_TYPE.map(([, type]) => type),
      nulls: EVERY_TYPE.map(() => rows / 3),
    };
    expect(await validate([join(root, 'a.arrows'), join(root, 'a.arrow')])).toEqual([expected, expected]);
  },
);

test('openpyxl finds text, numbers and dates in an exported workbook, and no formula', async () => {
  const root = folder();
  const query = `SELECT '=1+1' AS "=h", '007 <&>' AS code, 1.5 AS n, 12345678901234567890 AS id, DATE '2026-02-03' AS day,
    TIMESTAMP '2026-02-03 04:05:06' AS moment, true AS yes, NULL AS none`;
  await sql(root, `EXPORT DATA TO 'a.xlsx' ${query}`);
  const script = `import json, openpyxl
print(json.dumps([[[c.data_type, c.value] for c in row] for row in openpyxl.load_workbook('a.xlsx').active.rows], default=str))`;
  const { stdout, stderr } = await run(interopPython(), ['-W', 'error', '-c', script], {
    cwd: root,
  });
  expect(stderr).toBe('');
  const [header, row] = JSON.parse(stdout);
  expect(header[0]).toEqual(['s', '=h']);
  expect(row).toEqual([
    ['s', '=1+1'],
    ['s', '007 <&>'],
    ['n', 1.5],
    ['s', '12345678901234567890'],
    ['d', '2026-02-03 00:00:00'],
    ['d', '2026-02-03 04:05:06'],
    ['b', true],
    ['n', null],
  ]);
});
