// Turns what a fetch has found and read into changes.

import { counted } from '../bundle/describe.js';
import type { Source } from '../bundle/operations/sources.js';
import { byId, rowsIn } from '../bundle/snapshot.js';
import { type Arrival, addArrivals } from '../change/arrival.js';
import { detach } from '../change/detach.js';
import { clash } from '../change/race.js';
import type { Transaction } from '../change/transaction.js';
import type { FileBatch, ReadFile } from './batch.js';
import { type Holding, type Holdings, holdingsOf } from './plan.js';
import type { Taken } from './take.js';

/** What a fetch has found for one source: what the pack already holds, what was read, and what has vanished. */
export interface Harvest {
  source: Source;
  root: string;
  holdings: Holdings;
  taken: Taken[];
  removed: Holding[];
}

/** Applies the harvests to the snapshot. If they only add rows, they can be applied again after a lost race to commit. */
export async function bringIn(batch: FileBatch, harvests: readonly Harvest[]): Promise<void> {
  const { transaction } = batch;
  const staged = new Map<ReadFile, Arrival[]>();
  for (const [, taken] of byPack(harvests)) {
    for (const [file, arrivals] of await batch.stage(taken.flatMap(({ files }) => files)))
      staged.set(file, arrivals);
  }
  const onlyAdds =
    transaction.operations.length === 0 && harvests.every((harvest) => outgoing(harvest).length === 0);
  await store(transaction, harvests, staged);
  if (onlyAdds)
    transaction.redo = (again) =>
      store(
        again,
        harvests.map((harvest) => stillNew(again, harvest)),
        staged,
      );
}

/** The base pack has the lowest id and comes last, so that its rules see what the joined packs have just got. */
function byPack(harvests: readonly Harvest[]): [number, Taken[]][] {
  const packs = new Set(harvests.map(({ source }) => source.pack).sort((a, b) => b - a));
  return [...packs].map((pack) => [
    pack,
    harvests.filter(({ source }) => source.pack === pack).flatMap(({ taken }) => taken),
  ]);
}

/** The holdings that are removed or replaced. */
function outgoing({ holdings, removed, taken }: Harvest): Holding[] {
  return [...removed, ...taken.flatMap(({ location }) => holdings.get(location.location) ?? [])];
}

async function store(
  transaction: Transaction,
  harvests: readonly Harvest[],
  staged: Map<ReadFile, Arrival[]>,
): Promise<void> {
  for (const harvest of harvests) {
    const { source, taken } = harvest;
    const gone = new Set(outgoing(harvest).map((holding) => holding.source));
    const others = new Set(
      transaction.snapshot.sources
        .filter(({ id }) => id !== source.id)
        .map(({ id }): number | undefined => id),
    );
    if (gone.size > 0)
      await detach(
        transaction,
        (origin, pack) => pack === source.pack && gone.has(origin.source) && !others.has(origin.fetchedBy),
      );

    const { empty: before = [] } = byId(transaction.snapshot.sources, source.id);
    const kept = before.filter((location) => !gone.has(location.source));
    const fresh = taken
      .filter(({ files }) => files.every(({ tables }) => tables.length === 0))
      .map((item) => ({ source: item.source, version: item.version }));
    if (fresh.length > 0 || kept.length < before.length)
      transaction.apply({ type: 'setEmptyLocations', source: source.id, empty: [...kept, ...fresh] });
  }
  // All of a pack's files arrive together, so that each rule runs once.
  for (const [pack, taken] of byPack(harvests)) {
    const blocks = await addArrivals(
      transaction,
      pack,
      taken.flatMap(({ files }) => files.flatMap((file) => staged.get(file) ?? [])),
    );
    const { name } = byId(transaction.snapshot.packs, pack);
    if (taken.length > 0)
      transaction.notices.push(
        `Fetched ${counted(rowsIn(blocks), 'row')} from ${counted(taken.length, 'location')} into ${name}.`,
      );
  }
}

/** A harvest without what another writer has fetched meanwhile. */
function stillNew(transaction: Transaction, harvest: Harvest): Harvest {
  if (!transaction.snapshot.sources.some(({ id }) => id === harvest.source.id))
    throw clash(`that has dropped source ${harvest.source.id}, which this commit fetches from`);
  const holdings = holdingsOf(transaction.snapshot, harvest.source, harvest.root);
  return { ...harvest, taken: harvest.taken.filter(({ location }) => !holdings.has(location.location)) };
}
