import { counted } from '../bundle/describe.js';
import { identifier } from '../sql/quote.js';
import { parquetNames, parquetRows } from './formats/parquet.js';
import type { Intake } from './intake.js';
import type { Sample } from './read-options.js';

const SYSTEM_RUN = 2048;
const MILLION = 1_000_000;

/**
 * Some of a table's rows, in their order. Rows are chosen by a hash of their number, so a file gives the same
 * ones every time; the engine's own seeded sampling does so only on one thread.
 */
export async function sampled(path: string, { size, unit, method }: Sample, intake: Intake): Promise<string> {
  const names = await parquetNames(path, intake);
  const numbered = `SELECT *, row_number() OVER () AS n FROM ${parquetRows(path, names.length)}`;
  let chosen: string;
  if (method === 'reservoir') {
    const [all] = await intake.rows<{ rows: bigint }>(`SELECT count(*) AS rows FROM (${numbered})`);
    const total = Number(all?.rows);
    const count = Math.min(total, unit === 'rows' ? size : Math.round((total * size) / 100));
    chosen = `n IN (SELECT n FROM range(1, ${total + 1}) AS numbers(n) ORDER BY hash(n), n LIMIT ${count}) ORDER BY n`;
  } else {
    chosen = `hash(${method === 'system' ? `n // ${SYSTEM_RUN} + 1` : 'n'}) % ${MILLION} < ${(size * MILLION) / 100}`;
  }
  intake.note(
    `Kept only a sample of ${unit === 'rows' ? `at most ${counted(size, 'row')}` : `${size}% of the rows`}.`,
  );
  const select = names.map((name, i) => `f${i} AS ${identifier(name)}`);
  return intake.write(`SELECT ${select.join(', ')} FROM (${numbered}) WHERE ${chosen}`);
}
