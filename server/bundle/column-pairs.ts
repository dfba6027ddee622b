import { named } from '../sql/name.js';
import type { Column } from './model.js';

type Identified = Pick<Column, 'name'> & Partial<Pick<Column, 'id'>>;

export type ColumnPair<T extends Identified = Column> = [old: T, now: T];

/** The same column in two versions: by its id, which outlasts a rename and a cast, or failing that by its name. */
export function pairColumns<T extends Identified>(old: readonly T[], now: readonly T[]): ColumnPair<T>[] {
  const isSame = (a: T, b: T): boolean => a.id !== undefined && a.id === b.id;
  const unpaired = old.filter((column) => !now.some((other) => isSame(column, other)));
  return now.flatMap((column): ColumnPair<T>[] => {
    const twin = old.find((other) => isSame(column, other)) ?? named(unpaired, column.name);
    return twin ? [[twin, column]] : [];
  });
}
