// What passes between the main thread and a function thread.
import type { MessagePort } from 'node:worker_threads';
import type { Caller } from '../engine/functions/definition.js';
import type { Pointer } from '../engine/library.js';

/** The states of the shared word on which a function thread waits for an answer. */
export const BELL = { answered: 0, asked: 1, ending: 2 };

export interface ThreadData {
  instance: Pointer;
  module: string;
  questions: MessagePort;
  bell: Int32Array;
}

export interface Question {
  question: unknown;
  caller: Caller;
}
