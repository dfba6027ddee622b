import type { Column } from '../bundle/model.js';
import { byId, shownColumns } from '../bundle/snapshot.js';
import { explained } from '../query/reader-text.js';
import { freeName, normalizeName } from '../sql/name.js';
import { reconcile } from './reconcile.js';
import type { Transaction } from './transaction.js';
import { requireCastsHold, validateDefinitions } from './validate.js';

/** Renames every column to lower snake case. Columns of different files that reach the same name become one. */
export async function normalizeColumnNames(transaction: Transaction): Promise<void> {
  const shown = shownColumns(transaction.snapshot);
  const waiting = transaction.snapshot.columns.filter((column) => !column.dropped && !shown.includes(column));
  // The columns of a pack that is not joined yet can clash only with each other.
  const groups = [
    shown,
    ...transaction.snapshot.packs.map(({ id }) => waiting.filter((column) => column.pack === id)),
  ];
  await explained('Cannot normalize the column names', async () => {
    for (const columns of groups) await normalizeGroup(transaction, columns);
    transaction.apply({ type: 'normalizeColumnNames' });
    await validateDefinitions(transaction);
    await requireCastsHold(transaction);
  });
}

async function normalizeGroup(transaction: Transaction, columns: readonly Column[]): Promise<void> {
  const owners = new Map<string, number>();
  for (const column of columns) {
    const name = freeName(normalizeName(column.name), (candidate) => {
      const owner = owners.get(candidate);
      return owner !== undefined && !canMerge(transaction, column, byId(transaction.snapshot.columns, owner));
    });
    const owner = owners.get(name);
    if (owner !== undefined) {
      await merge(transaction, column, byId(transaction.snapshot.columns, owner));
      continue;
    }
    owners.set(name, column.id);
    if (name !== column.name) transaction.apply({ type: 'renameColumn', column: column.id, name });
  }
}

function canMerge({ snapshot }: Transaction, a: Column, b: Column): boolean {
  if (a.pack === undefined || a.pack !== b.pack) return false;
  const holdsBoth = (ids: number[]): boolean => ids.includes(a.id) && ids.includes(b.id);
  return !byId(snapshot.packs, a.pack).blocks.some((block) => holdsBoth(block.columns.map(({ id }) => id)));
}

async function merge(transaction: Transaction, column: Column, into: Column): Promise<void> {
  if (into.castAt === undefined && column.castAt !== undefined) {
    transaction.apply({ type: 'castColumn', column: into.id, dataType: column.type, keepType: into.type });
  } else if (into.castAt === undefined) {
    const { blocks } = byId(transaction.snapshot.packs, column.pack as number);
    const notice = await reconcile(transaction, into, blocks, column.id, column.type);
    if (notice) transaction.notices.push(notice);
  }
  transaction.apply({ type: 'mergeColumns', column: column.id, into: into.id });
}
