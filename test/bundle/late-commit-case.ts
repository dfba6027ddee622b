// A commit that takes every step that one can: it loses a race, is made again, makes a tag, writes a checkpoint, and
// merges two segments of history.
import { expect } from 'vitest';
import { logPath } from '../../server/bundle/version.js';
import { reopen } from '../support/bundle.js';

export const FILES = { 'a.csv': 'id\n1\n2\n', 'b.csv': 'id\n3\n', 'c.csv': 'id\n4\n' };
export const VERSIONS = `ATTACH 'a.csv'; COMMIT 'One'; ${"SET NAME 'n'; COMMIT 'More';".repeat(29)} ATTACH 'b.csv'; COMMIT 'Rival'`;
/** The last of those commits, which the writer must not see until it has opened the bundle. */
export const RIVAL = logPath(31);
export const WORK = "DELETE WHERE id = 1; ATTACH 'c.csv'; CREATE TAG new; COMMIT 'New'";

const OLD = { version: 31, ids: [1, 2, 3], tags: [], commits: 31, last: 'Rival' };
const NEW = { version: 32, ids: [2, 3, 4], tags: [['new', 32]], commits: 32, last: 'New' };

/** Which version the bundle is at, after making sure that it is whole and takes the next commit. */
export async function outcomeIn(location: string): Promise<'old' | 'new'> {
  const { bundle, rows, run } = await reopen('VERIFY DATA', location);
  const state = {
    version: bundle.version,
    ids: (await rows()).flat(),
    tags: await rows('SELECT name, version FROM bundle_info.tags'),
    commits: bundle.history().length,
    last: bundle.history().at(-1)!.message,
  };
  expect([OLD, NEW]).toContainEqual(state);
  await run("EXTEND; SET NAME 'next'; COMMIT 'Next'");
  await bundle.close();
  return state.version === OLD.version ? 'old' : 'new';
}
