// A thread that is ended while it loads koffi aborts the whole process: koffi takes the failure of a Node-API call for
// fatal, and every such call fails in a thread that is ending. So threads are ended only while none is loading, and that
// goes for the end of the process too. A thread's entry point takes part by importing loading-thread.js first.
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

const KEY = 'flightcase:native-loading';
/** The two shared counts: of the threads that are loading, and of the callers that keep others from starting to. */
const [LOADING, HOLDS] = [0, 1];
/** A thread that died while it was loading never says that it is done. */
const LONGEST_WAIT_MS = 5000;

/** Made by the first thread that imports this, and inherited by each thread that starts later. */
const counts = (getEnvironmentData(KEY) as Int32Array | undefined) ?? newCounts();

function newCounts(): Int32Array {
  const shared = new Int32Array(new SharedArrayBuffer(8));
  setEnvironmentData(KEY, shared);
  process.on('exit', hold);
  return shared;
}

function countDown(index: number): void {
  Atomics.sub(counts, index, 1);
  Atomics.notify(counts, index);
}

function waitForZero(index: number, milliseconds: number): void {
  const deadline = performance.now() + milliseconds;
  for (let count = Atomics.load(counts, index); count > 0; count = Atomics.load(counts, index))
    if (Atomics.wait(counts, index, count, deadline - performance.now()) === 'timed-out') return;
}

function hold(): void {
  Atomics.add(counts, HOLDS, 1);
  waitForZero(LOADING, LONGEST_WAIT_MS);
}

/** Calls `end`, which must terminate its threads before it returns. It first blocks while any thread is loading. */
export function betweenLoads<T>(end: () => T): T {
  hold();
  try {
    return end();
  } finally {
    countDown(HOLDS);
  }
}

/** Marks this thread as loading, once nobody is ending threads. The function that it gives removes the mark. */
export function beginLoading(): () => void {
  for (;;) {
    // Each side raises its own count before it reads the other's, so at least one of them sees the other.
    Atomics.add(counts, LOADING, 1);
    if (Atomics.load(counts, HOLDS) === 0) return () => countDown(LOADING);
    countDown(LOADING);
    waitForZero(HOLDS, Number.POSITIVE_INFINITY);
  }
}
