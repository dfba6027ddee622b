// Reads the queries of cases/. A line is an expression over `bundle`, or in queries.sql a whole query.
// Its comment may say that it `fails`, and that only `current` DataFusion answers it as we do.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { newSession, type Run } from '../../query/support.js';
import { folder } from '../../support/folder.js';
import { SAMPLE_CSV } from './sample.js';

const FOLDER = join(import.meta.dirname, 'cases');

export const CASES = readdirSync(FOLDER).flatMap((file) =>
  readFileSync(join(FOLDER, file), 'utf8')
    .trim()
    .split('\n')
    .map((line) => {
      const [text = '', notes = ''] = line.split(' -- ');
      const order = file === 'aggregates.sql' ? '' : ' ORDER BY id';
      const sql = file === 'queries.sql' ? text : `SELECT ${text} AS v FROM bundle${order}`;
      return { file, text, sql, fails: notes.includes('fails'), needsCurrent: notes.includes('current') };
    }),
);

export async function sampleSession(): Promise<Run> {
  const run = await newSession();
  await run(`ATTACH '${join(folder({ 'sample.csv': SAMPLE_CSV }), 'sample.csv')}'`);
  return run;
}
