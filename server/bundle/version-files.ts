// The files that a run of versions needs. To list every file of every version would take time that grows with the square
// of the log. A snapshot shares its unchanged blocks and segments with the one before it, so only the others are looked at.
import { abortError } from '../../connectors/error.js';
import type { HashedFile } from '../../connectors/stores/store.js';
import type { Log } from './log.js';
import { EMPTY_SNAPSHOT, filesOf, type Snapshot } from './snapshot.js';
import { NO_VERSION } from './version.js';

/** The files that the versions from `first` to `last` need, by their paths. */
export async function filesOfVersions(
  log: Log,
  first: number,
  last = Number.POSITIVE_INFINITY,
  signal?: AbortSignal,
): Promise<Map<string, HashedFile>> {
  const files = new Map<string, HashedFile>();
  if (last < first) return files;
  let [listed, reached] = [EMPTY_SNAPSHOT, first - 1];
  for await (const { version } of log.after(first > 1 ? await log.open(first - 1) : NO_VERSION)) {
    if (signal?.aborted) throw abortError(signal);
    for (const file of filesOf(withoutShared(version.snapshot, listed))) files.set(file.path, file);
    [listed, reached] = [version.snapshot, version.number];
    if (reached >= last) return files;
  }
  // Opening starts at a checkpoint, so it does not notice that an older commit is gone.
  if (Number.isFinite(last)) throw log.missingError(reached + 1);
  return files;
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
