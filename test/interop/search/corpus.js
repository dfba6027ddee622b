// Real text for the ranking test and the benchmark: the definitions of Princeton's WordNet, from Debian.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { debian, interopPython } from '../../support/tools.js';

/** About 117,000 entries: the words that share a meaning as `title`, and its definition as `body`. */
export function definitions() {
  debian('wordnet');
  return ['noun', 'verb', 'adj', 'adv'].flatMap((part) =>
    readFileSync(`/usr/share/wordnet/data.${part}`, 'utf8')
      .split('\n')
      .filter((line) => /^\d/.test(line))
      .map((line) => {
        const [head, body] = line.split(' | ');
        const [, , , count, ...rest] = head.split(' ');
        const words = rest.slice(0, 2 * Number.parseInt(count, 16)).filter((_, i) => i % 2 === 0);
        return { title: words.join(', ').replaceAll('_', ' '), body: body.trim() };
      }),
  );
}

/** Gives whole numbers below a bound, the same ones on every run. */
export function chooser(seed) {
  let state = seed;
  return (bound) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}

/** Has Tantivy index a file of JSON lines and answer queries. oracle.py tells what a job and its answer hold. */
export function tantivy(job, folder) {
  const file = join(folder, 'job.json');
  writeFileSync(file, JSON.stringify(job));
  const script = fileURLToPath(new URL('oracle.py', import.meta.url));
  return JSON.parse(execFileSync(interopPython(), [script, file], { maxBuffer: 2 ** 29 }));
}
