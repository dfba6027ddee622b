import { type ErrorCode, FlightcaseError, messageOf } from '../../../connectors/error.js';
import { LocalStore } from '../../../connectors/stores/local.js';
import { Log } from '../../bundle/log.js';
import { NO_VERSION, type Version } from '../../bundle/version.js';
import type { Configuration } from '../../config/configuration.js';
import { info, type NoticeSink, warning } from '../../config/notice.js';
import type { BlockFiles } from '../../edition/block-files.js';
import { type BundleHandle, Edition } from '../../edition/edition.js';
import type { Scratch } from '../../edition/scratch.js';
import type { Database } from '../../executor/database.js';
import type { Pin } from '../../query/planning.js';
import type { DraftEdition } from './draft-edition.js';
import { ServedFiles } from './served-files.js';

/** What has been opened to be served. */
export interface Opened {
  schema: string;
  log: Log;
  version: Version;
  configuration: Configuration;
  /** `fixed` was opened at a version. `temporary` was made from data files, and differs from server to server. */
  kind: 'following' | 'fixed' | 'temporary';
}

export interface BundleEvents {
  notice: NoticeSink;
  /** Its newest edition is another. */
  onMove(): void;
  /** It has been deleted, or another bundle has taken its place. */
  onReplace(schema: string): void;
}

/** How old an answer may be, and how long a query waits for a slow store to give a newer one. */
const FRESH_MS = 500;
const PATIENCE_MS = 1000;
/** For this long after a query, a bundle on this machine is watched, so that the next one need not wait for a look. */
const WATCHED_MS = 10_000;
const WATCH_EVERY_MS = 400;
const REMEMBERED_EDITIONS = 16;

/** A bundle on a server. It looks for new commits when it is asked for, so an idle server reads nothing. */
export class ServedBundle implements BundleHandle {
  readonly schema: string;
  readonly files: BlockFiles;
  readonly configuration: Configuration;
  readonly kind: Opened['kind'];
  /** The writers' drafts of it that are open. */
  readonly drafts = new Set<{ readonly edition: DraftEdition }>();
  log: Log;

  #edition: Edition;
  /** The editions that came before, which tickets may still name. The oldest comes first. */
  readonly #earlier: Edition[] = [];
  #lookedAt = performance.now();
  #look: { done: Promise<void>; orOverdue: Promise<void> } | undefined;
  #lastFailure = '';
  /** Why it is not served: it is gone, a damaged bundle has taken its place, or it has a commit that is too new. */
  #stop: FlightcaseError | undefined;
  /** A statement that was prepared on a bundle which has been replaced goes on with the new one, though that be shorter. */
  #highestReplaced = 0;
  readonly #fixedAt: number | undefined;
  #askedAt = 0;
  #watch: NodeJS.Timeout | undefined;

  constructor(
    opened: Opened,
    scratch: Scratch,
    /** The engine that reads files which the bundle refers to in place. */
    readonly reader: () => Promise<Database>,
    private readonly events: BundleEvents,
  ) {
    this.schema = opened.schema;
    this.log = opened.log;
    this.kind = opened.kind;
    this.#fixedAt = opened.kind === 'fixed' ? opened.version.number : undefined;
    this.configuration = opened.configuration;
    this.files = new ServedFiles(opened.log.store, scratch, this);
    this.configuration.useSaved(opened.version.snapshot.settings);
    this.#edition = new Edition(this, opened.version);
  }

  /** The edition that was the newest when the store was last read. */
  get newest(): Edition {
    return this.#edition;
  }

  /** The edition for a new query, which is no older than `floor`. Nearly always there is nothing to wait for. Throws if it is not served. */
  current(floor?: Pin): Edition | Promise<Edition> {
    this.#askedAt = performance.now();
    if (this.log.store instanceof LocalStore) this.#watch ??= this.#startWatch();
    if (floor && floor.version > Math.max(this.#edition.version.number, this.#highestReplaced))
      return this.#reach(floor);
    const look = this.#askedAt - this.#lookedAt > FRESH_MS ? this.#startLook() : undefined;
    return look ? look.orOverdue.then(() => this.#served()) : this.#served();
  }

  async close(): Promise<void> {
    this.#stopWatch();
    await this.#look?.orOverdue;
  }

  /** Reads the store now, for a caller who knows of a commit. */
  async refresh(): Promise<void> {
    // A look that is under way may have begun before that commit.
    await this.#look?.done;
    await this.#startLook()?.done;
  }

  get isServed(): boolean {
    return this.#stop === undefined;
  }

  requireChangeable(): void {
    this.#served();
    if (this.kind === 'following') return;
    const how = this.kind === 'fixed' ? 'at a fixed version' : 'from data files';
    throw new FlightcaseError('denied', `${this.schema} is served ${how}, so it cannot be changed.`);
  }

  pin({ version }: Edition): Pin {
    const hash = this.kind === 'temporary' ? '' : (version.hash ?? '').slice(0, 16);
    return { schema: this.schema, version: version.number, hash };
  }

  /** The edition that this server, or another that serves the same bundle, has pinned. */
  async pinned({ version, hash, isDraft }: Pin): Promise<Edition> {
    if (isDraft) return this.#draftWith(hash);
    if (version > this.#edition.version.number) await this.refresh();
    this.#served();
    const isIt = (edition: Edition): boolean =>
      edition.version.number === version && this.pin(edition).hash === hash;
    const known = [this.#edition, ...this.#earlier].find(isIt);
    if (known) return known;
    const edition = version < this.#edition.version.number ? await this.#edition.at(version) : undefined;
    if (edition && isIt(edition)) return edition;
    throw new FlightcaseError(
      'not_found',
      `This server does not have the version of ${this.schema} that the ticket is for. Run the query again.`,
    );
  }

  #draftWith(id: string): DraftEdition {
    for (const { edition } of this.drafts) if (edition.pin.hash === id) return edition;
    throw new FlightcaseError(
      'not_found',
      'The draft has changed since the ticket was issued. Run the query again.',
    );
  }

  async #reach(floor: Pin): Promise<Edition> {
    await this.refresh();
    const edition = this.#served();
    if (floor.version <= Math.max(edition.version.number, this.#highestReplaced)) return edition;
    throw new FlightcaseError(
      'not_found',
      `This server cannot reach version ${floor.version} of ${this.schema}, which the statement was prepared on. ` +
        'Prepare it again.',
    );
  }

  #served(): Edition {
    if (this.#stop) throw this.#stop;
    return this.#edition;
  }

  #startWatch(): NodeJS.Timeout {
    const look = (): void => {
      const now = performance.now();
      if (now - this.#askedAt > WATCHED_MS) this.#stopWatch();
      else if (now - this.#lookedAt > FRESH_MS - WATCH_EVERY_MS) this.#startLook();
    };
    return setInterval(look, WATCH_EVERY_MS).unref();
  }

  #stopWatch(): void {
    clearInterval(this.#watch);
    this.#watch = undefined;
  }

  #startLook(): { done: Promise<void>; orOverdue: Promise<void> } | undefined {
    if (this.#look || this.kind === 'temporary') return this.#look;
    const startedAt = performance.now();
    const done = this.#catchUp().then(() => {
      this.#lookedAt = startedAt;
      this.#look = undefined;
    });
    const orOverdue = new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, PATIENCE_MS);
      void done.then(() => clearTimeout(timer)).then(resolve);
    });
    this.#look = { done, orOverdue };
    return this.#look;
  }

  /** Never fails. While the store is out of reach or a new commit is damaged, the last good version is still served. */
  async #catchUp(): Promise<void> {
    let { version } = this.#edition;
    let failure: unknown;
    try {
      if (version.number > 0 && (await this.log.holds(version))) {
        if (this.kind === 'following')
          for await (const next of this.log.after(version)) version = next.version;
      } else {
        const log = new Log(this.log.store);
        version = await log.open(this.#fixedAt).catch((error: unknown) => {
          failure = error;
          return NO_VERSION;
        });
        this.log = log;
        this.#forgetEditions();
      }
    } catch (error) {
      failure = error;
    }
    if (version.hash !== this.#edition.version.hash) this.#moveTo(version);
    this.#noteFailure(failure);
  }

  /** Another bundle has taken this one's place, or none has, so nothing that was read of it holds. */
  #forgetEditions(): void {
    const { version } = this.#edition;
    if (version.number === 0) return;
    this.#highestReplaced = Math.max(this.#highestReplaced, version.number);
    this.#earlier.length = 0;
    this.#edition = new Edition(this, NO_VERSION);
    this.events.onMove();
    this.events.onReplace(this.schema);
  }

  #noteFailure(failure: unknown): void {
    const { version } = this.#edition;
    const why = failure === undefined ? '' : messageOf(failure);
    // To go on with an older version would hide the commits that this release cannot read.
    if (hasCode(failure, 'unsupported'))
      this.#stop = new FlightcaseError('unsupported', `${this.schema} is not served. ${why}`);
    else if (version.number === 0 && hasCode(failure, 'damaged'))
      this.#stop = new FlightcaseError('damaged', `${this.schema} is not served. ${why}`);
    else if (version.number === 0)
      this.#stop = new FlightcaseError(
        'not_found',
        `${this.schema} is not served, since it is no longer at its place.`,
      );
    else if (failure === undefined) this.#stop = undefined;
    if (why !== '' && why !== this.#lastFailure) {
      const state = this.#stop ? 'is not served' : `stays at version ${version.number}`;
      this.events.notice(warning(`${this.schema} ${state}. ${why}`));
    }
    this.#lastFailure = why;
  }

  #moveTo(version: Version): void {
    if (this.#edition.version.number > 0) this.#earlier.push(this.#edition);
    if (this.#earlier.length > REMEMBERED_EDITIONS) this.#earlier.shift();
    this.configuration.useSaved(version.snapshot.settings);
    this.#edition = new Edition(this, version);
    this.events.onMove();
    this.events.notice(info(`Serving version ${version.number} of ${this.schema}.`));
  }
}

function hasCode(error: unknown, code: ErrorCode): boolean {
  return error instanceof FlightcaseError && error.code === code;
}
