// The files that one statement brings in. They are read in parallel, and their columns must get the types that they
// would have if the files had been read one after another.
import { mkdir, rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { gate } from '../../connectors/stores/gate.js';
import { inParallel } from '../../connectors/stores/in-parallel.js';
import { type Arrival, matchColumns } from '../change/arrival.js';
import { type BlockFile, stageBlocks } from '../change/new-block.js';
import type { Transaction } from '../change/transaction.js';
import { parquetFiles } from '../snapshot-sql/scan-sql.js';
import { foldName, normalizeName } from '../sql/name.js';
import { identifier } from '../sql/quote.js';
import { formatType } from '../sql/type.js';
import { clearMarkers, markersIn } from './markers.js';
import { type ReadTable, textColumns } from './read-file.js';

export interface ReadFile {
  pack: number;
  tables: ReadTable[];
  /** Reads it once more, with more columns as text. Absent where the file has types of its own. */
  again?(isText: (column: string) => boolean): Promise<ReadTable[]>;
}

interface ColumnUse {
  file: ReadFile;
  read: ReadTable;
  name: string;
  isText: boolean;
}

/** One more than the cores, since reading a small file is mostly waiting for a worker. */
export const READS_AT_ONCE = availableParallelism() + 1;

export class FileBatch {
  readonly reading = gate(READS_AT_ONCE);
  /** The folder for downloads. */
  readonly scratch: string;

  /** Runs `use`, and then removes the downloads. */
  static async of<T>(transaction: Transaction, use: (batch: FileBatch) => Promise<T>): Promise<T> {
    const batch = new FileBatch(transaction);
    await mkdir(batch.scratch);
    return use(batch).finally(() => rm(batch.scratch, { recursive: true, force: true, maxRetries: 3 }));
  }

  private constructor(readonly transaction: Transaction) {
    this.scratch = transaction.bundle.scratch.newPath();
  }

  /** Stages the files of one pack, which are given in the order in which they join it. */
  async stage(files: readonly ReadFile[]): Promise<Map<ReadFile, Arrival[]>> {
    await this.#agreeOnText(files);
    await this.#agreeOnMarkers(files);
    const blocks = await stageBlocks(
      this.transaction,
      files.flatMap(({ tables }) => tables.map(({ table }) => table)),
    );
    let next = 0;
    const arrivalOf = ({ table: _, ...arrival }: ReadTable): Arrival => ({
      ...arrival,
      file: blocks[next++] as BlockFile,
    });
    return new Map(files.map((file) => [file, file.tables.map(arrivalOf)]));
  }

  #keyOf(name: string): string {
    return this.transaction.snapshot.normalized ? normalizeName(name) : foldName(name);
  }

  /** The files that each column occurs in, by the column's name in the form in which names are compared. */
  #uses(files: readonly ReadFile[]): Map<string, ColumnUse[]> {
    const columns = new Map<string, ColumnUse[]>();
    for (const file of files) {
      for (const read of file.tables) {
        for (const { name, type } of read.table.columns) {
          const uses = columns.get(this.#keyOf(name)) ?? [];
          columns.set(this.#keyOf(name), uses);
          uses.push({ file, read, name, isText: formatType(type) === 'VARCHAR' });
        }
      }
    }
    return columns;
  }

  /**
   * A column of only NA and its like is read as text. If the pack or another file has it in another type, it is made
   * NULL.
   */
  async #agreeOnMarkers(files: readonly ReadFile[]): Promise<void> {
    for (const uses of this.#uses(files).values()) {
      const guessed = uses.filter(({ file, isText }) => isText && file.again);
      const [first] = guessed;
      if (!first) continue;
      const [held] = matchColumns(this.transaction.snapshot, first.file.pack, [first.name]);
      const isTyped = (held && held.type !== 'VARCHAR') || uses.some(({ isText }) => !isText);
      if (isTyped && !textColumns(this.transaction, first.file.pack)(first.name))
        for (const { read, name } of guessed) await clearMarkers(this.transaction, read, name);
    }
  }

  /**
   * Where one file has a column as text, the files after it are read again so, or `1.50` would become `1.5`.
   * If that text is codes such as `007`, the files before it are too.
   */
  async #agreeOnText(files: readonly ReadFile[]): Promise<void> {
    const textIn = new Map<ReadFile, Set<string>>();
    for (const [key, uses] of this.#uses(files)) {
      const wasGuessed = ({ file, isText }: ColumnUse): boolean => !isText && file.again !== undefined;
      if (!uses.some(wasGuessed)) continue;
      for (const { file } of uses.slice(await this.#textStart(uses)).filter(wasGuessed))
        textIn.set(file, (textIn.get(file) ?? new Set<string>()).add(key));
    }
    await inParallel([...textIn], READS_AT_ONCE, this.transaction.signal, async ([file, keys]) => {
      const tables = (await file.again?.((name) => keys.has(this.#keyOf(name)))) ?? [];
      await Promise.all(file.tables.map(({ table }) => rm(table.file)));
      file.tables = tables;
    });
  }

  /**
   * The index in `uses` from which on a column must be read as text: that of the first file with real text in it, or
   * 0 if that text is codes such as `007`. A file that has only NULLs or NA in the column does not count.
   */
  async #textStart(uses: readonly ColumnUse[]): Promise<number> {
    for (const [index, { read, name, isText }] of uses.entries()) {
      if (!isText) continue;
      const column = identifier(name);
      const [found] = await this.transaction.rows<{ isCode: boolean | null }>(
        () =>
          `SELECT bool_and(TRY_CAST(${column} AS DOUBLE) IS NOT NULL) AS "isCode" FROM ${parquetFiles([read.table.file])} WHERE ${column} IS NOT NULL`,
      );
      if (found?.isCode) return 0;
      if (found?.isCode === false && (await markersIn(this.transaction, read, name)).length === 0)
        return index;
    }
    return uses.length;
  }
}
