// Adds an Arrow stream that a client has sent to a pack, as ATTACH adds a file.
import { randomBytes } from 'node:crypto';
import { basename } from 'node:path';
import { FlightcaseError } from '../../connectors/error.js';
import { BASE_PACK, hasColumns, type Snapshot } from '../bundle/snapshot.js';
import { type Arrival, addArrivals } from '../change/arrival.js';
import { changeOnce } from '../change/change.js';
import { detach } from '../change/detach.js';
import { stageBlock } from '../change/new-block.js';
import type { Outcome, Statement } from '../change/statement.js';
import type { Transaction } from '../change/transaction.js';
import { named, sameName } from '../sql/name.js';

/** Where uploaded rows go. A table exists once it has columns. */
export interface Destination {
  /** `bundle`, or the name of a pack. */
  table: string;
  ifMissing: 'create' | 'fail';
  ifPresent: 'fail' | 'append' | 'replace';
}

/** The pack that takes the rows. Throws if the destination's conditions do not hold. */
export function packOf(snapshot: Snapshot, { table, ifMissing, ifPresent }: Destination): number {
  const pack = sameName(table, 'bundle') ? BASE_PACK : named(snapshot.packs, table)?.id;
  if (pack === undefined) {
    const cure = `Upload to bundle, or first run JOIN AS ${table} ON … to make a pack of that name`;
    throw new FlightcaseError('not_found', `There is no table ${table} to upload to. ${cure}.`);
  }
  const isPresent = hasColumns(snapshot, pack);
  if (isPresent && ifPresent === 'fail')
    throw new FlightcaseError('exists', `The table ${table} already exists. Append to it, or replace it.`);
  if (!isPresent && ifMissing === 'fail')
    throw new FlightcaseError('not_found', `The table ${table} has no columns yet. Create it first.`);
  return pack;
}

/** The affected rows are those in the file, before any rule has run. */
export function addUpload(path: string, destination: Destination, statement: Statement): Promise<Outcome> {
  const source = `upload-${randomBytes(6).toString('hex')}`;
  const isReplacing = destination.ifPresent === 'replace';
  const description = `${isReplacing ? 'Replace the rows with' : 'Attach'} ${source}`;
  return changeOnce(statement, description, async (transaction) => {
    const pack = packOf(transaction.snapshot, destination);
    const arrivals = await arrivalsOf(transaction, path, source);
    if (isReplacing) await detach(transaction, (_, holder) => holder === pack);
    await addArrivals(transaction, pack, arrivals);
    if (destination.ifPresent === 'append')
      transaction.redo = async (again) => void (await addArrivals(again, pack, arrivals));
    transaction.affectedRows = arrivals.reduce((sum, { file }) => sum + file.rows, 0);
  });
}

/**
 * Reads an upload into staged blocks. Its own hash would never be compared with anything, so the block's stands in
 * for it, which saves reading it twice.
 */
async function arrivalsOf(transaction: Transaction, path: string, source: string): Promise<Arrival[]> {
  const { bundle, signal } = transaction;
  const { ingest } = await import('../ingest/ingest.js');
  const tables = await ingest(
    { path, name: 'the upload', options: { format: 'arrow' } },
    {
      database: await bundle.reader(),
      scratch: bundle.scratch.make(),
      limits: bundle.configuration.limits,
      signal,
    },
  );
  const arrivals: Arrival[] = [];
  for (const table of tables) {
    const file = await stageBlock(transaction, table.path);
    const hash = basename(file.path, '.parquet');
    arrivals.push({ file, origin: { source, version: hash, sourceHash: hash }, notices: table.notices });
  }
  return arrivals;
}
