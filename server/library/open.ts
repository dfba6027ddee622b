import { Configuration, type ScopedValues } from '../config/configuration.js';
import { type NoticeSink, noticeLine } from '../config/notice.js';
import { newExecutor } from '../edition/engines.js';
import type { Executor } from '../executor/executor.js';
import type { Command } from '../language/parser.js';
import { Session } from '../session/session.js';
import { Bundle, type Chain } from './bundle.js';
import { CallChain } from './call-chain.js';
import { CallQueue } from './call-queue.js';
import type { CallOptions } from './options.js';

export interface BundleOptions extends CallOptions {
  /** Settings by scope, such as `{ s3: { region: 'eu-west-1' } }`. They win over every other. */
  config?: ScopedValues;
  /** A configuration file, in place of the user's own. */
  configFile?: string;
  /** Lets plug-ins run. */
  allowExternalCode?: boolean;
  /** Gets each line that the command would print on standard error: what was guessed, changed and done. */
  onNotice?(message: string): void;
  onProgress?(label: string, fraction: number): void;
}

/** All bundles of a process share the threads, which the first one's configuration sizes. */
let sharedExecutor: Executor | undefined;

/** An engine's memory is invisible to the garbage collector, so the session of a collected bundle is closed here. */
const abandoned = new FinalizationRegistry<Session>((session) => void session.closeWhenIdle());

function start(command: Command, options: BundleOptions): Chain {
  const queue = new CallQueue();
  const ready = queue.enqueue(undefined, async () => {
    const configuration = await Configuration.load(options.configFile, options.config);
    if (options.allowExternalCode)
      configuration.set({ scope: 'system', key: 'allow_external_code', value: 'true' });
    queue.session = newSession(configuration, options);
    abandoned.register(queue, queue.session);
  });
  return new CallChain<Bundle>(queue, (calls) => new Bundle(calls)).after(ready).run(command, options);
}

function newSession(configuration: Configuration, { onNotice, onProgress }: BundleOptions): Session {
  const executor = (): Executor => {
    sharedExecutor ??= newExecutor(configuration);
    return sharedExecutor;
  };
  const notice: NoticeSink = (told) => onNotice?.(noticeLine(told));
  return new Session({ configuration, executor, notice, progress: onProgress });
}

/** Starts a new bundle at a path or URL. It is written by its first `commit`. */
export function create(path: string, options: BundleOptions & { ifNotExists?: boolean } = {}): Chain {
  return start({ type: 'create', path, ifNotExists: options.ifNotExists }, options);
}

/** Opens a bundle for reading, at its newest version or the given one. `extend` allows changes. */
export function open(path: string, options: BundleOptions & { version?: number } = {}): Chain {
  return start({ type: 'open', path, version: options.version }, options);
}
