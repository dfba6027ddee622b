// A remote writer's changes to one served bundle.

import { localPath } from '../../../connectors/builtin/remote-dir/connector.js';
import { FlightcaseError } from '../../../connectors/error.js';
import type { Field } from '../../arrow/field.js';
import { readRows, type Value } from '../../arrow/values.js';
import { allBlocks, type Snapshot } from '../../bundle/snapshot.js';
import type { Notice, NoticeSink } from '../../config/notice.js';
import type { BundleHandle, Edition } from '../../edition/edition.js';
import type { Rows } from '../../executor/cursor.js';
import type { Command } from '../../language/parser.js';
import type { Session } from '../../session/session.js';
import { addUpload, type Destination } from '../../sources/upload.js';
import { DraftEdition } from '../bundles/draft-edition.js';
import type { ServedBundle } from '../bundles/served-bundle.js';
import type { ServedBundles } from '../bundles/served-bundles.js';
import { permissionOf } from './permission.js';
import type { Places } from './places.js';

export interface DraftOptions {
  bundles: ServedBundles;
  places: Places;
  allowHistory: boolean;
  /** Takes what hooks print, which is for the operator alone. */
  log: NoticeSink;
}

/** What a command did, in words that the writer may read. */
export interface CommandOutcome {
  version: number;
  /** How many changes are not committed. */
  pending: number;
  /** Those that it has attached, detached, updated or deleted. */
  affectedRows: number;
  notices: Notice[];
  report?: { fields: Field[]; rows: Value[][] };
}

/** A store or a source has failed, and the message may name its host or its login. */
const OUTSIDE_FAILURES = ['unavailable', 'unauthenticated'];

const FOLDER = /^[^?]+[/\\]/;

/** Its caller runs one command at a time. */
export class Draft {
  readonly #handle: BundleHandle;
  #shown: { of: Edition; edition: DraftEdition } | undefined;
  /** The earlier versions that the last command named. */
  #compared: Snapshot[] = [];
  readonly #readings = new Set<Promise<void>>();

  /** Begins at the bundle's newest version. */
  static async open(served: ServedBundle, author: string, options: DraftOptions): Promise<Draft> {
    await served.refresh();
    served.requireChangeable();
    const session = await options.bundles.extend(served);
    const inPlace = allBlocks(served.newest.snapshot)
      .flatMap((block) => (block.inPlace ? block.origins : []))
      .map(({ source }) => (/^file:/i.test(source) ? localPath(source) : source));
    session.configuration.set({ scope: 'system', key: 'author', value: author });
    // Files that the bundle refers to in place are its own rows.
    session.configuration.admit = (place) =>
      inPlace.includes(place) ? undefined : options.places.require(place);
    return new Draft(served, session, options);
  }

  private constructor(
    readonly served: ServedBundle,
    private readonly session: Session,
    private readonly options: DraftOptions,
  ) {
    const { log, files, configuration } = session.bundle;
    this.#handle = { schema: served.schema, log, files, configuration };
    served.drafts.add(this);
  }

  get hasChanges(): boolean {
    return this.session.bundle.changes.length > 0;
  }

  /** True also after an edit that has found no row. */
  get hasStatements(): boolean {
    return this.session.bundle.statements.length > 0;
  }

  /** The same object until the next change. */
  get edition(): DraftEdition {
    const of = this.session.bundle.edition;
    if (this.#shown?.of !== of)
      this.#shown = { of, edition: new DraftEdition(this.#handle, of, this.#readings) };
    return this.#shown.edition;
  }

  run(command: Command, signal: AbortSignal): Promise<CommandOutcome> {
    return this.#concealing(async () => {
      const { session, options } = this;
      await permissionOf(command).require?.(command, {
        edition: session.bundle.edition,
        places: options.places,
        allowHistory: options.allowHistory,
      });
      const versions = command.type === 'diff' ? [command.from, command.to] : [];
      this.#compared = await Promise.all(
        versions.map(async (number) => (await session.bundle.edition.at(number)).snapshot),
      );
      const notices: Notice[] = [];
      const outcome = await session.execute(command, {
        signal,
        // What FETCH says may name a source's host and login. Its rows tell what it did.
        notice: command.type === 'fetch' ? options.log : (notice) => notices.push(notice),
        hookNotice: options.log,
      });
      if (command.type === 'commit') await this.served.refresh();
      const report = outcome.rows && (await this.#reportOf(outcome.rows));
      if (outcome.failure) throw outcome.failure;
      const { edition, changes } = session.bundle;
      const conceal = this.#concealer();
      return {
        version: edition.version.number,
        pending: changes.length,
        affectedRows: outcome.affectedRows ?? 0,
        notices: notices.map(({ level, text }) => ({ level, text: conceal(text) })),
        report,
      };
    });
  }

  /** Adds the Arrow stream in a file, and gives its number of rows. */
  async upload(path: string, destination: Destination, signal: AbortSignal): Promise<number> {
    const statement = this.session.statement({ signal });
    const { affectedRows = 0 } = await this.#concealing(() => addUpload(path, destination, statement));
    return affectedRows;
  }

  /** An error of a command or a query on this draft, as its writer may read it. */
  concealed(cause: FlightcaseError): FlightcaseError {
    if (OUTSIDE_FAILURES.includes(cause.code)) {
      const message = 'The server could not reach a store, a source or its disk. Its log tells why.';
      return new FlightcaseError('unavailable', message, { cause });
    }
    const message = this.#concealer()(cause.message);
    return new FlightcaseError(cause.code, message, { cause });
  }

  /** Discards what is not committed, once the queries that read it have ended. */
  async close(): Promise<void> {
    this.served.drafts.delete(this);
    await this.session.bundle.stopEngines();
    await Promise.allSettled(this.#readings);
    await this.session.close();
  }

  async #reportOf(given: Rows): Promise<CommandOutcome['report']> {
    const conceal = this.#concealer();
    const rows: Value[][] = [];
    for await (const frame of given)
      for (const row of readRows(given.fields, frame))
        rows.push(row.map((cell) => (typeof cell === 'string' ? conceal(cell) : cell)));
    return { fields: given.fields, rows };
  }

  #concealing<T>(work: () => Promise<T>): Promise<T> {
    return work().catch((error: unknown) => {
      throw error instanceof FlightcaseError ? this.concealed(error) : error;
    });
  }

  /** Hides the server's own places, and the folder of each file that the bundle's rows came from, unless it is open. */
  #concealer(): (text: string) => string {
    const { snapshot, version } = this.session.bundle.edition;
    const blocks = [snapshot, version.snapshot, ...this.#compared].flatMap(allBlocks);
    const folders = new Set(
      blocks.flatMap(({ origins }) => origins.flatMap(({ source }) => FOLDER.exec(source)?.[0] ?? [])),
    );
    const longestFirst = [...folders]
      .filter((folder) => !this.options.places.holds(folder))
      .sort((a, b) => b.length - a.length);
    return (text) =>
      longestFirst.reduce(
        (rest, folder) => rest.replaceAll(folder, '…/'),
        this.options.bundles.concealedText(text),
      );
  }
}
