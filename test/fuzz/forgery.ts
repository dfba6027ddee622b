// Log files that pass their checksums, whatever they hold.
import { mkdirSync, writeFileSync } from 'node:fs';
import { sha256 } from '../../server/bundle/commit.js';
import { LOG_FOLDER, logPath } from '../../server/bundle/version.js';

export const sealed = (text: string) => Buffer.from(`${text}checksum: "${sha256(text)}"\n`);

/** Writes a log with one commit for each list of changes. */
export function forgeLog(bundle: string, commits: readonly unknown[]): void {
  mkdirSync(`${bundle}/${LOG_FOLDER}`, { recursive: true });
  let parent = null;
  for (const [i, changes] of commits.entries()) {
    const heading = {
      format: 1,
      version: i + 1,
      id: 'x',
      parent,
      author: '',
      timestamp: '2026-01-01T00:00:00Z',
    };
    const members = Object.entries({ ...heading, message: '', changes });
    const file = sealed(members.map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`).join(''));
    writeFileSync(`${bundle}/${logPath(i + 1)}`, file);
    parent = sha256(file);
  }
}
