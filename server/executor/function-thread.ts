import { once } from 'node:events';
import { createRequire } from 'node:module';
import { MessageChannel, Worker } from 'node:worker_threads';
import type { Caller, FunctionDefinition } from '../engine/functions/definition.js';
import type { Pointer } from '../engine/library.js';
import { BELL, type Question, type ThreadData } from './function-messages.js';
import { failureOf, valueIn } from './reply.js';

export interface ProviderOptions {
  /** A module whose default export is a `ProviderFactory`, such as `#dist/server/search/functions.js`. */
  module: string;
  /** Answers the provider's `ask`. The engine waits for it, so it must settle soon after `signal` aborts. */
  answer?(question: unknown, signal: AbortSignal | undefined): Promise<unknown>;
  /** Called when the engine closes, and will call the provider no more. */
  close?(): Promise<void>;
}

/**
 * The thread on which one provider's functions run, one call at a time. It lives as long as its engine, since
 * the engine cannot forget a function, and does not keep the process alive.
 */
export class FunctionThread {
  readonly #thread: Worker;
  readonly #bell = new Int32Array(new SharedArrayBuffer(4));
  #turn: Promise<unknown> = Promise.resolve();
  #failure: unknown;

  constructor(
    instance: Pointer,
    private readonly options: ProviderOptions,
    signalOf: (caller: Caller) => AbortSignal | undefined,
  ) {
    const { resolve } = createRequire(import.meta.url);
    const { port1: answers, port2: questions } = new MessageChannel();
    const workerData: ThreadData = { instance, module: resolve(options.module), questions, bell: this.#bell };
    this.#thread = new Worker(resolve('#dist/server/executor/function-worker.js'), {
      workerData,
      transferList: [questions],
      execArgv: [],
    });
    this.#thread.on('error', (error) => {
      this.#failure = error;
    });
    answers.on('message', async ({ question, caller }: Question) => {
      try {
        answers.postMessage({ value: await options.answer?.(question, signalOf(caller)) });
      } catch (error) {
        answers.postMessage(failureOf(error));
      }
      this.#ring(BELL.answered);
    });
    answers.unref();
    this.#thread.unref();
  }

  /** Adds a function to the engine, for every connection. Its name must be new. */
  register<Detail>(definition: FunctionDefinition<Detail>): Promise<void> {
    return this.#request(definition);
  }

  /** Fails every `ask` from now on, since the main thread is about to stop answering. */
  refuseQuestions(): void {
    this.#ring(BELL.ending);
  }

  async close(): Promise<void> {
    await this.#request('close').catch(() => {});
    await Promise.all([this.#thread.terminate(), this.options.close?.()]);
  }

  #ring(state: number): void {
    Atomics.store(this.#bell, 0, state);
    Atomics.notify(this.#bell, 0);
  }

  #request(request: FunctionDefinition | 'close'): Promise<void> {
    const done = this.#turn.then(async () => {
      if (this.#failure) throw this.#failure;
      this.#thread.ref();
      this.#thread.postMessage(request);
      const [reply] = await once(this.#thread, 'message').finally(() => this.#thread.unref());
      valueIn(reply);
    });
    this.#turn = done.catch(() => {});
    return done;
  }
}
