// The files that a run of versions needs. To list every file of every version would take time that grows with the square
// of the log. A snapshot shares its unchanged blocks and segments with the one before it, so only the others are looked at.
import { abortError } from '../../connectors/error.js';
import type { HashedFile } from '../../connectors/stores/store.js';
import { checkpointVersions } from './checkpoint.js';
import type { Log } from './log.js';
import { filesOf, type Snapshot } from './snapshot.js';
import { NO_VERSION } from './version.js';

/** The files that the versions from `first` to `last` need, by their paths. */
export async function filesOfVersions(
  log: Log,
  first: number,
  last: number,
  signal?: AbortSignal,
): Promise<Map<string, HashedFile>> {
  const numbers = Array.from({ length: last - first + 1 }, (_, i) => first + i);
  return filesOfChosenVersions(log, numbers, signal);
}

/** The same for any versions. However many they are, it replays the log at most once. */
export async function filesOfChosenVersions(
  log: Log,
  numbers: readonly number[],
  signal?: AbortSignal,
): Promise<Map<string, HashedFile>> {
  const files = new Map<string, HashedFile>();
  if (numbers.length === 0) return files;
  const checkpoints = await checkpointVersions(log.store);
  let version = NO_VERSION;
  let following = log.after(version);
  for (const number of numbers.toSorted((a, b) => a - b)) {
    const { number: reached, snapshot: listed } = version;
    if (number > reached + 1 && checkpoints.some((at) => at > reached && at <= number)) {
      version = await log.open(number);
      following = log.after(version);
    }
    while (version.number < number) {
      if (signal?.aborted) throw abortError(signal);
      const next = await following.next();
      // Opening starts at a checkpoint, so it has not noticed that an older commit is gone.
      if (next.done) throw log.missingError(version.number + 1);
      version = next.value.version;
    }
    for (const file of filesBeyond(version.snapshot, listed)) files.set(file.path, file);
  }
  return files;
}

/** The files that a snapshot needs, without most of those that `other` needs too. */
export function filesBeyond(snapshot: Snapshot, other: Snapshot): HashedFile[] {
  return filesOf(withoutShared(snapshot, other));
}

/** A snapshot without most of the blocks and segments that `other` has too. */
function withoutShared(snapshot: Snapshot, other: Snapshot): Snapshot {
  return {
    ...snapshot,
    packs: snapshot.packs.map((pack) => ({
      ...pack,
      blocks: differing(pack.blocks, other.packs.find(({ id }) => id === pack.id)?.blocks),
    })),
    indexes: snapshot.indexes.map((index) => ({
      ...index,
      segments: differing(index.segments, other.indexes.find(({ id }) => id === index.id)?.segments),
    })),
  };
}

/** The items between the beginning and the end that two lists have in common. */
function differing<T>(items: readonly T[], others: readonly T[] = []): T[] {
  if (items === others) return [];
  let [start, end] = [0, items.length];
  while (start < end && items[start] === others[start]) start++;
  while (start < end && items[end - 1] === others[end - 1 + others.length - items.length]) end--;
  return items.slice(start, end);
}
