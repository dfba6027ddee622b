// Chooses column names so that no two visible columns have the same one.
import type { Column } from '../bundle/model.js';
import { byId, columnsOf, type Snapshot, shownColumns } from '../bundle/snapshot.js';
import { foldName, freeName, normalizeName } from '../sql/name.js';
import { isReserved } from './find.js';
import type { Transaction } from './transaction.js';

/** The names that columns have, compared as the engine compares them. */
export class TakenNames {
  readonly #folded: Set<string>;

  constructor(columns: readonly Column[]) {
    this.#folded = new Set(columns.map(({ name }) => foldName(name)));
  }

  has(name: string): boolean {
    return this.#folded.has(foldName(name));
  }

  add(name: string): void {
    this.#folded.add(foldName(name));
  }
}

/** What goes before the name of a joined column that clashes. */
export function joinPrefix(snapshot: Snapshot, pack: number): string {
  const { name } = byId(snapshot.packs, pack);
  return snapshot.normalized ? normalizeName(name) : name;
}

/**
 * A name that `others` lack. A joined column that clashes gets `joinName` before it, and any that still clashes gets
 * a number.
 */
export function shownName(name: string, joinName: string | undefined, others: TakenNames): string {
  const isTaken = (candidate: string): boolean => others.has(candidate);
  const wanted = isReserved(name) ? `column${name}` : name;
  return freeName(joinName && isTaken(wanted) ? `${joinName}_${wanted}` : wanted, isTaken);
}

/** Renames a pack's columns to `wanted`, or as near to it as the other columns allow. */
export function nameJoinedColumns(
  transaction: Transaction,
  pack: number,
  wanted = (name: string): string => name,
): void {
  const prefix = joinPrefix(transaction.snapshot, pack);
  const own = columnsOf(transaction.snapshot, pack).filter(({ dropped }) => !dropped);
  const others = new TakenNames(shownColumns(transaction.snapshot).filter((column) => column.pack !== pack));
  // Those that keep their names go first, so that a new name never takes the place of an old one.
  const clashes = (name: string): number => Number(wanted(name) !== name || others.has(name));
  for (const column of own.sort((a, b) => clashes(a.name) - clashes(b.name))) {
    const name = shownName(wanted(column.name), prefix, others);
    others.add(name);
    if (name !== column.name) transaction.apply({ type: 'renameColumn', column: column.id, name });
  }
}
