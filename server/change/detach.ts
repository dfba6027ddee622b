import type { Origin } from '../bundle/model.js';
import { keepRows } from './edit-rows.js';
import type { Transaction } from './transaction.js';

/** Removes the rows whose origin matches, from whichever packs hold them. Gives those origins. */
export async function detach(
  transaction: Transaction,
  matches: (origin: Origin, pack: number) => boolean,
): Promise<(Origin & { pack: number })[]> {
  const removed: (Origin & { pack: number })[] = [];
  for (const { id: pack, blocks } of transaction.snapshot.packs) {
    const whole: number[] = [];
    for (const block of blocks) {
      const gone = block.origins.filter((origin) => matches(origin, pack));
      removed.push(...gone.map((origin) => ({ ...origin, pack })));
      if (gone.length === 0) continue;
      if (gone.length === block.origins.length) {
        whole.push(block.id);
        continue;
      }
      let end = 0;
      const ranges = block.origins.flatMap((origin) => {
        end += origin.rows;
        return gone.includes(origin)
          ? [`file_row_number NOT BETWEEN ${end - origin.rows} AND ${end - 1}`]
          : [];
      });
      const kept = block.origins.filter((origin) => !gone.includes(origin));
      transaction.apply({
        type: 'replaceBlocks',
        pack,
        blocks: [block.id],
        by: await keepRows(transaction, block, ranges.join(' AND '), kept),
      });
    }
    if (whole.length > 0) transaction.apply({ type: 'replaceBlocks', pack, blocks: whole });
  }
  return removed;
}
