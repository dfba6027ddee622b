import { randomUUID } from 'node:crypto';
import { FlightcaseError, messageOf } from '../../connectors/error.js';
import type { Store } from '../../connectors/stores/store.js';
import { CHECKPOINT_EVERY, checkpointVersions, keepCheckpoint, readCheckpoint } from './checkpoint.js';
import { type Commit, damagedLog, decodeCommit, encodeCommit, formatOf, sha256 } from './commit.js';
import { clearFinishedRuns, isIncoming, unfinishedBackupError } from './incoming.js';
import { applyOperation, featuresOf, restore, tagsAfter } from './replay.js';
import { LOG_FOLDER, logPath, NO_VERSION, numbersIn, type Version } from './version.js';

const REMEMBERED_VERSIONS = 64;
const READ_AHEAD = 16;

export type CommitContent = Pick<Commit, 'author' | 'message' | 'changes' | 'checks'>;

/** A bundle's commits: reads them into versions, and adds the next one. */
export class Log {
  readonly #recent = new Map<number, Version>();
  /** The versions that others restore. To replay one afresh each time, with its own restores, takes exponential time. */
  readonly #restored = new Map<number, Version>();

  constructor(readonly store: Store) {}

  /** The newest version, or the given one. */
  async open(number?: number): Promise<Version> {
    if (number !== undefined && typeof number !== 'number')
      throw new FlightcaseError(
        'usage',
        `A version must be a number, and '${number}' is a ${typeof number}.`,
      );
    const version = number === undefined ? await this.latest() : await this.#upTo(number);
    if (version.number === number && number > 0) return version;
    const latest = number === undefined ? version : await this.latest();
    if (number !== undefined && Number.isInteger(number) && number > 0 && number <= latest.number)
      await this.#requireNoGap(latest);
    if (latest.number === 0) {
      const message = `There is no bundle at ${this.store.location}. Check the path, or make one with CREATE and COMMIT.`;
      throw new FlightcaseError('not_found', message);
    }
    if (number === undefined) return version;
    throw new FlightcaseError(
      'not_found',
      `There is no version ${number}: the bundle has versions 1 to ${latest.number}.`,
    );
  }

  /** The newest version, which is version 0 where there is no bundle. What it reads does not grow with the log. */
  async latest(): Promise<Version> {
    // Another bundle may have taken this one's place.
    this.#recent.clear();
    this.#restored.clear();
    const checkpoints = await checkpointVersions(this.store);
    let version = await this.#checkpointAmong(checkpoints);
    if (version.number === checkpoints[0]) {
      // A commit past these would have left a newer checkpoint, so to read them all finds the end and any gap before it.
      const contents = await this.#read(version.number + 1, CHECKPOINT_EVERY);
      const end = contents.indexOf(undefined);
      for (const content of contents.slice(0, end < 0 ? undefined : end)) {
        const next = await this.#next(version, content as Uint8Array);
        if (!next) return version;
        ({ version } = next);
      }
      if (end >= 0 && !contents.slice(end).some(Boolean)) return version;
    }
    await this.#requireNoGap(version);
    for await (const next of this.after(version)) version = next.version;
    return version;
  }

  /** Another version of the bundle that `known` is of. */
  async versionBeside(known: Version, number: number): Promise<Version> {
    const version = await this.open(number);
    await this.requireHolds(known);
    return version;
  }

  /** Whether the store still has this very version. It has not, once the bundle is deleted, replaced or restored from a backup. */
  async holds({ number, hash }: Pick<Version, 'number' | 'hash'>): Promise<boolean> {
    if (number === 0) return true;
    const content = await this.store.read(logPath(number));
    return content !== undefined && sha256(content) === hash;
  }

  async requireHolds(version: Version): Promise<void> {
    if (!(await this.holds(version))) throw this.#replacedError(version);
  }

  /** Each commit after `from`, with the version that it gives. */
  async *after(from: Version): AsyncGenerator<{ commit: Commit; version: Version }> {
    let version = from;
    // More files are read at once the longer the run proves to be, since each may be a round trip.
    for (let count = 1; ; count = Math.min(2 * count, READ_AHEAD)) {
      for (const content of await this.#read(version.number + 1, count)) {
        const next = content && (await this.#next(version, content));
        if (!next) return;
        version = next.version;
        yield next;
      }
    }
  }

  /** Writes the commit after `parent`. Undefined when another writer has made that version first. */
  async append(
    parent: Version,
    { author, message, changes, checks }: CommitContent,
  ): Promise<Version | undefined> {
    const number = parent.number + 1;
    const timestamp = new Date().toISOString();
    const heading = { version: number, id: randomUUID(), parent: parent.hash };
    const needed = featuresOf(changes.flatMap(({ operations }) => operations));
    const format = { format: formatOf(needed), ...(needed.length > 0 && { features: needed }) };
    const commit: Commit = { ...format, ...heading, author, timestamp, message, changes, checks };
    const content = encodeCommit(commit);
    await this.requireHolds(parent);
    if ((await clearFinishedRuns(this.store, parent.number)).length > 0) {
      if ((await this.after(parent).next()).done) throw unfinishedBackupError(this.store, parent.number);
      return undefined;
    }
    if (!(await this.#create(logPath(number), content))) return undefined;
    // A folder can be swapped between the two steps. A store that only fails now has not undone the commit.
    if (!(await this.holds(parent).catch(() => true))) {
      if (await this.holds({ number, hash: sha256(content) })) await this.store.remove(logPath(number));
      throw this.#replacedError(parent);
    }
    const { version } = await this.#follow(parent, content, commit);
    await keepCheckpoint(this.store, version, content.length);
    return version;
  }

  async #create(path: string, content: Uint8Array): Promise<boolean> {
    try {
      return await this.store.createIfAbsent(path, content);
    } catch (error) {
      // The file may be there all the same. Calling that a failure would invite the user to commit twice.
      const found = await this.store.read(path).catch(() => undefined);
      if (found && Buffer.compare(found, content) === 0) return true;
      throw error;
    }
  }

  #read(first: number, count: number): Promise<(Uint8Array | undefined)[]> {
    return Promise.all(Array.from({ length: count }, (_, i) => this.store.read(logPath(first + i))));
  }

  /** Lists the whole log, so it is for one that no checkpoint vouches for. The log is known to go as far as `reached`. */
  async #requireNoGap(reached: Version): Promise<void> {
    const listed = new Set(numbersIn((await this.store.names(LOG_FOLDER)) ?? [], 'yaml'));
    const highest = [...listed].reduce((a, b) => Math.max(a, b), 0);
    for (let number = 1; number < highest; number++) {
      if (listed.has(number)) continue;
      if (number > reached.number && (await isIncoming(this.store, number, highest))) return;
      // A listing can miss a file that was made while it ran, and a run may have been finished or discarded since. So a
      // gap counts only if reading confirms both of its sides.
      if (await this.store.read(logPath(number))) continue;
      if (number <= reached.number || (await this.store.read(logPath(highest))))
        throw this.missingError(number);
      return;
    }
  }

  missingError(version: number): FlightcaseError {
    return damagedLog(this.#nameOf(version), 'it is missing, though later ones exist');
  }

  #replacedError({ number }: Version): FlightcaseError {
    return new FlightcaseError(
      'conflict',
      `The bundle at ${this.store.location} has been replaced, restored from a backup or deleted since version ${number} ` +
        'was read from it, so nothing has been changed. Start again from what is there now.',
    );
  }

  /** Replays as far as version `last`, or to the end of the log. */
  async #upTo(last: number): Promise<Version> {
    let reached = this.#recent.get(last) ?? this.#restored.get(last) ?? (await this.#startBefore(last));
    if (reached.number >= last) return reached;
    for await (const { version } of this.after(reached)) {
      reached = version;
      if (reached.number === last) break;
    }
    return reached;
  }

  async #startBefore(last: number): Promise<Version> {
    let start = await this.#checkpointAmong(
      (await checkpointVersions(this.store)).filter((number) => number <= last),
    );
    for (const known of this.#restored.values())
      if (known.number < last && known.number > start.number) start = known;
    return start;
  }

  /** The first of these that can be used. */
  async #checkpointAmong(numbers: readonly number[]): Promise<Version> {
    for (const number of numbers) {
      const checkpoint = await readCheckpoint(this.store, number);
      if (checkpoint) return checkpoint;
    }
    return NO_VERSION;
  }

  /**
   * Follows a log file, unless it is an incoming commit that `parent` does not lead to. A writer that looked for markers
   * just before a backup made one can take the place of the run's first commit, and the log then ends with that writer's.
   */
  async #next(
    parent: Version,
    content: Uint8Array,
  ): Promise<{ commit: Commit; version: Version } | undefined> {
    const number = parent.number + 1;
    const commit = decodeCommit(content, this.#nameOf(number));
    if (commit.parent !== parent.hash) {
      if (await isIncoming(this.store, parent.number, number)) return undefined;
      // VACUUM may have discarded it, and its marker, since it was read.
      if (!(await this.holds({ number, hash: sha256(content) }))) return undefined;
    }
    return this.#follow(parent, content, commit);
  }

  /** The version that a log file makes of the one before it. */
  async #follow(
    parent: Version,
    content: Uint8Array,
    commit: Commit,
  ): Promise<{ commit: Commit; version: Version }> {
    const number = parent.number + 1;
    const file = this.#nameOf(number);
    if (commit.version !== number || commit.parent !== parent.hash) {
      throw damagedLog(
        file,
        `it does not follow from ${parent.number > 0 ? logPath(parent.number) : 'an empty bundle'}`,
      );
    }
    let { snapshot } = parent;
    const operations = commit.changes.flatMap((change) => change.operations);
    for (const operation of operations) {
      if (operation.type === 'createTag' && (operation.version ?? 0) > number)
        throw damagedLog(file, 'it tags a version that comes after it');
      if (operation.type === 'restoreVersion') {
        if (operation.version >= number)
          throw damagedLog(file, 'it restores a version that is not before it');
        const earlier = await this.#upTo(operation.version);
        this.#restored.set(earlier.number, earlier);
        snapshot = restore(snapshot, earlier.snapshot);
        continue;
      }
      try {
        snapshot = applyOperation(snapshot, operation);
      } catch (cause) {
        throw damagedLog(file, messageOf(cause), cause);
      }
    }
    const { timestamp, author, message } = commit;
    const entry = { version: number, timestamp, author, message };
    const version = {
      number,
      hash: sha256(content),
      snapshot,
      tags: tagsAfter(parent.tags, operations, entry),
      features: [...new Set([...parent.features, ...featuresOf(operations)])],
      past: { entry, earlier: parent.past },
    };
    this.#recent.delete(number);
    this.#recent.set(number, version);
    if (this.#recent.size > REMEMBERED_VERSIONS)
      this.#recent.delete(this.#recent.keys().next().value as number);
    return { commit, version };
  }

  #nameOf(version: number): string {
    return `${this.store.location.replace(/\/$/, '')}/${logPath(version)}`;
  }
}
