// A bundle in which VACUUM keeps one version for each of its reasons, and removes the blocks of two others.
import { expect } from 'vitest';
import type { Store } from '../../connectors/stores/store.js';
import { Log } from '../../server/bundle/log.js';
import { filesOf } from '../../server/bundle/snapshot.js';

const IDS = [1, 2, 3, 4, 5];

export const FILES = Object.fromEntries(IDS.map((id) => [`${id}.csv`, `id\n${id}\n`]));
/** Each version has one block, which no other has. */
export const VERSIONS = IDS.map(
  (id) =>
    `${id > 1 ? `DETACH '${id - 1}.csv'` : 'CREATE TAG first'}; ATTACH '${id}.csv'; COMMIT 'Version ${id}';`,
).join(' ');
/** Of a reader on another machine. */
export const READ_LEASE = '_flightcase/leases/read.3.elsewhere';
export const VACUUM = 'VACUUM KEEP 1 VERSIONS';

const KEPT = [1, 3, 5];
export const KEPT_BLOCKS = KEPT.length;

export async function expectKeptWhole(store: Store): Promise<void> {
  const log = new Log(store);
  expect((await log.open()).number).toBe(IDS.length);
  for (const number of KEPT) {
    const files = filesOf((await log.open(number)).snapshot);
    expect(files).toHaveLength(1);
    for (const { path, hash } of files) expect(await store.hash(path), `version ${number}`).toBe(hash);
  }
}
