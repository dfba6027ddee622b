import { randomUUID } from 'node:crypto';
import { mkdirSync, rmSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { isOrphaned, PROCESS_MARK } from '../bundle/process-mark.js';

const PREFIX = 'flightcase-';
const FOR_GOOD = { recursive: true, force: true };
const inUse = new Set<string>();
let hasSwept = false;

process.once('exit', () => {
  for (const path of inUse) rmSync(path, FOR_GOOD);
});

/**
 * A private temporary folder. It is deleted by `remove` or when the process ends, and after a crash by the next
 * process that makes one.
 */
export class Scratch {
  readonly path: string;

  /** With `outer`, it lies inside that folder, so that a sandbox which may read the one may read the other. */
  constructor(outer?: Scratch) {
    this.path = join(outer?.make() ?? tmpdir(), `${PREFIX}${PROCESS_MARK}-${randomUUID()}`);
  }

  /** The folder's path, once it exists. */
  make(): string {
    if (!inUse.has(this.path)) mkdirSync(this.path, { recursive: true, mode: 0o700 });
    inUse.add(this.path);
    if (!hasSwept) void sweep().catch(() => {});
    hasSwept = true;
    return this.path;
  }

  /** A path in the folder that nothing has yet. */
  newPath(extension = ''): string {
    return join(this.make(), randomUUID() + extension);
  }

  async remove(): Promise<void> {
    if (inUse.delete(this.path)) await rm(this.path, FOR_GOOD);
  }
}

async function sweep(): Promise<void> {
  const left = (await readdir(tmpdir())).filter((name) => name.startsWith(PREFIX) && isOrphaned(name));
  await Promise.allSettled(left.map((name) => rm(join(tmpdir(), name), FOR_GOOD)));
}
