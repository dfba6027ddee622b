// Usage: node doomed-writers.js STATEMENTS DELAY_MS BUNDLE=WRITE...
// Runs the statements on each bundle as far as its numbered write. Then all go on, and SIGKILL comes after the delay.
// A file `NAME.late` in a log becomes `NAME` once the bundle is open, as if another writer had just committed it.
// They share a process only because starting one takes longer than all else.
import { AsyncLocalStorage } from 'node:async_hooks';
import { readdirSync, renameSync } from 'node:fs';
import { open } from '#dist/server/index.js';
import { interceptWrites } from './storage-steps.js';

const [statements, delay, ...points] = process.argv.slice(2);
const writers = new AsyncLocalStorage();
const held = [];

interceptWrites((write) => {
  const writer = writers.getStore();
  if (!writer || --writer.writesLeft !== 0) return write();
  writer.arrive();
  return new Promise((resolve) => held.push(() => resolve(write())));
});

for (const point of points) {
  const [path, write] = point.split('=');
  const bundle = await open(path, { onNotice() {} });
  await bundle.sql('EXTEND');
  const log = `${path}/_flightcase`;
  for (const name of readdirSync(log).filter((name) => name.endsWith('.late')))
    renameSync(`${log}/${name}`, `${log}/${name.slice(0, -'.late'.length)}`);
  await new Promise((arrive, fail) => {
    const ended = () => fail(new Error(`${path} ended before write ${write}.`));
    writers.run({ writesLeft: Number(write), arrive }, () => bundle.sql(statements).then(ended, fail));
  });
}

const die = () => process.kill(process.pid, 'SIGKILL');
if (Number(delay) === 0) die();
setTimeout(die, Number(delay));
for (const goOn of held) goOn();
