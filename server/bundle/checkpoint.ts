// A checkpoint is a cached replay. The log is the only truth, so one that is missing, damaged or of
// another release is passed over, and failing to write one is no error.
import { z } from 'zod';
import type { Store } from '../../connectors/stores/store.js';
import { sha256 } from './commit.js';
import { keepHistory } from './history.js';
import { Hash } from './model.js';
import { Tag } from './operations/tags.js';
import { FEATURES } from './replay.js';
import { Snapshot } from './snapshot.js';
import { HistoryEntry, LOG_FOLDER, logPath, numbered, numbersIn, type Version } from './version.js';

const Checkpoint = z.strictObject({
  number: z.int(),
  hash: Hash,
  snapshot: Snapshot,
  tags: z.array(Tag).default([]),
  features: z.array(z.enum(FEATURES)).default([]),
  /** That of its own commit. Release 2f7eb82 writes the whole `history` in its place. */
  entry: HistoryEntry.optional(),
  history: z.array(HistoryEntry).optional(),
});

export const CHECKPOINT_FOLDER = `${LOG_FOLDER}/checkpoints`;
export const CHECKPOINT_EVERY = 16;
/** Holds the newest checkpoint's version, for a store that cannot be listed. */
const POINTER = `${CHECKPOINT_FOLDER}/newest`;
const LARGE_COMMIT_BYTES = 64 * 1024;
const KEPT_NEWEST = 2;
/** Up to this many older ones are kept, evenly spaced, so that an old version is not replayed from the very start. */
const KEPT_OLDER = 4;

function pathOf(version: number): string {
  return `${CHECKPOINT_FOLDER}/${numbered(version)}.json`;
}

/** The versions that have a checkpoint, newest first. */
export async function checkpointVersions(store: Store): Promise<number[]> {
  const names = await store.names(CHECKPOINT_FOLDER);
  if (names) return numbersIn(names, 'json').sort((a, b) => b - a);
  // A web server may refuse a missing file as forbidden. If it fails for another reason, so will reading the log.
  const newest = Buffer.from((await store.read(POINTER).catch(() => undefined)) ?? []).toString();
  return /^\d{1,8}$/.test(newest) ? [Number(newest)] : [];
}

/** Undefined unless it is whole, and of the commit that the log now has under its number. */
export async function readCheckpoint(store: Store, number: number): Promise<Version | undefined> {
  const [content, commit] = await Promise.all([store.read(pathOf(number)), store.read(logPath(number))]);
  if (!content || !commit) return undefined;
  // The file is `["<checksum>",<checkpoint>]`, so the checksum has a fixed place.
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  const body = bytes.subarray(68, -1);
  const version = bytes.toString('latin1', 2, 66) === sha256(body) ? parse(body.toString()) : undefined;
  return version?.number === number && version.hash === sha256(commit) ? version : undefined;
}

function parse(body: string): Version | undefined {
  try {
    const { history: entries, entry = entries?.at(-1), ...version } = Checkpoint.parse(JSON.parse(body));
    return entry?.version === version.number ? { ...version, past: { entry, entries } } : undefined;
  } catch {
    return undefined;
  }
}

/** Writes a checkpoint if one is due after a commit of this size, and removes those that are no longer worth their room. */
export async function keepCheckpoint(store: Store, version: Version, commitBytes: number): Promise<void> {
  const { number, hash, snapshot, tags, features, past } = version;
  if (number % CHECKPOINT_EVERY !== 0 && commitBytes < LARGE_COMMIT_BYTES) return;
  try {
    await keepHistory(store, version).catch(() => {});
    const body = Buffer.from(JSON.stringify({ number, hash, snapshot, entry: past?.entry, tags, features }));
    await store.write(
      pathOf(number),
      Buffer.concat([Buffer.from(`["${sha256(body)}",`), body, Buffer.from(']')]),
    );
    await store.write(POINTER, Buffer.from(String(number)));
    const spacing = Math.max(CHECKPOINT_EVERY, 2 ** Math.ceil(Math.log2(number / KEPT_OLDER)));
    const older = (await checkpointVersions(store)).filter((other) => other <= number).slice(KEPT_NEWEST);
    for (const other of older) if (other % spacing !== 0) await store.remove(pathOf(other));
  } catch {
    // The commit stands without it.
  }
}
