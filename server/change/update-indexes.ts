import { coverageOf } from '../query/indexes/coverage.js';
import { kindOf } from '../query/indexes/kinds.js';
import type { Transaction } from './transaction.js';

/** Gives each index a segment for each block that lacks one, and forgets those that no block needs. */
export async function updateIndexes(transaction: Transaction): Promise<void> {
  for (const index of transaction.snapshot.indexes) {
    const coverage = coverageOf(transaction.snapshot, index);
    const needed = new Set(coverage.map(({ block }) => block.id));
    const blocks = index.segments.map(({ block }) => block).filter((block) => !needed.has(block));
    if (blocks.length > 0) transaction.apply({ type: 'dropSegments', index: index.id, blocks });
    for (const { block, columns } of coverage.filter(({ segment }) => !segment)) {
      const segment = await kindOf(index).buildSegment(transaction, index, block, columns);
      transaction.apply({ type: 'indexBlock', index: index.id, ...segment });
    }
  }
}
