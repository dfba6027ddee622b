import { cpSync } from 'node:fs';
import { basename, delimiter, join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { run } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { npmTool } from '../../support/tools.js';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

// What `npm run` adds would lead the programs of these tests back to the checkout's own packages.
for (const name of Object.keys(process.env)) {
  if (/^(npm_(package_|lifecycle_|config_local_prefix)|INIT_CWD)/.test(name)) delete process.env[name];
}
Object.assign(process.env, {
  PATH: process.env
    .PATH!.split(delimiter)
    .filter((path) => !path.endsWith('node_modules/.bin'))
    .join(delimiter),
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
});

/** The checkout as a clone has it. Builds happen there, since other tests are using the checkout's `dist`. */
export function cleanCopy(): string {
  const copy = folder();
  const isMade = (path: string) =>
    /^(\.git|node_modules|dist|target|__pycache__)$/.test(basename(path)) ||
    relative(ROOT, path) === 'example';
  cpSync(ROOT, copy, { recursive: true, filter: (path) => !relative(ROOT, path) || !isMade(path) });
  return copy;
}

/** Runs a program that must succeed, and gives its standard output. */
export async function succeed(...args: Parameters<typeof run>): Promise<string> {
  const { status, stdout, stderr } = await run(...args);
  if (status !== 0) throw new Error(`${args[0]} ${args[1].join(' ')} gave ${status}:\n${stdout}${stderr}`);
  return stdout;
}

/** The program of another release of Node. */
export function nodeRelease(major: number): string {
  return join(npmTool(`node ${major}`), 'bin/node');
}
