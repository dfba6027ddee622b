// The main thread's side of a plug-in's functions. Each plug-in has a thread of its own in each engine, so that
// a slow one holds up no other.
import { abortError } from '../../../connectors/error.js';
import { hostingOf } from '../../../connectors/runtimes/runtime.js';
import { FunctionClient, type State } from '../../../connectors/runtimes/subprocess/functions.js';
import type { Signature } from '../../../connectors/runtimes/subprocess/replies.js';
import type { BundleHandle } from '../../edition/edition.js';
import { secretName } from '../../engine/functions/names.js';
import type { Database } from '../../executor/database.js';
import type { FunctionThread } from '../../executor/function-thread.js';
import type { Callee } from '../../language/calls.js';
import type { KnownPlugin } from '../registry.js';
import { requireExternalCode, runnable } from '../runnable.js';
import { overloadsOf } from '../signatures.js';
import type { OpenedPlugin, PluginQuestion } from './questions.js';

/** A process that nobody calls is ended, since its entry may have been dropped or replaced. */
const IDLE_MILLISECONDS = 10 * 60_000;
/**
 * The only way to stop a call is to end the plug-in's process, so a cancelled call gets this long to finish by
 * itself.
 */
const GRACE_MILLISECONDS = 200;

/**
 * Without allow_external_code a function is still registered, so that what does not call it can be planned. That
 * costs a thread and callbacks, which a stranger's bundle must not be able to use up.
 */
const MAX_REFUSED_OVERLOADS = 16;

/** The plug-in functions in one engine. The versions of one bundle share a plug-in that has not changed. */
export class PluginFunctions {
  readonly #hosts = new Map<string, FunctionHost>();
  readonly #callees = new Map<string, Promise<Callee>>();
  #overloads = 0;

  constructor(private readonly database: Database) {}

  /** Makes a function known to the engine, and gives the name that it has there. */
  register(plugin: KnownPlugin, bundle: BundleHandle): Promise<Callee> {
    const { name, entry, file, temporary, signatures = [] } = plugin;
    const code = JSON.stringify([bundle.log.store.location, entry, file, temporary]);
    const key = JSON.stringify([code, name, signatures]);
    if (!this.#callees.has(key)) {
      const cost = Math.max(1, signatures.length);
      if (this.#overloads + cost > MAX_REFUSED_OVERLOADS) requireExternalCode(bundle.configuration, name);
      this.#overloads += cost;
    }
    const host = this.#hosts.get(code) ?? new FunctionHost(plugin, bundle, this.database);
    host.bundle = bundle;
    const callee = this.#callees.get(key) ?? host.register(name, signatures);
    this.#hosts.set(code, host);
    this.#callees.set(key, callee);
    return callee;
  }
}

class FunctionHost {
  readonly #thread: FunctionThread;
  readonly #name: string;
  #client: FunctionClient | undefined;
  #state: State | undefined;
  #idle: NodeJS.Timeout | undefined;

  constructor(
    private readonly plugin: KnownPlugin,
    /** The bundle that last linked the plug-in. Its settings decide whether and how the plug-in runs. */
    public bundle: BundleHandle,
    database: Database,
  ) {
    // One host serves all of a plug-in's functions, so messages name it by their namespace.
    this.#name = plugin.name.slice(0, plugin.name.indexOf('.'));
    this.#thread = database.functions.open({
      module: '#dist/server/functions/hosting/provider.js',
      answer: (question, signal) => this.#answer(question as PluginQuestion, signal),
      close: () => this.#rest(),
    });
  }

  async register(shown: string, signatures: Signature[]): Promise<Callee> {
    const overloads = overloadsOf(shown, signatures);
    const callee: Callee = { name: secretName(shown), kind: signatures[0]?.kind ?? 'scalar' };
    const argumentPrefix = callee.kind === 'scalar' ? 'arg_' : 'val_';
    await this.#thread.register({ ...callee, overloads, argumentPrefix, isVolatile: true });
    return callee;
  }

  async #answer(question: PluginQuestion, statement: AbortSignal | undefined): Promise<unknown> {
    if (statement?.aborted) throw abortError(statement);
    requireExternalCode(this.bundle.configuration, this.#name);
    const call = new AbortController();
    const stop = (): void => void setTimeout(() => call.abort(), GRACE_MILLISECONDS).unref();
    statement?.addEventListener('abort', stop);
    clearTimeout(this.#idle);
    try {
      return await this.#call(question, call.signal);
    } finally {
      statement?.removeEventListener('abort', stop);
      this.#idle = setTimeout(() => void this.#rest(), IDLE_MILLISECONDS).unref();
    }
  }

  async #call(question: PluginQuestion, signal: AbortSignal): Promise<OpenedPlugin | Uint8Array | undefined> {
    if (question.method === 'open' || !this.#client) {
      const hosting = hostingOf(await runnable({ ...this.plugin, name: this.#name }, this.bundle, signal));
      if ('library' in hosting) return hosting;
      this.#client ??= new FunctionClient(hosting);
      if (question.method === 'open') return { name: hosting.name, maxMessageBytes: hosting.maxMessageBytes };
    }
    const client = this.#client;
    if (question.method === 'invoke') return client.invoke(question.signature, question.args, signal);
    const held = this.#state;
    this.#state = undefined;
    // A cancelled statement leaves its state behind, and to evaluate it is the one way to free it.
    if (held && question.isFirst) await client.evaluate(held, signal).catch(() => {});
    const state = held && !question.isFirst ? held : await client.createState(question.signature, signal);
    if (question.method === 'evaluate') return client.evaluate(state, signal);
    await client.accumulate(state, question.args, signal);
    this.#state = state;
    return undefined;
  }

  async #rest(): Promise<void> {
    clearTimeout(this.#idle);
    const client = this.#client;
    this.#client = undefined;
    await client?.close();
  }
}
