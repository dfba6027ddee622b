import { counted } from '../../bundle/describe.js';
import type { Block, Column } from '../../bundle/model.js';
import { liveColumns, rowsIn } from '../../bundle/snapshot.js';
import { writeBlock } from '../../change/new-block.js';
import { heldType } from '../../change/reconcile.js';
import { replayRewrites } from '../../change/replay-rewrites.js';
import type { Transaction } from '../../change/transaction.js';
import { converted, storedType } from '../../snapshot-sql/conversion.js';
import { alikeRuns, type BlockPaths, blockTable, unionAll, valueName } from '../../snapshot-sql/scan-sql.js';
import { foldName, freeName, normalizeName } from '../../sql/name.js';
import { identifier } from '../../sql/quote.js';

const DEFAULT_BLOCK_ROWS = 1_000_000;

/** Merges neighbouring blocks for as long as they fit in one. The rows, their order and their origins stay. */
export async function compact(transaction: Transaction): Promise<void> {
  const limit = transaction.bundle.configuration.quantity('compact_block_rows') ?? DEFAULT_BLOCK_ROWS;
  transaction.redo = replayRewrites;
  let before = 0;
  let after = 0;
  for (const pack of transaction.snapshot.packs) {
    const columns = liveColumns(transaction.snapshot).filter((column) => column.pack === pack.id);
    for (const group of groupsOf(pack.blocks, columns, limit)) {
      const held = columns.filter((column) => group.some((block) => holds(block, column)));
      if (group.length < 2 || held.length === 0) continue;
      const by = await merged(transaction, group, held);
      transaction.apply({ type: 'replaceBlocks', pack: pack.id, blocks: group.map(({ id }) => id), by });
      before += group.length;
      after++;
    }
  }
  transaction.notices.push(
    after === 0 ? 'There are no small blocks to merge.' : `Merged ${counted(before, 'block')} into ${after}.`,
  );
}

function holds(block: Block, column: Column): boolean {
  return block.columns.some(({ id }) => id === column.id);
}

/** The columns to which NORMALIZE would give the same name as to another. */
function namesakes(columns: readonly Column[]): Column[] {
  const byName = new Map<string, Column[]>();
  for (const column of columns.filter(({ dropped }) => !dropped)) {
    const name = normalizeName(column.name);
    byName.set(name, [...(byName.get(name) ?? []), column]);
  }
  return [...byName.values()].filter((set) => set.length > 1).flat();
}

function groupsOf(blocks: readonly Block[], columns: readonly Column[], limit: number): Block[][] {
  const cast = columns.filter((column) => column.castAt !== undefined);
  const alike = namesakes(columns);
  const groups: Block[][] = [];
  for (const block of blocks) {
    const group = groups.at(-1) ?? [];
    // Hidden rows of a cast column may fit only the type that they came in, so such types are never mixed.
    const agrees = cast.every(
      ({ id }) => !heldType(block, id) || (typeIn(group, id) ?? heldType(block, id)) === heldType(block, id),
    );
    // NORMALIZE can merge two columns only while no block holds both, so blocks that spell a name differently stay
    // apart.
    const spellsAlike = alike.every((column) => holds(block, column) === holds(group[0] ?? block, column));
    const fits = rowsIn(group) + block.rows <= limit && !block.inPlace && !group[0]?.inPlace;
    if (group.length > 0 && agrees && spellsAlike && fits) group.push(block);
    else groups.push([block]);
  }
  return groups;
}

function typeIn(blocks: readonly Block[], column: number): string | undefined {
  const holder = blocks.find((block) => heldType(block, column));
  return holder && heldType(holder, column);
}

function merged(transaction: Transaction, group: Block[], columns: readonly Column[]): Promise<Block> {
  const names = new Set<string>();
  const targets = columns.map(({ id, name, type, castAt }) => {
    const field = freeName(name, (taken) => names.has(foldName(taken)));
    names.add(foldName(field));
    return { id, field, type: (castAt === undefined ? undefined : typeIn(group, id)) ?? type };
  });
  const select = (run: Block[], paths: BlockPaths): string => {
    const items = targets.map(({ id, field, type }) => {
      const held = typeIn(run, id);
      const value = held ? converted(`block.${valueName(id)}`, held, type) : 'NULL';
      return `CAST(${value} AS ${storedType(type)}) AS ${identifier(field)}`;
    });
    return `SELECT ${items.join(', ')} FROM ${blockTable(run, paths)}`;
  };
  const query = (paths: BlockPaths): string => unionAll(alikeRuns(group).map((run) => select(run, paths)));
  return writeBlock(
    transaction,
    query,
    targets.map(({ id }) => id),
    group.flatMap((block) => block.origins),
  );
}
