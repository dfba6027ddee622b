// Usage: node install.js [JOB]. Installs and builds all that the interop suite needs, side by side, or does one job.
// A test would install a missing tool by itself, but only while it holds up one of the few places for tests.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { devNull } from 'node:os';
import { fileURLToPath } from 'node:url';
import {
  arrowPython,
  DEBIAN_TOOLS,
  debian,
  interopPython,
  jars,
  NPM_TOOLS,
  npmTool,
  release,
} from '../support/tools.js';
import { beside, buildGo } from './clients/install.js';
import { builtExample, EXAMPLES } from './sdk/examples.js';

/** The installers block, so each job gets a process. */
const JOBS = {
  debian: () => debian(...Object.keys(DEBIAN_TOOLS)),
  python: () => [arrowPython(), interopPython()],
  npm: () => Object.keys(NPM_TOOLS).map(npmTool),
  release: () => release('2f7eb82'),
  jars: () => jars(beside('java/pom.xml')),
  // What this leaves is Go's cache of compiled packages.
  go: () => buildGo(devNull, '.'),
  // Python's example needs no build.
  examples: () =>
    Promise.all(Object.keys(EXAMPLES).flatMap((name) => (name === 'python' ? [] : [builtExample(name)]))),
};

async function runAside(job) {
  const start = performance.now();
  const child = spawn(process.execPath, [fileURLToPath(import.meta.url), job], { stdio: 'inherit' });
  const [status] = await once(child, 'close');
  const seconds = Math.round((performance.now() - start) / 1000);
  console.error(`Tools (${job}): ${status === 0 ? 'ready' : 'FAILED'} after ${seconds} s`);
  if (status !== 0) process.exitCode = 1;
}

const [job] = process.argv.slice(2);
if (job) await JOBS[job]();
else await Promise.all(Object.keys(JOBS).map(runAside));
