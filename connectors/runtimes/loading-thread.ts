// The first import of each thread that loads koffi: see native-loading.ts. The thread's other modules are evaluated
// right after this one, without a pause, so the microtask runs when they all have loaded or one has failed.
import { beginLoading } from './native-loading.js';

queueMicrotask(beginLoading());
