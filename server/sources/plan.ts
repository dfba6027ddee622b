// What a fetch has to do for one source. The bundle keeps no list of what was fetched: its blocks' origins
// are that list, so the two cannot disagree.
import { isAbsolute, resolve } from 'node:path';
import type { Location } from '../../connectors/contract.js';
import { FlightcaseError } from '../../connectors/error.js';
import type { Origin } from '../bundle/model.js';
import type { Source } from '../bundle/operations/sources.js';
import { byId, type Snapshot } from '../bundle/snapshot.js';
import type { FetchMode } from '../language/commands/sources.js';
import type { Wanted } from './take.js';

/** A location that was fetched before: the pack has rows from it, or it was empty. */
export interface Holding extends Location {
  version: string;
  /** Its full path or URL, as `Origin.source` has it. */
  source: string;
  /**
   * This source fetched it, and so removes its rows when it vanishes. Otherwise ATTACH or a dropped source brought
   * it.
   */
  isOwn: boolean;
}

/** By the location's name. */
export type Holdings = Map<string, Holding>;

export interface FetchPlan {
  wanted: Wanted[];
  removed: Holding[];
}

/**
 * The locations that a source need not add again: those that it has fetched, and the same files where ATTACH or a
 * dropped source brought them. The second holds only for paths and plain URLs, where the same name surely means the
 * same data.
 */
export function holdingsOf(snapshot: Snapshot, { id }: Source, root: string): Holdings {
  const { pack, connector, arguments: args, empty = [] } = byId(snapshot.sources, id);
  const mayTakeOver = root !== '' || (connector === 'http' && args.body === undefined);
  const sources = new Set<number | undefined>(snapshot.sources.map((source) => source.id));
  const holdings: Holdings = new Map();
  const hold = (
    { source, version }: Pick<Origin, 'source' | 'version'>,
    name: string,
    isOwn: boolean,
  ): void => {
    const location = name.slice(root.length);
    if (isOwn || !holdings.has(location)) holdings.set(location, { location, version, source, isOwn });
  };
  for (const location of empty) hold(location, location.source, true);
  for (const { origins } of byId(snapshot.packs, pack).blocks) {
    for (const origin of origins) {
      if (origin.fetchedBy === id) hold(origin, origin.source, true);
      else if (mayTakeOver && !sources.has(origin.fetchedBy)) {
        const name = isAbsolute(root) ? resolve(origin.source) : origin.source;
        if (name.startsWith(root)) hold(origin, name, false);
      }
    }
  }
  return holdings;
}

export function planFetch(
  mode: FetchMode,
  root: string,
  holdings: Holdings,
  found: readonly Location[],
): FetchPlan {
  const wanted: Wanted[] = [];
  const names = new Set<string>();
  for (const location of found) {
    const name = location.location;
    if (names.size === names.add(name).size)
      throw new FlightcaseError('invalid', `The source lists ${root}${name} twice.`);
    const heldVersion = mode === 'replace' ? undefined : holdings.get(name)?.version;
    if (heldVersion === undefined || (mode !== 'add' && location.version !== heldVersion))
      wanted.push({ location, source: root + name, heldVersion });
  }
  if (mode === 'add' || mode === 'update') return { wanted, removed: [] };
  return {
    wanted,
    removed: [...holdings.values()].filter(({ location, isOwn }) => isOwn && !names.has(location)),
  };
}
