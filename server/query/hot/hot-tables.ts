// Loads the bundles that are queried again and again into tables of the engine, one at a time and in the background.
// A version is read as runs of blocks, each from a hot table or else from Parquet, so a new block is loaded alone and
// nothing waits for a load. Only the newest version of a bundle causes loads, and keeps tables alive.
import { messageOf } from '../../../connectors/error.js';
import type { Block } from '../../bundle/model.js';
import { baseBlocks, rowsIn } from '../../bundle/snapshot.js';
import type { BundleHandle, Edition } from '../../edition/edition.js';
import type { Scratch } from '../../edition/scratch.js';
import type { Database } from '../../executor/database.js';
import type { Run } from '../../snapshot-sql/table-sql.js';
import { FROM_BLOCKS, type HeldRuns } from '../access.js';
import { HotTable } from './hot-table.js';
import { recipeOf } from './recipe.js';

interface Heat {
  tables: HotTable[];
  /** The newest edition that a query has read. Its stored SQL has passed the gate. */
  edition: Edition;
  queries: number;
  usedAt: number;
  /** No load begins before this. */
  restsUntil: number;
  isForgotten?: boolean;
}

interface HotRun extends Run {
  hot?: HotTable;
}

const HOT_FROM_QUERIES = 2;
/** A bundle that nobody has read for this long gives way to one that is wanted. */
const IDLE_MS = 60_000;
/** After a load that failed, the next waits this many times as long as it took, and at least `IDLE_MS`. */
const REST_AFTER_FAILURE = 20;
/** With more tables than this, a bundle's smaller ones are merged. */
const FEW_TABLES = 4;

export class HotTables {
  readonly #heats = new Map<BundleHandle, Heat>();
  /** Bundles that wait for a load, after the one that has it. */
  readonly #queue = new Set<Heat>();
  /** Tables that no new query gets. Each is dropped when its last user has left. */
  readonly #retired = new Set<HotTable>();
  readonly #closing = new AbortController();
  #working: Promise<void> = Promise.resolve();

  constructor(
    private readonly database: Database,
    private readonly scratch: Scratch,
    private readonly budget: number,
    private readonly notice: (message: string) => void,
  ) {}

  get bytes(): number {
    return [...this.#heats.values()].reduce((sum, { tables }) => sum + bytesOf(tables), 0);
  }

  /** The bundles that are being loaded, or wait for that. */
  get loads(): number {
    return this.#queue.size;
  }

  use(edition: Edition, isRun: boolean): HeldRuns {
    const { bundle } = edition;
    if (!bundle.newest || this.budget === 0) return FROM_BLOCKS(edition, isRun);
    const heat = this.#heats.get(bundle) ?? { tables: [], edition, queries: 0, usedAt: 0, restsUntil: 0 };
    this.#heats.set(bundle, heat);
    const runs = runsOf(edition, heat.tables);
    const release = this.#hold(runs);
    if (!isRun || edition !== bundle.newest) return { runs, release };
    Object.assign(heat, { edition, queries: heat.queries + 1, usedAt: performance.now() });
    this.#keepOnly(heat, runs);
    return {
      runs,
      // Only now, so that a query does not share the processor with a load of its own making.
      release: () => {
        release();
        if (heat.queries >= HOT_FROM_QUERIES && recipeOf(edition) && nextLoad(runs)) this.#enqueue(heat);
      },
    };
  }

  /** Drops a bundle's tables, each when its last query has ended. */
  forget(schema: string): void {
    for (const [bundle, heat] of this.#heats) {
      if (bundle.schema !== schema) continue;
      this.#heats.delete(bundle);
      heat.isForgotten = true;
      this.#keepOnly(heat, []);
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#working;
  }

  #enqueue(heat: Heat): void {
    if (this.#queue.has(heat) || performance.now() < heat.restsUntil) return;
    this.#queue.add(heat);
    this.#working = this.#working.then(async () => {
      while (!this.#closing.signal.aborted && (await this.#loadNext(heat)));
      this.#queue.delete(heat);
    });
  }

  /** Tells whether it has loaded a table. Never fails: whatever goes wrong, the blocks are still there. */
  async #loadNext(heat: Heat): Promise<boolean> {
    const { edition } = heat;
    const [recipe, runs] = [recipeOf(edition), nextLoad(runsOf(edition, heat.tables))];
    if (!recipe || !runs || heat.isForgotten) return false;
    const replaced = runs.flatMap(({ hot }) => hot ?? []);
    // A table takes about as much room as the blocks that it is made from.
    const expected = bytesOf(runs.flatMap<{ bytes: number }>(({ hot, blocks }) => hot ?? blocks));
    const room = this.#makeRoom(heat, expected - bytesOf(replaced)) + bytesOf(replaced);
    const startedAt = performance.now();
    const release = this.#hold(runs);
    try {
      if (expected > room) return this.#rest(heat, IDLE_MS);
      const table = new HotTable(this.database, this.scratch.newPath('.duckdb'), recipe, runs);
      await table.load(edition, runs, { room, signal: this.#closing.signal });
      heat.tables = [table, ...heat.tables];
      this.#keepOnly(heat, heat.isForgotten ? [] : runsOf(heat.edition, heat.tables));
      // A commit has outdated it already. Resting keeps a bundle that changes all the time from hogging the processor.
      return heat.tables.includes(table) || this.#rest(heat, 3 * (performance.now() - startedAt));
    } catch (error) {
      if (!this.#closing.signal.aborted)
        this.notice(
          `${edition.bundle.schema} is read from its blocks, and not kept hot. ${messageOf(error)}`,
        );
      return this.#rest(heat, Math.max(IDLE_MS, REST_AFTER_FAILURE * (performance.now() - startedAt)));
    } finally {
      release();
    }
  }

  #rest(heat: Heat, milliseconds: number): false {
    heat.restsUntil = performance.now() + milliseconds;
    return false;
  }

  /** Gives the bytes that are free, after retiring idle bundles' tables if that frees enough. */
  #makeRoom(wanting: Heat, bytes: number): number {
    const idle = [...this.#heats.values()]
      .filter((heat) => heat !== wanting && performance.now() - heat.usedAt > IDLE_MS)
      .sort((a, b) => a.usedAt - b.usedAt);
    const free = (): number => this.budget - this.bytes;
    if (free() + bytesOf(idle.flatMap(({ tables }) => tables)) < bytes) return free();
    for (const heat of idle) if (free() < bytes) this.#keepOnly(heat, []);
    return free();
  }

  #keepOnly(heat: Heat, runs: readonly HotRun[]): void {
    const isKept = (table: HotTable): boolean => runs.some(({ hot }) => hot === table);
    for (const table of heat.tables) if (!isKept(table)) this.#retired.add(table);
    heat.tables = heat.tables.filter(isKept);
    this.#dropRetired();
  }

  #hold(runs: readonly HotRun[]): () => void {
    for (const { hot } of runs) if (hot) hot.users++;
    return () => {
      for (const { hot } of runs) if (hot) hot.users--;
      this.#dropRetired();
    };
  }

  #dropRetired(): void {
    for (const table of this.#retired)
      if (table.users === 0 && this.#retired.delete(table)) void table.drop();
  }
}

function bytesOf(items: readonly { bytes: number }[]): number {
  return items.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** An edition's base blocks in order. Of the tables that could come next, the one with the most blocks does. */
function runsOf(edition: Edition, tables: readonly HotTable[]): HotRun[] {
  const [recipe, blocks] = [recipeOf(edition), baseBlocks(edition.snapshot)];
  const runs: (HotRun & { blocks: Block[] })[] = [];
  for (let at = 0; at < blocks.length; ) {
    const counts = tables.map((table) => (recipe ? table.covers(recipe, blocks, at) : 0));
    const count = Math.max(0, ...counts);
    const hot = count > 0 ? tables[counts.indexOf(count)] : undefined;
    const next = blocks.slice(at, at + Math.max(1, count));
    const last = runs.at(-1);
    if (!hot && last && !last.hot) last.blocks.push(...next);
    else runs.push({ blocks: next, hot, table: hot?.name });
    at += next.length;
  }
  return runs;
}

/**
 * The runs to make the next table of: the first that is not hot, or else small tables that have piled up. The first
 * of those is no larger than the rest together, so a row is copied again only when its table can double.
 */
function nextLoad(runs: readonly HotRun[]): HotRun[] | undefined {
  const cold = runs.find(({ hot }) => !hot);
  if (cold) return [cold];
  if (runs.length <= FEW_TABLES) return undefined;
  const rows = (some: readonly HotRun[]): number => rowsIn(some.flatMap(({ blocks }) => blocks));
  const first = runs.findIndex((run, i) => i + 1 < runs.length && rows([run]) <= rows(runs.slice(i + 1)));
  return first < 0 ? undefined : runs.slice(first);
}
