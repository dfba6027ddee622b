import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { contentsOf, ingestPath } from '../../ingest/reading.js';
import { run } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { interopPython } from '../../support/tools.js';

const SCRIPT = fileURLToPath(new URL('files.py', import.meta.url));
const SHARED = fileURLToPath(new URL('../../../../shared/files', import.meta.url));

async function files(...args: string[]): Promise<string> {
  const { status, stdout, stderr } = await run(interopPython(), [SCRIPT, ...args]);
  expect(status, stderr).toBe(0);
  return stdout;
}

const block = async (path: string, options = {}) => (await ingestPath(path, basename(path), options))[0]!;
const read = async (path: string, options = {}) => contentsOf(await block(path, options));

function filesIn(directory: string, pattern: RegExp): string[] {
  const names = readdirSync(directory).filter((name) => pattern.test(name));
  expect(names.length).toBeGreaterThan(0);
  return names.map((name) => join(directory, name));
}

async function differences(paths: string[]): Promise<string> {
  const pairs = [];
  for (const path of paths) pairs.push([path, (await block(path)).path]);
  return files('compare', JSON.stringify(pairs));
}

describe('files from Python', () => {
  const made = folder();
  beforeAll(() => files('write', made));

  test('keep every value of every Arrow type, however they are packed and cut into batches', async () => {
    expect(await differences(filesIn(made, /^(same-|long)/))).toBe('');
  });

  test('keep values that the usual types would round in wider ones', async () => {
    const { rows, notices } = await read(join(made, 'wide.arrows'));
    expect(rows).toEqual([
      [
        `-0.${'1'.repeat(60)}`,
        '100 days 00:01:01',
        '-1500',
        '1 month 2 days 00:00:00.003',
        '-1 months 2 days 0.000000003 seconds',
        '1970-01-01 00:00:01.000000001',
        '00:00:01.000000001',
      ],
    ]);
    expect(notices.map((notice) => notice.split("'")[1])).toEqual(['brief', 'back', 'zoned']);
  });

  test('in Parquet are not rounded without a word, and get unique names', async () => {
    await expect(read(join(made, 'huge.parquet'))).rejects.toThrow('a decimal of 70 digits');
    expect((await read(join(made, 'zoned.parquet'))).notices).toEqual([
      expect.stringContaining('microsecond'),
    ]);
    expect(await read(join(made, 'names.parquet'))).toMatchObject({
      names: ['a', 'a_2', 'column'],
      rows: [['1', '2', '3']],
    });
  });

  test('in .xlsx give one table, whichever library, epoch and kind of string wrote them', async () => {
    for (const path of filesIn(made, /xlsx$/)) {
      expect(await read(path), path).toMatchObject({
        types: ['VARCHAR', 'BIGINT', 'DOUBLE', 'DATE', 'TIMESTAMP', 'TIME', 'BOOLEAN'],
        rows: [
          ['Zoë & <Co>', '3', '0.3', '2024-01-31', '2024-01-31 12:30:05', '06:15:00', 'true'],
          ['007', null, '1e-07', '1999-12-31', '2024-02-01 00:00:00', '23:59:59', 'false'],
        ],
        notices: [],
      });
    }
  });
});

// These files belong to others, so they lie beside the checkout rather than in it.
describe('the public test files', () => {
  if (!existsSync(SHARED)) {
    const reason = `there is no folder ${SHARED}`;
    // Not through `console`, which some reporters hide unless a test fails.
    process.stderr.write(
      `\nWARNING: csv-spectrum, parquet-testing, vega-datasets and the awkward files are NOT TESTED: ${reason}.\n\n`,
    );
    beforeEach(({ skip }) => skip(reason));
  }

  test('of csv-spectrum equal their JSON twins', async () => {
    for (const path of filesIn(join(SHARED, 'csv-spectrum/csvs'), /csv$/)) {
      const twin = JSON.parse(
        readFileSync(join(SHARED, 'csv-spectrum/json', `${basename(path, '.csv')}.json`), 'utf8'),
      );
      const { names, rows } = await read(path, { all_text: true });
      expect(
        rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]]))),
        path,
      ).toEqual(twin);
    }
  });

  test('of parquet-testing read as in pyarrow, or are refused by the name of their codec or encoding', async () => {
    const directory = join(SHARED, 'parquet-testing');
    const readable = filesIn(directory, /^(?!hadoop_lz4|byte_stream_split_extended).*parquet$/);
    expect(await differences(readable)).toBe('');
    await expect(block(join(directory, 'hadoop_lz4_compressed.parquet'))).rejects.toThrow('codec LZ4');
    await expect(block(join(directory, 'byte_stream_split_extended.gzip.parquet'))).rejects.toThrow(
      'BYTE_STREAM_SPLIT',
    );
  });

  test.each([
    ['seattle-weather.csv', 1461, 'DATE DOUBLE DOUBLE DOUBLE DOUBLE VARCHAR'],
    ['airports.csv', 3376, 'VARCHAR VARCHAR VARCHAR VARCHAR VARCHAR DOUBLE DOUBLE'],
    ['unemployment.tsv', 3218, 'BIGINT DOUBLE'],
    ['penguins.json', 344, 'VARCHAR VARCHAR DOUBLE DOUBLE BIGINT BIGINT VARCHAR'],
  ])('include %s, of %i rows', async (name, count, types) => {
    const table = await read(join(SHARED, 'vega-datasets', name));
    expect([table.rows.length, table.types.join(' '), table.notices]).toEqual([count, types, []]);
  });

  test.each([
    ['late-decimal', 'DOUBLE', ['1.5'], /^$/],
    ['long-id', 'DECIMAL(38,0)', ['12345678901234567890123'], /^$/],
    ['ambiguous-dates', 'BIGINT', ['1', '2'], /'d': kept as text.*date_format/],
    ['letter-codes', 'VARCHAR', ['T', 'F'], /^$/],
    ['decimal-comma', 'DOUBLE', ['1.5', '1234.5'], /decimal comma/],
    ['short-row', 'BIGINT', ['3', null, '8'], /line 3/],
  ])('include %s, whose last column is %s', async (name, type, last, notice) => {
    const { types, rows, notices } = await read(join(SHARED, 'awkward', `${name}.csv`));
    expect([types.at(-1), rows.slice(-last.length).map((row) => row.at(-1))]).toEqual([type, last]);
    expect(notices.join('\n')).toMatch(notice);
  });
});
