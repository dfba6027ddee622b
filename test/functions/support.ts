import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';
import { create, open } from '../../server/index.js';
import { folder } from '../support/folder.js';

export const PLUGIN = fileURLToPath(new URL('plugin.js', import.meta.url));
export const ENTRIES = { ipc: `ipc::node "${PLUGIN}"`, node: `node::${PLUGIN}` };

const opened: { close(): Promise<void> }[] = [];
afterAll(() => Promise.all(opened.splice(0).map((bundle) => bundle.close())));

async function kept(start: typeof create, path: string, options: object) {
  const notices: string[] = [];
  const bundle = await start(path, {
    allowExternalCode: true,
    onNotice: (line) => notices.push(line),
    ...options,
  });
  opened.push(bundle);
  return Object.assign(bundle, { notices });
}

/** Bundles that may run plug-ins, and are closed when the test file ends. */
export const created = (options = {}) => kept(create, join(folder(), 'sales'), options);
export const reopened = (path: string, options = {}) => kept(open, path, options);

/** The lines that the plug-in has left in its mark file. */
export function marksIn(file: string): string[] {
  return existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n') : [];
}

export function isAlive(pid: string): boolean {
  return existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
}
