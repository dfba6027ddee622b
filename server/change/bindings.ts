// Ties each name in stored SQL to a column's id, so that the SQL goes on working when the column is renamed.
import type { Binding, Column } from '../bundle/model.js';
import { BASE_PACK, columnsOf, type Snapshot, visibleColumns } from '../bundle/snapshot.js';
import type { Needs } from '../language/stored-sql.js';
import { tableSql, WITHOUT_BLOCKS } from '../snapshot-sql/table-sql.js';
import { named, normalizeName, sameName } from '../sql/name.js';
import { isReserved } from './find.js';
import type { Transaction } from './transaction.js';

/** The column of a pack that goes by a name, or has arrived under it, however it was spelled. */
export function knownAs(columns: readonly Column[], name: string): Column | undefined {
  const shown = columns.filter((column) => !column.dropped);
  const spelled = (matches: (spelling: string) => boolean): Column | undefined =>
    shown.find((c) => c.spellings.some(matches));
  return (
    spelled((s) => sameName(s, name)) ??
    named(shown, name) ??
    spelled((s) => normalizeName(s) === normalizeName(name))
  );
}

/** The bindings of SQL over the bundle as it is now, and for a join over the pack `joined` too. */
export function bind(
  snapshot: Snapshot,
  { names, wide }: Needs,
  joined?: number,
): { bindings: Binding[]; wide?: true } {
  const visible = visibleColumns(snapshot);
  const usable = names.filter((name) => !isReserved(name));
  const bindings: Binding[] = usable.map((name) => ({ name, column: named(visible, name)?.id }));
  if (joined !== undefined) {
    const columns = columnsOf(snapshot, joined);
    bindings.push(
      ...usable.map((name) => ({ name, column: knownAs(columns, name)?.id, joined: true as const })),
    );
  }
  // Once a pack has columns, a name that is none of them never will be: it is an alias, or a struct's member.
  const waits = (binding: Binding): boolean =>
    columnsOf(snapshot, binding.joined ? (joined as number) : BASE_PACK).length === 0;
  return { bindings: bindings.filter((b) => b.column !== undefined || waits(b)), wide: wide || undefined };
}

/** Binds the SQL that was defined before `pack` had any columns, now that it has. */
export function bindWaitingNames(transaction: Transaction, pack: number): void {
  const { steps, rules, views } = transaction.snapshot;
  const columns = columnsOf(transaction.snapshot, pack);
  for (const owner of [...steps, ...rules, ...views]) {
    const packOf = (binding: Binding): number => (binding.joined && 'pack' in owner ? owner.pack : BASE_PACK);
    const waits = (binding: Binding): boolean => binding.column === undefined && packOf(binding) === pack;
    if (!owner.bindings.some(waits)) continue;
    const bindings = owner.bindings.flatMap((binding) => {
      if (!waits(binding)) return [binding];
      const column = knownAs(columns, binding.name)?.id;
      return column === undefined ? [] : [{ ...binding, column }];
    });
    transaction.apply({ type: 'bindNames', owner: owner.id, bindings });
  }
}

/** A query over the bundle as the user knows it, without rows. The engine's errors about it use the user's names. */
export function overBundle(snapshot: Snapshot, query: string): string {
  return `WITH bundle AS (${tableSql(snapshot, WITHOUT_BLOCKS)}) ${query}`;
}
