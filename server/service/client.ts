import { randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import type { Limits } from '../config/limits.js';
import type { Edition } from '../edition/edition.js';
import { type Command, parseClientStatement } from '../language/parser.js';
import type { CatalogTable } from '../query/catalog.js';
import type { Pin } from '../query/planning.js';
import type { Parameter } from '../sql/parameter.js';
import type { ServedBundles } from './bundles/served-bundles.js';
import { VisibleBundles } from './bundles/visible-bundles.js';
import type { Login } from './login/logins.js';
import type { User } from './login/user.js';
import { type Chooser, editionsRead, servedEditions } from './reading/editions-read.js';
import { PreparedQuery } from './reading/prepared-query.js';
import type { QueryRunner } from './reading/query-runner.js';
import { isRepeatable } from './reading/repeatable.js';
import { meaningsOf } from './reading/table-names.js';
import type { Connection, Door, Request } from './request.js';
import type { SessionState, Sessions } from './sessions.js';
import { admitted, notACommand, type WriteRights, writeRefusal } from './statement-rights.js';
import { PreparedCommand, type Writer } from './writing/prepared-command.js';
import { endedError } from './writing/remote-transaction.js';
import type { Sender, Transactions } from './writing/transactions.js';
import { receive, type Spool, type Upload } from './writing/upload.js';

/** What all clients of one service share. */
export interface ServiceParts {
  bundles: ServedBundles;
  queries: QueryRunner;
  sessions: Sessions;
  transactions: Transactions;
  spool: Spool;
  limits: Limits;
  allowsWrites: boolean;
}

export type Prepared = PreparedQuery | PreparedCommand;

export interface PrepareOptions {
  /** In the place of the client's own. */
  defaultSchema?: string;
  /** Those that it will run with. They can decide the types of its columns, as in `SELECT ?`. */
  parameters?: readonly Parameter[];
  /** The editions to read, as an earlier `reads` has named them. Of another bundle it reads the newest. */
  pins?: readonly Pin[];
  /** It reads no older versions than these, which a replica may have seen before this server. */
  atLeast?: readonly Pin[];
}

/** A user who has logged in, and all that they can ask of the service. */
export class Client implements Sender, WriteRights {
  readonly user: User;
  readonly isWriter: boolean;
  readonly allowsWrites: boolean;
  session: SessionState | undefined;
  transactionId: string | undefined;

  readonly #visible: VisibleBundles;
  #newSessionId: string | undefined;

  constructor(
    private readonly parts: ServiceParts,
    readonly door: Door,
    readonly login: Login,
    readonly connection: Connection,
  ) {
    this.user = login.user;
    this.allowsWrites = parts.allowsWrites;
    this.isWriter = login.isWriter;
    this.#visible = new VisibleBundles(parts.bundles, login.user.bundles);
  }

  /** Those of the bundles that the user may see. */
  get schemas(): string[] {
    return this.#visible.schemas;
  }

  /** The schema of a table that is named without one. */
  get defaultSchema(): string | undefined {
    return this.session?.schema ?? this.#visible.first?.schema;
  }

  async prepare(text: string, request: Request, options: PrepareOptions = {}): Promise<Prepared> {
    const { queries, bundles } = this.parts;
    const { signal, facts } = request;
    const { defaultSchema = this.defaultSchema, parameters } = options;
    facts.sql = text;
    let query = queries.known(text);
    if (!query) {
      const command = this.#admitted(text);
      if (command.type !== 'query') return new PreparedCommand(command, this.#writer(defaultSchema));
      query = await queries.gate(text, command.request, signal);
    }
    const editions = await editionsRead(query, this.#visible, defaultSchema, this.#chooser(options));
    const pins = editions.map((edition) => bundles.pinOf(edition));
    const pinned = { query, pins, defaultSchema, parameters, isRepeatable: isRepeatable(query, editions) };
    return new PreparedQuery(queries, text, pinned, editions, await queries.describe(pinned, signal));
  }

  /** The same for a statement that may only be a query, even from a writer. */
  async prepareQuery(text: string, request: Request, options?: PrepareOptions): Promise<PreparedQuery> {
    const prepared = await this.prepare(text, request, options);
    if (prepared.kind === 'query') return prepared;
    throw new FlightcaseError('invalid', 'Only a query can run here.');
  }

  /** The same for a statement that must be a writer's command. */
  prepareCommand(text: string, { facts }: Request): PreparedCommand {
    this.requireWriter();
    facts.sql = text;
    const command = this.#admitted(text);
    if (command.type === 'query') throw notACommand();
    return new PreparedCommand(command, this.#writer(this.defaultSchema));
  }

  /** What a query would read now of each of these schemas that the user may see, and by default of all. */
  async pins(schemas?: readonly string[]): Promise<Pin[]> {
    const visible = schemas?.flatMap((schema) => this.#visible.named(schema) ?? []) ?? this.#visible.all;
    const editions = await servedEditions(visible, this.#chooser({}));
    return editions.map((edition) => this.parts.bundles.pinOf(edition));
  }

  /** The edition of a pin that `pins` has given, for what its log alone can tell. */
  edition(pin: Pin): Promise<Edition> {
    return this.parts.bundles.editionOf(pin);
  }

  /** The tables and views of the pinned bundles that the user may see, with their columns. */
  tables(pins: readonly Pin[], { signal }: Request): Promise<CatalogTable[]> {
    const visible = pins.filter(({ schema }) => this.#visible.named(schema));
    return this.parts.queries.planning.tables(visible, signal);
  }

  /** The table for `bundle`, `sales.bundle` or `flightcase.sales.bundle`. A schema alone stands for its `bundle`. */
  async findTable(
    text: string,
    request: Request,
    options: PrepareOptions = {},
  ): Promise<{ table: CatalogTable; pin: Pin } | undefined> {
    for (const { schema, isIn, matches } of meaningsOf(text, options.defaultSchema ?? this.defaultSchema)) {
      const bundle = this.#visible.named(schema);
      if (!bundle) continue;
      const choose = this.#chooser(options);
      // To ask for the table of a bundle that is not served gives the reason.
      const [edition = isIn(bundle.newest) ? await choose(bundle) : undefined] = await servedEditions(
        [bundle],
        choose,
      );
      if (!edition || !isIn(edition)) continue;
      const pin = this.parts.bundles.pinOf(edition);
      const table = (await this.tables([pin], request)).find(matches);
      if (table) return { table, pin };
    }
    return undefined;
  }

  /** Whether `findTable` would have found a table when the bundles were last read. It reads no store. */
  knowsTable(text: string): boolean {
    const draft = this.parts.transactions.draftFor(this);
    return meaningsOf(text, this.defaultSchema).some(({ schema, isIn }) => {
      const bundle = this.#visible.named(schema);
      return bundle && isIn(bundle === draft?.served ? draft.edition : bundle.newest);
    });
  }

  /** Throws unless the user may change bundles. */
  requireWriter(): void {
    if (!this.isWriter) throw writeRefusal(this);
  }

  /** Adds rows to a table, and gives their number. */
  upload(upload: Upload, request: Request): Promise<number> {
    this.requireWriter();
    return receive(upload, this.#writer(this.defaultSchema), this.parts.spool, request);
  }

  /** Begins a transaction, and gives its id. */
  begin(): string {
    return this.parts.transactions.begin(this);
  }

  /** Throws if the user has never had a transaction with this id. */
  isOpen(transactionId: string): boolean {
    return this.parts.transactions.isOpen(transactionId, this);
  }

  /** What follows runs in this transaction, which must be open. */
  enter(transactionId: string): void {
    if (!this.isOpen(transactionId)) throw endedError();
    this.transactionId = transactionId;
  }

  /** A commit that fails ends the transaction too, since a pool may hand the connection to its next user. */
  commit(transactionId: string, { signal, facts }: Request): Promise<void> {
    return this.parts.transactions.end(transactionId, this, async (draft) => {
      facts.written = (
        await draft.run({ type: 'commit', message: this.door.commitMessage }, signal)
      ).affectedRows;
    });
  }

  rollBack(transactionId: string): Promise<void> {
    return this.parts.transactions.end(transactionId, this);
  }

  /** Whether a writer's transaction or changes are tied to this session or connection. */
  get hasTransaction(): boolean {
    return this.parts.transactions.tiedTo(this).length > 0;
  }

  /** The id of its session. A client without one gets the id that its changes are or will be tied to, for the door to offer. */
  sessionId(): string {
    if (this.session) return this.session.id;
    this.#newSessionId ??= this.parts.transactions.tiedTo(this)[0]?.session ?? randomUUID();
    return this.#newSessionId;
  }

  /** Ends its session, with the prepared statements and the uncommitted changes. */
  async close(): Promise<void> {
    await this.parts.transactions.closeSession(this);
    this.parts.sessions.close(this);
  }

  /** An error as this client may read it. */
  concealed(error: FlightcaseError): FlightcaseError {
    return (this.parts.transactions.draftFor(this) ?? this.parts.bundles).concealed(error);
  }

  #admitted(text: string): Command {
    return admitted(parseClientStatement(text, this.parts.limits, this.door.commitMessage), this);
  }

  #writer(defaultSchema: string | undefined): Writer {
    return { sender: this, visible: this.#visible, transactions: this.parts.transactions, defaultSchema };
  }

  /** Chooses which edition of a bundle a query reads: a pinned one, the client's own draft, or the newest. */
  #chooser({ pins, atLeast }: PrepareOptions): Chooser {
    const draft = this.parts.transactions.draftFor(this);
    return (bundle) => {
      const isOfBundle = ({ schema }: Pin): boolean => schema === bundle.schema;
      const pin = pins?.find(isOfBundle);
      if (pin) return bundle.pinned(pin);
      return bundle === draft?.served ? draft.edition : bundle.current(atLeast?.find(isOfBundle));
    };
  }
}
