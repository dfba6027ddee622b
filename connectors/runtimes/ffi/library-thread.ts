// The entry point of the thread that makes one connection's calls into a shared library.
import '../loading-thread.js';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { type ErrorCode, FlightcaseError, messageOf } from '../../error.js';
import { Library } from './library.js';

export type Calls = Pick<Library, 'manifest' | 'discover' | 'stableUrl' | 'openStream' | 'closeStream'>;
export type Reply = { value: unknown } | { code: ErrorCode; message: string };

const port = parentPort as MessagePort;
let library: Library | undefined;

port.on('message', ([method, args]: [keyof Calls, unknown[]]) => {
  try {
    library ??= new Library(workerData.name, workerData.path);
    port.postMessage({ value: Reflect.apply(library[method], library, args) } satisfies Reply);
  } catch (error) {
    const code = error instanceof FlightcaseError ? error.code : 'internal';
    port.postMessage({ code, message: messageOf(error) } satisfies Reply);
  }
});
