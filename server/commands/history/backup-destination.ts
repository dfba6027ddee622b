// Decides whether a place can take a bundle's backup. It only reads, so a place that is refused stays as it was.
import { realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, sep } from 'node:path';
import { FlightcaseError } from '../../../connectors/error.js';
import type { Store } from '../../../connectors/stores/store.js';
import { incomingRuns, unfinishedBackupError } from '../../bundle/incoming.js';
import type { Log } from '../../bundle/log.js';
import { logPath, type Version } from '../../bundle/version.js';

export async function requireOutside(source: Store, target: Store): Promise<void> {
  const [outer, inner] = await Promise.all([prefixOf(source), prefixOf(target)]);
  if (!inner.startsWith(outer)) return;
  const where = inner === outer ? 'is the bundle itself' : `lies inside the bundle ${source.location}`;
  throw new FlightcaseError(
    'invalid',
    `The destination ${target.location} ${where}. Choose a place outside it.`,
  );
}

async function prefixOf({ location }: Store): Promise<string> {
  return isAbsolute(location) ? join(await resolved(location), sep) : `${location}/`;
}

/** A path without symbolic links, whether or not it exists yet. */
async function resolved(path: string): Promise<string> {
  if (dirname(path) === path) return path;
  return realpath(path).catch(async () => join(await resolved(dirname(path)), basename(path)));
}

/** Fails unless `held`, the destination's newest version, is one of the source's. `newest` is the source's own. */
export async function requireAncestor(
  source: Log,
  newest: Version,
  target: Log,
  held: Version,
): Promise<void> {
  // The numbers are compared too, since an unfinished backup leaves commits past the newest version, on either side.
  if (held.number <= newest.number && (await source.holds(held))) return;
  const [ours, theirs] = await Promise.all([source, target].map(({ store }) => store.read(logPath(1))));
  if (!ours) throw source.missingError(1);
  if (!theirs) throw target.missingError(1);
  if (Buffer.compare(ours, theirs) !== 0) {
    const message = `${target.store.location} holds another bundle, so nothing was copied. Choose another destination.`;
    throw new FlightcaseError('exists', message);
  }
  if (held.number <= newest.number || !(await target.holds(newest))) throw divergedError(source, target);
  throw new FlightcaseError(
    'conflict',
    `${target.store.location} is at version ${held.number}, ahead of ${source.store.location} at version ` +
      `${newest.number}, so nothing was copied. To bring the bundle up to it, swap the two; or choose another destination.`,
  );
}

/** Fails if an unfinished backup has left commits after `held` that are not the source's. */
export async function requireOwnRuns(source: Log, target: Log, held: Version): Promise<void> {
  for (const { last } of await incomingRuns(target.store))
    if (last > held.number && (await hasOtherCommit(source, target, last)))
      throw unfinishedBackupError(target.store, held.number);
}

/** Whether the destination has a commit of this number that the source lacks. */
export async function hasOtherCommit(source: Log, target: Log, number: number): Promise<boolean> {
  const theirs = await target.store.read(logPath(number));
  if (!theirs) return false;
  const ours = await source.store.read(logPath(number));
  return !ours || Buffer.compare(ours, theirs) !== 0;
}

export function divergedError(source: Log, target: Log): FlightcaseError {
  return new FlightcaseError(
    'conflict',
    `The history of ${target.store.location} has diverged from that of ${source.store.location}: each has commits ` +
      'that the other lacks. A backup never replaces a commit, so choose another destination.',
  );
}
