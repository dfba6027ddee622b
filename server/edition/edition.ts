import { FlightcaseError } from '../../connectors/error.js';
import type { Change } from '../bundle/commit.js';
import { readHistory } from '../bundle/history.js';
import type { Log } from '../bundle/log.js';
import type { Tag } from '../bundle/operations/tags.js';
import { pendingTags } from '../bundle/replay.js';
import type { Snapshot } from '../bundle/snapshot.js';
import type { HistoryEntry, Version } from '../bundle/version.js';
import type { Configuration } from '../config/configuration.js';
import { normalizeName } from '../sql/name.js';
import type { BlockFiles } from './block-files.js';

/** What all editions of one bundle share. */
export interface BundleHandle {
  /** The schema in which queries find it. */
  schema: string;
  log: Log;
  files: BlockFiles;
  configuration: Configuration;
  /** Of a bundle that is served, the edition that new queries get. A draft of it has none. */
  readonly newest?: Edition;
}

/** A change that is not committed yet, and the snapshot after it. */
export interface PendingChange extends Change {
  snapshot: Snapshot;
}

const RESERVED_SCHEMAS = ['information_schema', 'pg_catalog', 'bundle_info', 'flightcase'];
const REMEMBERED_VERSIONS = 16;

let editions = 0;

/** The schema of a bundle at a path or URL: its last part, in lower snake case. */
export function schemaName(location: string): string {
  const name = normalizeName(location.split(/[/\\]/).filter(Boolean).at(-1) ?? '');
  return RESERVED_SCHEMAS.includes(name) ? `${name}_bundle` : name;
}

/** A bundle as a query sees it: one version, and for its writer the uncommitted changes on top. It never changes. */
export class Edition {
  /** No other edition in this process has it. */
  readonly serial = ++editions;
  readonly #earlier = new Map<number, Edition>();

  constructor(
    readonly bundle: BundleHandle,
    readonly version: Version,
    readonly changes: readonly PendingChange[] = [],
  ) {}

  get snapshot(): Snapshot {
    return this.changes.at(-1)?.snapshot ?? this.version.snapshot;
  }

  /** Those that are not committed yet have no author and no time, and may name the version that their commit will make. */
  get tags(): readonly Tag[] {
    const operations = this.changes.flatMap((change) => change.operations);
    return pendingTags(this.version.tags, operations, this.version);
  }

  /** The commits up to its version, oldest first. */
  history(): Promise<HistoryEntry[]> {
    return readHistory(this.bundle.log.store, this.version);
  }

  /** The same bundle as a commit left it. */
  async at(number: number): Promise<Edition> {
    if (number === this.version.number && number > 0 && this.changes.length === 0) return this;
    if (this.version.number === 0)
      throw new FlightcaseError('not_found', 'The bundle has no version yet. COMMIT makes the first.');
    const edition =
      this.#earlier.get(number) ??
      new Edition(this.bundle, await this.bundle.log.versionBeside(this.version, number));
    if (this.#earlier.size >= REMEMBERED_VERSIONS) this.#earlier.clear();
    this.#earlier.set(number, edition);
    return edition;
  }
}
