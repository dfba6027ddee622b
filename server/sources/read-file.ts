import { hashFile } from '../../connectors/file-hash.js';
import type { Origin } from '../bundle/model.js';
import { byId } from '../bundle/snapshot.js';
import { type Arrival, matchColumns } from '../change/arrival.js';
import { columnsIn, type ParquetTable } from '../change/new-block.js';
import { heldType } from '../change/reconcile.js';
import type { Transaction } from '../change/transaction.js';
import { addPartition, type Partition } from '../edition/partition.js';
import type { InputFile } from '../ingest/contract.js';

/** An arrival whose table is not staged yet. */
export interface ReadTable extends Omit<Arrival, 'file'> {
  table: ParquetTable;
}

interface ReadSettings {
  isText(column: string): boolean;
  partition: Partition;
  /** The bundle will refer to the file, and not store its blocks. */
  isInPlace?: boolean;
  showsProgress?: boolean;
}

/** Tells whether a pack holds a file's column as text. */
export function textColumns({ snapshot }: Transaction, pack: number): (name: string) => boolean {
  return (name) => {
    const [column] = matchColumns(snapshot, pack, [name]);
    if (column?.type !== 'VARCHAR') return false;
    return (
      column.castAt !== undefined ||
      byId(snapshot.packs, pack).blocks.some((block) => heldType(block, column.id))
    );
  };
}

/** Reads a file on this machine into tables. It changes nothing, so several may run at once. */
export async function readFile(
  transaction: Transaction,
  file: InputFile,
  origin: Pick<Origin, 'source' | 'fetchedBy'> & { version?: string },
  { isText, partition, isInPlace, showsProgress }: ReadSettings,
): Promise<ReadTable[]> {
  const { bundle, signal, statement } = transaction;
  const { ingest } = await import('../ingest/ingest.js');

  const text = new Set<string>();
  const context = {
    database: await bundle.reader(),
    scratch: bundle.scratch.make(),
    limits: bundle.configuration.limits,
    signal,
    isText: (name: string) => isText(name) && Boolean(text.add(name)),
    onProgress: showsProgress
      ? (fraction: number) => statement.progress(`Reading ${file.name}`, fraction)
      : undefined,
  };
  const hashing = hashFile(file.path, signal);
  // If the file cannot be read, ingest says why.
  hashing.catch(() => {});
  const tables = await ingest(file, context);
  const sourceHash = await hashing;
  const read: ReadTable[] = [];
  for (const { path, entry, notices } of tables) {
    const version = origin.version ?? sourceHash;
    const whole = await addPartition(path, partition, context);
    read.push({
      table: { file: whole, columns: await columnsIn(transaction, whole) },
      origin: { ...origin, version, sourceHash, entry },
      notices,
      inPlace: isInPlace ? { options: file.options, text: [...text], partition } : undefined,
    });
  }
  return read;
}
