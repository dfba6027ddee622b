import { statSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { FlightcaseError } from '../../../connectors/error.js';
import type { Row } from '../../arrow/values.js';
import type { Block, Column } from '../../bundle/model.js';
import type { Edition } from '../../edition/edition.js';
import type { Database } from '../../executor/database.js';
import { valueName } from '../../snapshot-sql/scan-sql.js';
import { type Run, selectSql } from '../../snapshot-sql/table-sql.js';
import { identifier, literal, qualified } from '../../sql/quote.js';
import { newCatalog } from '../mounts.js';
import { blockKey, type Recipe } from './recipe.js';

/** A look-up scans one row group. These are a quarter of the usual size, which costs a scan nothing. */
const STORAGE = 'ROW_GROUP_SIZE 32768';
const HOUR_MS = 3_600_000;

export interface LoadOptions {
  /** The load is given up when it takes more than these bytes. */
  room: number;
  signal: AbortSignal;
}

/**
 * What readers see of some consecutive blocks, in the engine's own format. It never changes once it is loaded.
 *
 * It has a database file to itself. The engine compresses that as it writes, where a table in memory would first take
 * five times the room, and it can drop the pages when queries need the memory.
 */
export class HotTable {
  readonly name: string;
  bytes = 0;
  /** The queries and loads that read it. */
  users = 0;

  readonly #catalog = newCatalog();
  readonly #blocks: string[];

  /** `runs` tells where its rows come from: blocks, or other hot tables. */
  constructor(
    private readonly database: Database,
    private readonly file: string,
    private readonly recipe: Recipe,
    runs: readonly Run[],
  ) {
    this.name = qualified(this.#catalog, 'main', 'rows');
    this.#blocks = runs.flatMap(({ blocks }) => blocks.map(blockKey));
  }

  /** How many of the blocks it holds, counting from `start`: all of its own, or none. */
  covers({ key }: Recipe, blocks: readonly Block[], start: number): number {
    const isNext = (own: string, i: number): boolean =>
      start + i < blocks.length && blockKey(blocks[start + i] as Block) === own;
    return key === this.recipe.key && this.#blocks.every(isNext) ? this.#blocks.length : 0;
  }

  async load(
    { snapshot, bundle }: Edition,
    runs: readonly Run[],
    { room, signal }: LoadOptions,
  ): Promise<void> {
    const givingUp = new AbortController();
    const weigh = (): void => {
      this.bytes = statSync(this.file, { throwIfNoEntry: false })?.size ?? 0;
      if (this.bytes > room) givingUp.abort(new FlightcaseError('limit', 'It does not fit in --hot-tables.'));
    };
    const stop = (): void => givingUp.abort(signal.reason);
    const run = (sql: string): Promise<Row[]> =>
      this.database.rows(sql, { signal: givingUp.signal, onSlice: weigh });
    const { columns } = this.recipe;
    const fill = async (rows: string): Promise<void> => {
      await run(`CREATE TABLE ${this.name} AS ${rows}`);
      await run(`CHECKPOINT ${catalog}`);
      const zeros = negativeZeros(columns);
      if (
        zeros &&
        (await run(`SELECT ${zeros} FROM (${rows}) EXCEPT SELECT ${zeros} FROM ${this.name}`)).length > 0
      )
        throw new FlightcaseError('unsupported', "The engine's compression would turn -0.0 into 0.0.");
    };
    const catalog = identifier(this.#catalog);
    const timer = setTimeout(
      () => givingUp.abort(new FlightcaseError('timeout', 'Loading it has taken an hour.')),
      HOUR_MS,
    );
    signal.addEventListener('abort', stop);
    try {
      signal.throwIfAborted();
      await run(`ATTACH ${literal(this.file)} AS ${catalog} (${STORAGE})`);
      await bundle.files.using((paths) => selectSql(snapshot, columns, { paths, runs }), fill, signal);
      for (const { id } of this.recipe.indexed)
        await run(`CREATE INDEX ${identifier(`by${id}`)} ON ${this.name} (${valueName(id)})`);
      await run(`CHECKPOINT ${catalog}`);
      givingUp.signal.throwIfAborted();
    } catch (error) {
      await this.drop();
      throw error;
    } finally {
      clearTimeout(timer);
      signal.removeEventListener('abort', stop);
    }
  }

  /** Detaches the table and removes its file. No query may be reading it. */
  async drop(): Promise<void> {
    // If the engine fails here, as on a full disk, the file must still go.
    await this.database.tidy(`DETACH DATABASE IF EXISTS ${identifier(this.#catalog)}`).catch(() => {});
    await Promise.allSettled([this.file, `${this.file}.wal`].map((file) => rm(file)));
  }
}

/**
 * An aggregate that counts each column's -0.0 values, or undefined if no column can hold one. The engine's compression
 * takes 0.0 and -0.0 for one value, so a load compares the counts before and after.
 */
function negativeZeros(columns: readonly Column[]): string | undefined {
  const counts = columns.flatMap(({ id, type }) => {
    const value = valueName(id);
    if (/^(FLOAT|DOUBLE)$/.test(type)) return `count_if(${value} = 0 AND signbit(${value}))`;
    if (!/FLOAT|DOUBLE/.test(type)) return [];
    return `sum(len(regexp_extract_all(CAST(${value} AS VARCHAR), ${literal('-0\\.0\\b')})))`;
  });
  return counts.length > 0 ? `[${counts.join(', ')}]` : undefined;
}
