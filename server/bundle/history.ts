// Who made each commit, when and why. Neither a snapshot nor a checkpoint holds that, so opening a bundle does not
// grow with its age. It is read when it is asked for: from the commits, or faster from segments that cache them.
//
// A segment ends at a multiple of 16 and is as long as the lowest set bit of that number: at version 208 = 128 + 64 + 16
// there are three. So n commits have at most log₂ n segments, a reader can work out their names without a listing, and an
// entry is written again only when its segment doubles.
import { isDeepStrictEqual } from 'node:util';
import { gunzipSync, gzipSync } from 'node:zlib';
import { z } from 'zod';
import type { Store } from '../../connectors/stores/store.js';
import { damagedLog, decodeCommit } from './commit.js';
import {
  HistoryEntry,
  LOG_FOLDER,
  logPath,
  numbered,
  numbersIn,
  type Past,
  type Version,
} from './version.js';

export const HISTORY_FOLDER = `${LOG_FOLDER}/history`;
const SHORTEST_SEGMENT = 16;
const MAX_VERSION = 10 ** 8;
const MAX_SEGMENT_BYTES = 512 * 1024 ** 2;

/** It begins with the last entry of the segment before it, by which a reader knows that the two belong together. */
const Segment = z.array(HistoryEntry);

/** Yields the path of each file that it needs, and is given that file. So one piece of code reads with and without waiting. */
type Reading<T> = Generator<string, T, Uint8Array | undefined>;

const lowestBit = (number: number): number => number & -number;
const segmentPath = (end: number): string => `${HISTORY_FOLDER}/${numbered(end)}.json.gz`;

/** The commits up to a version, oldest first. */
export function readHistory(store: Store, version: Version): Promise<HistoryEntry[]> {
  return driven(entriesFrom(1, version, store.location), store);
}

/** The same for a caller that cannot wait. `read` is not called once `readHistory` has resolved. */
export function readHistoryNow(
  { location }: Store,
  version: Version,
  read: (path: string) => Uint8Array | undefined,
): HistoryEntry[] {
  const reading = entriesFrom(1, version, location);
  for (let step = reading.next(); ; step = reading.next(read(step.value))) if (step.done) return step.value;
}

/** Stores the segments that the history up to a version lacks, and removes those that they replace. */
export async function keepHistory(store: Store, version: Version): Promise<void> {
  const stored = numbersIn((await store.names(HISTORY_FOLDER)) ?? [], 'json.gz');
  const last = version.number - (version.number % SHORTEST_SEGMENT);
  const ends: number[] = [];
  for (let end = last; end > 0; end -= lowestBit(end)) ends.push(end);
  // One with this very number can be left from a history that a restored backup has replaced.
  const missing = ends.filter((end) => end === version.number || !stored.includes(end));
  const starts = missing.map((end) => Math.max(1, end - lowestBit(end)));
  const first = Math.min(version.number, ...starts);
  const entries = await driven(entriesFrom(first, version, store.location), store);
  for (const [i, end] of missing.entries()) {
    const segment = entries.slice((starts[i] as number) - first, end - first + 1);
    await store.write(segmentPath(end), gzipSync(JSON.stringify(segment)));
  }
  for (const end of stored) if (end < last && !ends.includes(end)) await store.remove(segmentPath(end));
}

async function driven<T>(reading: Reading<T>, store: Store): Promise<T> {
  for (let step = reading.next(); ; step = reading.next(await store.read(step.value)))
    if (step.done) return step.value;
}

function* entriesFrom(first: number, { past }: Version, location: string): Reading<HistoryEntry[]> {
  const recent: HistoryEntry[] = [];
  let oldest: Past | undefined = past;
  for (; oldest?.earlier && oldest.entry.version > first; oldest = oldest.earlier) recent.push(oldest.entry);
  if (!oldest) return [];
  const older = oldest.entries?.slice(first - 1) ?? (yield* storedEntries(first, oldest.entry, location));
  if (first === 1) oldest.entries = older;
  return older.concat(recent.reverse());
}

/** The entries from version `first` up to `last`, read backwards. */
function* storedEntries(first: number, last: HistoryEntry, location: string): Reading<HistoryEntry[]> {
  const parts: HistoryEntry[][] = [[last]];
  let mayBeMerged = true;
  for (let oldest = last; oldest.version > first; oldest = parts.at(-1)?.[0] as HistoryEntry) {
    const hasSegment = oldest.version % SHORTEST_SEGMENT === 0;
    const cached: HistoryEntry[] | undefined = hasSegment
      ? yield* segmentBefore(oldest, mayBeMerged)
      : undefined;
    if (hasSegment && !cached) mayBeMerged = false;
    parts.push(
      cached?.filter(({ version }) => version >= first) ?? [yield* entryOf(oldest.version - 1, location)],
    );
  }
  return parts.reverse().flat();
}

/** The entries before `known` in the segment that ends with it, or else in a longer one that it was merged into since. */
function* segmentBefore(known: HistoryEntry, mayBeMerged: boolean): Reading<HistoryEntry[] | undefined> {
  for (let end = known.version; end < MAX_VERSION; end += lowestBit(end)) {
    const entries = parseSegment(yield segmentPath(end), end);
    const at = known.version - (entries?.[0]?.version ?? 0);
    if (entries && isDeepStrictEqual(entries[at], known)) return entries.slice(0, at);
    if (!mayBeMerged) break;
  }
  return undefined;
}

/** One that is damaged is passed over, since the commits hold the same. */
function parseSegment(content: Uint8Array | undefined, end: number): HistoryEntry[] | undefined {
  try {
    if (!content) return undefined;
    const entries = Segment.parse(
      JSON.parse(gunzipSync(content, { maxOutputLength: MAX_SEGMENT_BYTES }).toString()),
    );
    const first = Math.max(1, end - lowestBit(end));
    return entries.every(({ version }, i) => version === first + i) ? entries : undefined;
  } catch {
    return undefined;
  }
}

function* entryOf(version: number, location: string): Reading<HistoryEntry> {
  const content = yield logPath(version);
  const file = `${location}/${logPath(version)}`;
  if (!content) throw damagedLog(file, 'it is missing, though later ones exist');
  const { timestamp, author, message } = decodeCommit(content, file);
  return { version, timestamp, author, message };
}
