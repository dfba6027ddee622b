import { createWriteStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import { basename, dirname, extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { FlightcaseError } from '../../../connectors/error.js';
import { isUrl } from '../../../connectors/schemes.js';
import { LocalStore } from '../../../connectors/stores/local.js';
import { counted } from '../../bundle/describe.js';
import type { Statement } from '../../change/statement.js';
import { writeParquet } from '../../executor/parquet.js';
import { EXPORTED_FORMATS } from '../../ingest/formats.js';
import type { FileCommand } from '../../language/commands/files.js';
import { parseQuery } from '../../language/parser.js';
import type { Writer } from '../../output/writer.js';
import { storedType } from '../../snapshot-sql/conversion.js';
import { enclosed, identifier } from '../../sql/quote.js';
import { formatType, mapType } from '../../sql/type.js';
import { soleSwitch } from './options.js';

/** Writes rows to a file. It appears whole or not at all, and takes the place of one that is there. */
export async function exportData(
  { path, options, query = 'SELECT * FROM bundle' }: Extract<FileCommand, { type: 'exportData' }>,
  statement: Statement,
): Promise<void> {
  const extension = extname(path).toLowerCase();
  const escapeFormulas = soleSwitch('EXPORT DATA', 'escape_formulas', options);
  const writer = EXPORTED_FORMATS.get(extension)?.writer;
  if (!writer) {
    const known = [...EXPORTED_FORMATS.keys()];
    const cure = `End it in ${known.slice(0, -1).join(', ')} or ${known.at(-1)}`;
    throw new FlightcaseError('invalid', `Cannot tell the format of ${path}. ${cure}.`);
  }
  if (isUrl(path)) {
    throw new FlightcaseError(
      'unsupported',
      'EXPORT DATA writes to a path on this machine. EXPORT BUNDLE and EXPORT DELTA can write to a URL.',
    );
  }
  const file = statement.session.bundle.scratch.newPath(extension);
  try {
    const write = writer === 'engine' ? undefined : await writer();
    const rows = await (write
      ? writeRows(query, (table) => write(table, { escapeFormulas }), file, statement)
      : writeByEngine(query, file, statement));
    await new LocalStore(dirname(path)).publish({ path: basename(path), hash: '' }, file);
    statement.notice(`Exported ${counted(rows, 'row')} to ${path}.`);
  } finally {
    await rm(file, { force: true });
  }
}

async function writeRows(
  query: string,
  writer: Writer,
  file: string,
  { session: { bundle }, signal }: Statement,
): Promise<number> {
  const queries = await bundle.queries();
  const gated = await queries.gate(parseQuery(query), signal);
  const rows = await queries.stream(gated, { editions: [bundle.edition] }, { signal });
  let count = 0;
  const counting = {
    fields: rows.fields,
    async *[Symbol.asyncIterator]() {
      for await (const frame of rows) {
        count += frame.rows;
        yield frame;
      }
    },
  };
  await pipeline(writer(counting), createWriteStream(file)).finally(() => rows.close());
  return count;
}

async function writeByEngine(
  query: string,
  file: string,
  { session: { bundle }, signal, progress }: Statement,
): Promise<number> {
  const queries = await bundle.queries();
  const scope = { editions: [bundle.edition] };
  const gated = await queries.gate(parseQuery(query), signal);
  const { columns } = await queries.describe(gated, scope, { signal });
  const items = columns.map(({ name, type }, i) => {
    // Left to itself, the engine would write a sum of integers as a double.
    const exact = mapType(type, (part) =>
      /^U?HUGEINT$/.test(part.id) ? { id: 'DECIMAL', precision: 38, scale: 0 } : part,
    );
    return `CAST(#${i + 1} AS ${storedType(formatType(exact))}) AS ${identifier(name)}`;
  });
  const options = { signal, onProgress: (fraction: number) => progress('Exporting', fraction) };
  const write = (sql: string): Promise<number> =>
    writeParquet(queries.database, `SELECT ${items.join(', ')} FROM ${enclosed(sql)}`, file, options);
  return queries.withPlan(gated, scope, write, signal);
}
