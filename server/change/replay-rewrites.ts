// Makes a statement that has rewritten blocks again on another snapshot, without writing them again. A long UPDATE or
// COMPACT that started over after each lost race would never commit beside a writer who appends all the time.
import { isDeepStrictEqual } from 'node:util';
import type { Block } from '../bundle/model.js';
import { allBlocks, type Snapshot } from '../bundle/snapshot.js';
import { clash, type Race } from './race.js';
import type { Transaction } from './transaction.js';

export function replayRewrites(again: Transaction, race: Race): void {
  const ids = newIds(race, again.snapshot);
  const idOf = (id: number): number => ids.get(id) ?? id;
  for (const operation of race.operations) {
    if (operation.type === 'replaceBlocks') {
      const by = operation.by && renumbered(operation.by, again.nextId, ids);
      again.apply({ ...operation, blocks: operation.blocks.map(idOf), by });
      if (operation.by && by) ids.set(operation.by.id, by.id);
    } else if (operation.type === 'indexBlock') {
      // The segments of an index that is gone, or the draft's own, are left to `finish`.
      const isStanding =
        operation.index < race.firstOwnId.before &&
        again.snapshot.indexes.some(({ id }) => id === operation.index);
      const columns = operation.columns.map((covered) => ({ ...covered, column: idOf(covered.column) }));
      if (isStanding && isDeepStrictEqual(columns, operation.columns))
        again.apply({ ...operation, block: idOf(operation.block) });
    } else if (operation.type !== 'dropSegments') {
      throw clash('this change has also widened a column');
    }
  }
}

function renumbered(block: Block, id: number, ids: ReadonlyMap<number, number>): Block {
  return {
    ...block,
    id,
    columns: block.columns.map((held) => ({ ...held, id: ids.get(held.id) ?? held.id })),
  };
}

/** The ids that the draft's own columns and blocks have now, by those that they had. Its earlier statements must have made the same again. */
function newIds({ before, firstOwnId }: Race, now: Snapshot): Map<number, number> {
  const ids = new Map<number, number>();
  const differs = clash('the earlier changes of this draft no longer give the same rows');
  for (const { id, pack, name, type, dropped } of before.columns.filter(
    (column) => column.id >= firstOwnId.before,
  )) {
    const twin = now.columns.find(
      (other) => other.pack === pack && other.name === name && other.dropped === dropped,
    );
    if (twin?.type !== type) throw differs;
    ids.set(id, twin.id);
  }
  const own = allBlocks(before).filter(({ id }) => id >= firstOwnId.before);
  const twins = allBlocks(now).filter(({ id }) => id >= firstOwnId.now);
  if (own.length !== twins.length) throw differs;
  for (const [i, block] of own.entries()) {
    const twin = twins[i] as Block;
    if (twin.path !== block.path || !isDeepStrictEqual(renumbered(block, twin.id, ids).columns, twin.columns))
      throw differs;
    ids.set(block.id, twin.id);
  }
  return ids;
}
