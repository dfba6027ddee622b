// What a store must keep, as one session sees it. VACUUM and SHOW STORAGE share this, so that they agree.
import { filesOf } from '../bundle/snapshot.js';
import type { Version } from '../bundle/version.js';
import type { Edition } from './edition.js';

/** The store's newest version, which may be later than the edition's. It fails if another bundle has taken its place. */
export async function newestBeside({ bundle: { log }, version }: Edition): Promise<Version> {
  const newest = await log.latest();
  await log.requireHolds(version);
  return newest;
}

/** The paths that the newest version needs, and the edition's draft, which may have taken blocks back from an old one. */
export function currentPaths(newest: Version, edition: Edition): Set<string> {
  const drafted = edition.changes.length > 0 ? filesOf(edition.snapshot) : [];
  return new Set([...filesOf(newest.snapshot), ...drafted].map(({ path }) => path));
}

/** The versions that have a tag in the store, or get one in the edition's draft. A tag that the draft drops still counts. */
export function taggedVersions(newest: Version, edition: Edition): number[] {
  const drafted = edition.tags.filter((tag) => !edition.version.tags.includes(tag));
  const numbers = [...newest.tags, ...drafted].map(({ version }) => version);
  return [...new Set(numbers)].filter((number) => number <= newest.number);
}
