// Finds the blocks that changes() need not read, since both versions hold them and show the same rows of them. To hold
// a block is not enough: a filter, a computed column, a cast or a column that RESTORE brings back can change what it shows.
import { isDeepStrictEqual } from 'node:util';
import { pairColumns } from '../../bundle/column-pairs.js';
import { sha256 } from '../../bundle/commit.js';
import type { Block, Column, Step } from '../../bundle/model.js';
import { baseBlocks, byId, liveSteps, type Snapshot, visibleColumns } from '../../bundle/snapshot.js';
import { familyOf, isWidening } from '../../snapshot-sql/conversion.js';
import { parseType } from '../../sql/type.js';

/** Where a column's values come from, and the type that they have there. */
interface Derivation {
  key: string;
  type: string;
}

/** The ids of base blocks that give both versions the same rows, under the columns of `now`. */
export function unchangedBlocks(old: Snapshot, now: Snapshot): Set<number> {
  const steps = [old, now].flatMap(liveSteps);
  const mixesRows = steps.some(({ kind, wide }) => wide || kind === 'join' || kind === 'query');
  // The same SQL may call another function under the same name.
  if (mixesRows || (steps.length > 0 && !isDeepStrictEqual(old.plugins, now.plugins))) return new Set();

  const columns = visibleColumns(now);
  const twins = new Map(pairColumns(visibleColumns(old), columns).map(([twin, column]) => [column, twin]));
  const showsSame = (before: Derivations, after: Derivations): boolean =>
    before.filters() === after.filters() &&
    columns.every((column) => {
      const twin = twins.get(column);
      const derivation = after.of(column);
      if (!isDeepStrictEqual(twin && before.of(twin), derivation)) return false;
      return !twin || !derivation || convertsAlike(derivation.type, twin.type, column.type);
    });

  const held = new Map(baseBlocks(old).map((block) => [block.id, block]));
  const verdicts = new Map<string, boolean>();
  const unchanged = baseBlocks(now).filter((block) => {
    const twin = held.get(block.id);
    if (twin?.path !== block.path) return false;
    // A long table has thousands of blocks, and few layouts.
    const layout = JSON.stringify([twin, block].map(layoutOf));
    if (!verdicts.has(layout))
      verdicts.set(layout, showsSame(new Derivations(old, twin), new Derivations(now, block)));
    return verdicts.get(layout);
  });
  return new Set(unchanged.map(({ id }) => id));
}

function layoutOf({ columns, rows }: Block): unknown {
  return columns.map(({ id, type, nulls }) => [id, type, nulls === rows]);
}

/** Whether a value of type `source` is the same as `to` whether or not it passes through `via`. The text '1.50' is not, through a number. */
function convertsAlike(source: string, via: string, to: string): boolean {
  if (via === to || via === source) return true;
  return isWidening(source, via) && familyOf(parseType(via)) === familyOf(parseType(to));
}

/** How one snapshot works out the values of one block's rows. Equal keys mean equal values. */
class Derivations {
  readonly #made = new Map<number, string>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly block: Block,
  ) {}

  /** Undefined for a column that is NULL throughout the block. */
  of(column: Column): Derivation | undefined {
    const step = this.snapshot.steps.find((other) => other.kind === 'column' && other.column === column.id);
    if (step) return { key: this.#keyOf(step), type: column.madeAs ?? column.type };
    const index = this.block.columns.findIndex(({ id }) => id === column.id);
    const held = this.block.columns[index];
    return held && held.nulls !== this.block.rows ? { key: String(index), type: held.type } : undefined;
  }

  filters(): string {
    return this.snapshot.steps.flatMap((step) => (step.kind === 'filter' ? this.#keyOf(step) : [])).join();
  }

  #keyOf(step: Step): string {
    const known = this.#made.get(step.id);
    if (known !== undefined) return known;
    // A damaged log could make a step depend on itself.
    this.#made.set(step.id, '');
    const inputs = step.bindings.map(({ name, column: id, type }) => {
      const column = id === undefined ? undefined : byId(this.snapshot.columns, id);
      return [name, column && this.of(column), type ?? column?.type];
    });
    const key = sha256(JSON.stringify([step.sql, inputs]));
    this.#made.set(step.id, key);
    return key;
  }
}
