// What a statement is told when it is made again, after other writers have committed first.
import { FlightcaseError } from '../../connectors/error.js';
import type { Part } from '../bundle/footprint.js';
import type { Operation } from '../bundle/replay.js';
import type { Snapshot } from '../bundle/snapshot.js';

export interface Race {
  /** What the statement did the last time, and the snapshot that it did that to. */
  operations: readonly Operation[];
  before: Snapshot;
  /** The first id that was the draft's own, before and now. */
  firstOwnId: { before: number; now: number };
  /** What the other writers have written, and the blocks that they have added or rewritten. */
  theirs: { writes: ReadonlySet<Part>; blocks: ReadonlySet<number> };
  /**
   * They have only added rows and read none, so the result is also that of the draft coming before them. An edit then
   * leaves their rows alone.
   */
  comesFirst: boolean;
}

/** `reason` ends the sentence "… meanwhile, and". */
export function clash(reason: string): FlightcaseError {
  return new FlightcaseError('conflict', reason);
}
