import { FlightcaseError } from '../../../connectors/error.js';
import type { Configuration } from '../../config/configuration.js';
import type { NoticeSink } from '../../config/notice.js';
import type { Edition } from '../../edition/edition.js';
import { openReader } from '../../edition/engines.js';
import { Scratch } from '../../edition/scratch.js';
import type { Database } from '../../executor/database.js';
import type { Executor } from '../../executor/executor.js';
import type { Pin } from '../../query/planning.js';
import { Session } from '../../session/session.js';
import { foldName } from '../../sql/name.js';
import { DraftEdition } from './draft-edition.js';
import { type Location, openBundle, openData } from './locations.js';
import { type BundleEvents, ServedBundle } from './served-bundle.js';

export interface ServedBundlesOptions extends BundleEvents {
  configuration: Configuration;
  executor: Executor;
  /** Serves this version of each, and no later one. */
  at?: number;
}

/** The bundles of one server, and where they lie. */
export class ServedBundles {
  readonly all: ServedBundle[] = [];
  readonly scratch = new Scratch();

  readonly #bySchema = new Map<string, ServedBundle>();
  /** Those whose temporary bundles hold the data files that are served. */
  readonly #sessions: Session[] = [];
  #reader: Promise<Database> | undefined;

  constructor(private readonly options: ServedBundlesOptions) {}

  async add(location: Location): Promise<void> {
    const { configuration, at, notice } = this.options;
    const session = location.isData ? this.#newSession(notice) : undefined;
    if (session) this.#sessions.push(session);
    const opened = session
      ? await openData(location, session)
      : await openBundle(location, configuration.copy(), at);
    const bundle = new ServedBundle(opened, this.scratch, () => this.#openReader(), this.options);
    this.all.push(bundle);
    this.#bySchema.set(foldName(bundle.schema), bundle);
  }

  named(schema: string): ServedBundle | undefined {
    return this.#bySchema.get(foldName(schema));
  }

  pinOf(edition: Edition): Pin {
    return edition instanceof DraftEdition ? edition.pin : this.#required(edition.bundle.schema).pin(edition);
  }

  editionOf(pin: Pin): Promise<Edition> {
    return this.#required(pin.schema).pinned(pin);
  }

  /** A session that changes a bundle from its newest version. Its files lie where this server's engine may read them. */
  async extend({ log, newest }: ServedBundle): Promise<Session> {
    // A draft that is discarded is nothing for the operator to mend.
    const session = this.#newSession(() => {});
    await session.switchTo(log, newest.version, 'extending', new Scratch(this.scratch));
    return session;
  }

  /** Where the bundles lie, and the server's own files. */
  get ownPlaces(): string[] {
    return this.#places().map(({ place }) => place);
  }

  /** An error as a client may read it: it tells neither where a bundle lies, nor anything of this machine. */
  concealed(error: FlightcaseError): FlightcaseError {
    return new FlightcaseError(error.code, this.concealedText(error.message), { cause: error });
  }

  concealedText(text: string): string {
    return this.#places().reduce((rest, { place, shown }) => rest.replaceAll(place, shown), text);
  }

  /** The scratch folder stays, since the engine may still read from it. */
  async close(): Promise<void> {
    await Promise.all([...this.all, ...this.#sessions].map((one) => one.close()));
  }

  #required(schema: string): ServedBundle {
    const bundle = this.named(schema);
    if (bundle) return bundle;
    throw new FlightcaseError('internal', `A pin names ${schema}, which is not served.`);
  }

  /** The longest comes first, so that a place inside another is replaced whole. */
  #places(): { place: string; shown: string }[] {
    const { cacheFolder, configFolder } = this.options.configuration;
    return [
      ...this.all.flatMap(({ schema, log: { store } }) =>
        [store.localFolder, store.location].map((place) => ({ place, shown: schema })),
      ),
      ...[this.scratch.path, cacheFolder, configFolder].map((place) => ({ place, shown: '…' })),
    ].sort((a, b) => b.place.length - a.place.length);
  }

  #openReader(): Promise<Database> {
    const { executor, configuration } = this.options;
    this.#reader ??= openReader(executor, configuration, this.scratch);
    return this.#reader;
  }

  #newSession(notice: NoticeSink): Session {
    const { configuration, executor } = this.options;
    return new Session({
      configuration: configuration.copy(),
      executor: () => executor,
      notice,
      howToStartOver: 'Run RESET',
    });
  }
}
