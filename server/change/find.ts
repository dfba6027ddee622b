// Finds a part of a snapshot by the name that the user gave.
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import type { Column, Pack } from '../bundle/model.js';
import { type Snapshot, visibleColumns } from '../bundle/snapshot.js';
import { named } from '../sql/name.js';

/** `kind` is what the items are called, and `topic` what SHOW lists them under. */
export function find<T extends { name: string }>(
  items: readonly T[],
  name: string,
  kind: string,
  topic: string,
): T {
  const item = named(items, name);
  if (item) return item;
  const hint =
    suggestion(
      name,
      items.map((other) => other.name),
    ) || ` SHOW ${topic} lists them.`;
  throw new FlightcaseError('not_found', `There is no ${kind} ${name}.${hint}`);
}

export function findColumn(snapshot: Snapshot, name: string): Column {
  return find(visibleColumns(snapshot), name, 'column', 'COLUMNS');
}

export function findPack(snapshot: Snapshot, name = 'base'): Pack {
  return find(snapshot.packs, name, 'pack', 'PACKS');
}

/** Names that start with `__fc` are taken by the SQL that we generate from a snapshot. */
export function isReserved(name: string): boolean {
  return /^__fc/i.test(name);
}

/** Refuses a name that one of `others` has, or that nothing can have. */
export function requireFree(others: readonly { name: string }[], name: string, kind: string): void {
  if (name === '' || name.includes('\0') || isReserved(name)) {
    throw new FlightcaseError('invalid', `A ${kind} cannot be named '${name}'. Choose another name.`);
  }
  if (named(others, name))
    throw new FlightcaseError('exists', `There is already a ${kind} ${name}. Choose another name.`);
}
