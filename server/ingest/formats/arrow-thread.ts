// The entry point of a thread that feeds large Arrow files to the engine, one after another.
import '../../../connectors/runtimes/loading-thread.js';
import { once } from 'node:events';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { feed } from './arrow-feed.js';

const port = parentPort as MessagePort;
for (;;) {
  const [request] = await once(port, 'message');
  const outcome = await feed(request, async (offer) => {
    port.postMessage({ offer });
    await once(port, 'message');
    // Keeps the thread alive until the engine has given every batch back.
    port.ref();
  });
  port.postMessage({ outcome });
}
