import type { Column } from '../bundle/model.js';
import { byId, shownColumns } from '../bundle/snapshot.js';
import { explained } from '../query/reader-text.js';
import { freeName, normalizeName } from '../sql/name.js';
import { reconcile } from './reconcile.js';
import type { Work } from './transaction.js';
import { requireCastsHold, settle } from './validate.js';

/** Renames every column to lower snake case. Columns of different files that reach the same name become one. */
export async function normalizeColumnNames(work: Work): Promise<void> {
  const shown = shownColumns(work.snapshot);
  const waiting = work.snapshot.columns.filter((column) => !column.dropped && !shown.includes(column));
  // A pack that is not joined has its names to itself.
  const groups = [
    shown,
    ...work.snapshot.packs.map(({ id }) => waiting.filter((column) => column.pack === id)),
  ];
  await explained('Cannot normalize the column names', async () => {
    for (const columns of groups) await normalizeGroup(work, columns);
    work.apply({ type: 'normalizeColumnNames' });
    await settle(work);
    await requireCastsHold(work);
  });
}

async function normalizeGroup(work: Work, columns: readonly Column[]): Promise<void> {
  const owners = new Map<string, number>();
  for (const column of columns) {
    const name = freeName(normalizeName(column.name), (candidate) => {
      const owner = owners.get(candidate);
      return owner !== undefined && !canMerge(work, column, byId(work.snapshot.columns, owner));
    });
    const owner = owners.get(name);
    if (owner !== undefined) {
      await merge(work, column, byId(work.snapshot.columns, owner));
      continue;
    }
    owners.set(name, column.id);
    if (name !== column.name) work.apply({ type: 'renameColumn', column: column.id, name });
  }
}

function canMerge({ snapshot }: Work, a: Column, b: Column): boolean {
  if (a.pack === undefined || a.pack !== b.pack) return false;
  const holdsBoth = (ids: number[]): boolean => ids.includes(a.id) && ids.includes(b.id);
  return !byId(snapshot.packs, a.pack).blocks.some((block) => holdsBoth(block.columns.map(({ id }) => id)));
}

async function merge(work: Work, column: Column, into: Column): Promise<void> {
  if (into.castAt === undefined && column.castAt !== undefined) {
    work.apply({ type: 'castColumn', column: into.id, dataType: column.type, keepType: into.type });
  } else if (into.castAt === undefined) {
    const { blocks } = byId(work.snapshot.packs, column.pack as number);
    const notice = await reconcile(work, into, blocks, column.id, column.type);
    if (notice) work.notices.push(notice);
  }
  work.apply({ type: 'mergeColumns', column: column.id, into: into.id });
}
