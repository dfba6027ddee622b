// The entry point of each thread of the pool.

import '../../connectors/runtimes/loading-thread.js';
import { move, transferableSymbol, valueSymbol, workerData } from 'piscina';
import { countHandlesIn } from '../engine/handles.js';
import { type Step, watchQueue } from '../engine/query.js';
import { failureOf, type Reply } from './reply.js';
import { TASKS, type Tasks } from './tasks.js';

export interface Request {
  name: keyof Tasks;
  args: unknown[];
}

/** Numbers in memory that the pool and its threads share. */
export interface Counts {
  handles: Int32Array;
  waiting: Int32Array;
}

countHandlesIn((workerData as Counts).handles);
watchQueue((workerData as Counts).waiting);

export default function run({ name, args }: Request): unknown {
  try {
    const value = (TASKS[name] as (...args: unknown[]) => unknown)(...args);
    const reply: Reply = { value };
    const buffers = (value as Partial<Step> | undefined)?.frames?.map((frame) => frame.bytes.buffer);
    if (!buffers?.length) return reply;
    return move({ [transferableSymbol]: buffers, [valueSymbol]: reply });
  } catch (error) {
    return failureOf(error);
  }
}
