import { join } from 'node:path';
import { abortError, FlightcaseError } from '../../connectors/error.js';
import { LocalStore } from '../../connectors/stores/local.js';
import { counted } from '../bundle/describe.js';
import { Log } from '../bundle/log.js';
import type { Version } from '../bundle/version.js';
import { NO_VERSION } from '../bundle/version.js';
import { type BundleAccess, OpenBundle } from '../change/open-bundle.js';
import type { BundleHolder, Outcome, Statement } from '../change/statement.js';
import { findHandler } from '../commands/find-handler.js';
import type { Handler, HookedStep } from '../commands/handler.js';
import type { Configuration } from '../config/configuration.js';
import { info, type NoticeSink, warning } from '../config/notice.js';
import { newExecutor } from '../edition/engines.js';
import { Scratch } from '../edition/scratch.js';
import type { Executor } from '../executor/executor.js';
import type { Command } from '../language/parser.js';
import { withHooks } from './hooks.js';

export interface SessionOptions {
  configuration: Configuration;
  notice?: NoticeSink;
  progress?: Statement['progress'];
  /** Gives a pool that is shared with others. Without it the session starts its own, and ends it. */
  executor?(): Executor;
  howToStartOver?: string;
}

/** For one statement. `notice` and `progress` take the place of the session's. */
export interface ExecuteOptions extends Partial<Pick<Statement, 'signal' | 'parameters' | 'progress'>> {
  notice?: NoticeSink;
  /** Takes what hooks print, where that is not for the eyes of the statement's user. */
  hookNotice?: NoticeSink;
}

/** One user's run of statements, on one bundle at a time. */
export class Session implements BundleHolder {
  readonly configuration: Configuration;
  readonly howToStartOver: string;
  #bundle: OpenBundle | undefined;
  #ownExecutor: Executor | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #isClosed = false;

  constructor(private readonly options: SessionOptions) {
    this.configuration = options.configuration;
    this.howToStartOver = options.howToStartOver ?? 'Open the bundle again';
  }

  /** The open bundle. Before CREATE or OPEN, that is a temporary one. */
  get bundle(): OpenBundle {
    if (this.#bundle) return this.#bundle;
    const scratch = new Scratch();
    const log = new Log(new LocalStore(join(scratch.make(), 'temporary')));
    this.#bundle = this.#open(log, NO_VERSION, 'temporary', scratch);
    return this.#bundle;
  }

  /** Whether it has a bundle, even a temporary one, and has not been closed. */
  get isOpen(): boolean {
    return this.#bundle !== undefined && !this.#isClosed;
  }

  /** Runs a command after those that came before it. A query waits for those too, but later commands do not wait for it. */
  execute(command: Command, options: ExecuteOptions = {}): Promise<Outcome> {
    const outcome = this.#turn.then(() => this.#run(command, options));
    if (command.type !== 'query') this.#turn = outcome.catch(() => {});
    return outcome;
  }

  /** What a handler is given. A caller that runs one with it does not wait for earlier commands, and runs no hooks. */
  statement(options: ExecuteOptions = {}): Statement {
    const { notice = this.options.notice ?? ignore, progress = this.options.progress ?? ignore } = options;
    return {
      session: this,
      signal: options.signal,
      parameters: options.parameters,
      notice: (text) => notice(info(text)),
      warn: (text) => notice(warning(text)),
      progress,
    };
  }

  async switchTo(
    log: Log,
    version: Version,
    access: BundleAccess,
    scratch = new Scratch(),
  ): Promise<OpenBundle> {
    await this.#leave();
    this.#bundle = this.#open(log, version, access, scratch);
    return this.#bundle;
  }

  /** Discards what is not committed, and frees everything. */
  async close(): Promise<void> {
    await this.#turn;
    this.#isClosed = true;
    await this.#leave();
    await this.#ownExecutor?.close();
    this.#ownExecutor = undefined;
  }

  /** Closes the session once its running queries have ended. */
  async closeWhenIdle(): Promise<void> {
    await this.#bundle?.idle();
    await this.close();
  }

  async #run(command: Command, options: ExecuteOptions): Promise<Outcome> {
    if (this.#isClosed) throw new FlightcaseError('usage', 'The bundle has been closed. Open it again.');
    const handler = await findHandler(command);
    if (options.signal?.aborted) throw abortError(options.signal);
    const hooks = {
      notice: options.hookNotice ?? options.notice ?? this.options.notice ?? ignore,
      signal: options.signal,
    };
    try {
      const run = async (): Promise<Outcome> => (await handler.run(command, this.statement(options))) ?? {};
      const step = this.#hookedStep(handler, command);
      return await (step ? withHooks(step, this.bundle, hooks, run) : run());
    } catch (error) {
      throw options.signal?.aborted ? abortError(options.signal) : error;
    }
  }

  /** No hook runs for a command that a bundle which is open for reading is about to refuse. */
  #hookedStep({ hookedStep }: Handler, command: Command): HookedStep | undefined {
    if (!hookedStep || !this.configuration.section('hooks') || this.bundle.access === 'reading')
      return undefined;
    return hookedStep(command, this.bundle);
  }

  #open(log: Log, version: Version, access: BundleAccess, scratch: Scratch): OpenBundle {
    this.configuration.useSaved(version.snapshot.settings);
    return new OpenBundle(log, version, access, this.configuration, scratch, () => this.#executor());
  }

  #executor(): Executor {
    if (this.options.executor) return this.options.executor();
    this.#ownExecutor ??= newExecutor(this.configuration);
    return this.#ownExecutor;
  }

  async #leave(): Promise<void> {
    const bundle = this.#bundle;
    if (!bundle) return;
    const { changes, access, edition, store } = bundle;
    if (access !== 'temporary' && changes.length > 0) {
      const what = counted(changes.length, 'uncommitted change');
      this.options.notice?.(
        warning(`discarded ${what} to ${store.location}. End with COMMIT 'message' to keep changes.`),
      );
    } else if (access !== 'temporary' && edition.version.number === 0) {
      this.options.notice?.(
        warning(`${store.location} was not written, because a bundle begins with its first COMMIT.`),
      );
    }
    await bundle.close();
  }
}

function ignore(): void {}
