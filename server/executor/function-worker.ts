// The entry point of a thread that runs the callbacks of one provider's functions.
import '../../connectors/runtimes/loading-thread.js';
import { pathToFileURL } from 'node:url';
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { FlightcaseError } from '../../connectors/error.js';
import type { Ask, FunctionDefinition, ProviderFactory } from '../engine/functions/definition.js';
import { registerFunction } from '../engine/functions/register.js';
import { Workbench } from '../engine/functions/workbench.js';
import { BELL, type Question, type ThreadData } from './function-messages.js';
import { failureOf, valueIn } from './reply.js';

const { instance, module, questions, bell } = workerData as ThreadData;
const port = parentPort as MessagePort;

const ask: Ask = (question, caller) => {
  if (Atomics.compareExchange(bell, 0, BELL.answered, BELL.asked) === BELL.answered) {
    questions.postMessage({ question, caller } satisfies Question);
    while (Atomics.load(bell, 0) === BELL.asked) Atomics.wait(bell, 0, BELL.asked);
  }
  const reply = receiveMessageOnPort(questions);
  if (!reply) throw new FlightcaseError('cancelled', 'The process is ending.');
  return valueIn(reply.message);
};

const factory: ProviderFactory = (await import(pathToFileURL(module).href)).default;
const provider = await factory(ask);
const bench = new Workbench(instance);

port.on('message', (request: FunctionDefinition | 'close') => {
  try {
    if (request === 'close') bench.close();
    else registerFunction(bench, provider, request);
    port.postMessage({ value: undefined });
  } catch (error) {
    port.postMessage(failureOf(error));
  }
});
