import { FlightcaseError, messageOf } from '../../../connectors/error.js';
import { LocalStore } from '../../../connectors/stores/local.js';
import { sha256 } from '../../bundle/commit.js';
import { Log } from '../../bundle/log.js';
import type { Version } from '../../bundle/version.js';
import { logPath } from '../../bundle/version.js';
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
  #askedAt = 0;
  #watch: NodeJS.Timeout | undefined;

  constructor(
    opened: Opened,
    scratch: Scratch,
    /** The engine that reads files which the bundle refers to in place. */
    readonly reader: () => Promise<Database>,
    private readonly events: { notice: NoticeSink; onMove(): void },
  ) {
    this.schema = opened.schema;
    this.log = opened.log;
    this.kind = opened.kind;
    this.configuration = opened.configuration;
    this.files = new ServedFiles(opened.log.store, scratch, this);
    this.configuration.useSaved(opened.version.snapshot.settings);
    this.#edition = new Edition(this, opened.version);
  }

  /** The edition that was the newest when the store was last read. */
  get newest(): Edition {
    return this.#edition;
  }

  /** The edition for a new query, which is no older than `floor`. Nearly always there is nothing to wait for. */
  current(floor?: Pin): Edition | Promise<Edition> {
    this.#askedAt = performance.now();
    if (this.log.store instanceof LocalStore) this.#watch ??= this.#startWatch();
    if (floor && floor.version > this.#edition.version.number) return this.#reach(floor);
    const look = this.#askedAt - this.#lookedAt > FRESH_MS ? this.#startLook() : undefined;
    return look ? look.orOverdue.then(() => this.#edition) : this.#edition;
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

  requireChangeable(): void {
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
    // This reads the store. It also finds a version of a bundle that another, with fewer versions, has since replaced.
    await this.pinned(floor).catch((cause: unknown) => {
      if (this.#edition.version.number >= floor.version) return;
      throw new FlightcaseError(
        'not_found',
        `This server cannot reach version ${floor.version} of ${this.schema}, which the statement was prepared on. ` +
          'Prepare it again.',
        { cause },
      );
    });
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
    if (this.#look || this.kind !== 'following') return this.#look;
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

  /** Never fails: whatever is wrong with the store, the last good version is still served. */
  async #catchUp(): Promise<void> {
    let { version } = this.#edition;
    try {
      const content = await this.log.store.read(logPath(version.number));
      if (content && sha256(content) === version.hash) {
        for await (const next of this.log.after(version)) version = next.version;
      } else {
        // Another bundle has taken this one's place, so nothing that the log remembers holds.
        const log = new Log(this.log.store);
        version = await log.open();
        this.log = log;
      }
      this.#lastFailure = '';
    } catch (error) {
      const failure = messageOf(error);
      if (failure !== this.#lastFailure)
        this.events.notice(warning(`${this.schema} stays at version ${version.number}. ${failure}`));
      this.#lastFailure = failure;
    }
    if (version.hash !== this.#edition.version.hash) this.#moveTo(version);
  }

  #moveTo(version: Version): void {
    if (this.#earlier.push(this.#edition) > REMEMBERED_EDITIONS) this.#earlier.shift();
    this.configuration.useSaved(version.snapshot.settings);
    this.#edition = new Edition(this, version);
    this.events.onMove();
    this.events.notice(info(`Serving version ${version.number} of ${this.schema}.`));
  }
}
