import { createRequire } from 'node:module';
import { Piscina, queueOptionsSymbol, type TaskQueue } from 'piscina';
import { betweenLoads } from '../../connectors/runtimes/native-loading.js';
import { type Reply, valueIn } from './reply.js';
import type { Tasks } from './tasks.js';
import type { Counts, Request } from './worker.js';

type Task = Parameters<TaskQueue['push']>[0];

/** The longest that a statement's next slice gives way to younger statements. */
const MAX_DELAY_MS = 200;

/**
 * Piscina tries `require` on the worker's module before `import`. Where Node.js lets that work, it aborts the process if
 * the thread is ended meanwhile ("IsGraphAsync must be used on an instantiated module").
 */
const THREAD_FLAGS = ['--no-experimental-require-module'].filter((flag) =>
  process.allowedNodeEnvironmentFlags.has(flag),
);

/** Hands out tasks in the order in which they are due. */
class DueQueue implements TaskQueue {
  readonly #tasks: Task[] = [];

  /** `count` mirrors the queue's size for the workers, which cut a slice short when other tasks wait. */
  constructor(private readonly count: Int32Array) {}

  get size(): number {
    return this.#tasks.length;
  }

  shift(): Task | null {
    const task = this.#tasks.shift() ?? null;
    Atomics.store(this.count, 0, this.size);
    return task;
  }

  push(task: Task): void {
    const due = (queued: Task): number => (queued[queueOptionsSymbol] as { due: number }).due;
    this.#tasks.splice(this.#tasks.findLastIndex((queued) => due(queued) <= due(task)) + 1, 0, task);
    Atomics.store(this.count, 0, this.size);
  }

  remove(task: Task): void {
    const index = this.#tasks.indexOf(task);
    if (index >= 0) this.#tasks.splice(index, 1);
    Atomics.store(this.count, 0, this.size);
  }
}

/** The worker threads. They start when there is work for them, and do not keep the process alive. */
export class Pool {
  readonly #counts: Counts = { handles: sharedCount(), waiting: sharedCount() };
  readonly #threads: Piscina<Request, Reply>;

  constructor(workers: number) {
    this.#threads = new Piscina({
      filename: createRequire(import.meta.url).resolve('#dist/server/executor/worker.js'),
      workerData: this.#counts,
      minThreads: 1,
      maxThreads: workers,
      idleTimeout: Number.POSITIVE_INFINITY,
      recordTiming: false,
      taskQueue: new DueQueue(this.#counts.waiting),
      // Flags of the host program, such as --input-type, are not for these threads.
      execArgv: THREAD_FLAGS,
    });
    // A thread that fails also rejects its task, which is where the failure is reported.
    this.#threads.on('error', () => {});
  }

  /** The native handles that are open, on any thread. */
  get handles(): number {
    return Atomics.load(this.#counts.handles, 0);
  }

  /** Runs a task. `age` is how long its statement has run, in milliseconds: the tasks of younger ones go first. */
  async run<Name extends keyof Tasks>(
    name: Name,
    args: Parameters<Tasks[Name]>,
    age = 0,
  ): Promise<ReturnType<Tasks[Name]>> {
    const due = performance.now() + Math.min(age, MAX_DELAY_MS);
    const request = { name, args, [queueOptionsSymbol]: { due } };
    return valueIn(await this.#threads.run(request)) as ReturnType<Tasks[Name]>;
  }

  /** Ends the threads. No task may be running, since a thread cannot be stopped inside the engine. */
  close(): Promise<void> {
    return betweenLoads(() => this.#threads.destroy());
  }
}

function sharedCount(): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4));
}
