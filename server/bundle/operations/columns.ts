import { z } from 'zod';
import { BASE_PACK, type Binding, type Column, Id, Name, TypeName } from '../model.js';
import type { Snapshot } from '../snapshot.js';
import { withMergedColumn } from './indexes.js';
import { changed, operationOn, without } from './operation.js';

function set(snapshot: Snapshot, column: number, fields: Partial<Column>): Partial<Snapshot> {
  return { columns: changed(snapshot.columns, column, () => fields) };
}

function rebound<T extends { bindings: Binding[] }>(
  owners: T[],
  column: number,
  change: (old: Binding) => Binding,
): T[] {
  return owners.map((owner) => ({
    ...owner,
    bindings: owner.bindings.map((binding) => (binding.column === column ? change(binding) : binding)),
  }));
}

const operation = operationOn<Snapshot>();

export const COLUMN_OPERATIONS = [
  operation(
    'addColumn',
    { id: Id, name: Name, dataType: TypeName, pack: Id.optional(), spelling: Name.optional() },
    ({ columns }, { dataType, spelling, ...fields }) => {
      const column = { ...fields, type: dataType, spellings: spelling ? [spelling] : [] };
      // A column of the base pack goes before the joined ones at the end.
      const at =
        fields.pack === BASE_PACK
          ? columns.findLastIndex(({ pack = BASE_PACK }) => pack === BASE_PACK) + 1
          : columns.length;
      return { columns: columns.toSpliced(at, 0, column) };
    },
  ),

  operation('renameColumn', { column: Id, name: Name }, (snapshot, { column, name }) =>
    set(snapshot, column, { name }),
  ),

  operation('dropColumn', { column: Id }, (snapshot, { column }) => set(snapshot, column, { dropped: true })),

  operation('describeColumn', { column: Id, description: z.string() }, (snapshot, { column, description }) =>
    set(snapshot, column, { description }),
  ),

  // The type that the data calls for: wider, or for a step's column what its SQL now gives.
  operation('retypeColumn', { column: Id, dataType: TypeName }, ({ columns }, { column, dataType }) => ({
    columns: changed(columns, column, ({ madeAs }) => (madeAs ? { madeAs: dataType } : { type: dataType })),
  })),

  // With `keepType`, the steps and rules that exist go on seeing the column as that.
  // Without, the type only grew wider, and an earlier cast keeps its place among them.
  operation(
    'castColumn',
    { column: Id, dataType: TypeName, keepType: TypeName.optional() },
    (snapshot, fields) => {
      const keep = (binding: Binding): Binding => ({ ...binding, type: binding.type ?? fields.keepType });
      return {
        columns: changed(snapshot.columns, fields.column, ({ type, pack, castAt, madeAs }) => ({
          type: fields.dataType,
          castAt: fields.keepType ? snapshot.nextId : (castAt ?? snapshot.nextId),
          madeAs: pack === undefined ? (madeAs ?? type) : undefined,
        })),
        steps: rebound(snapshot.steps, fields.column, keep),
        rules: rebound(snapshot.rules, fields.column, keep),
      };
    },
  ),

  // Two columns that no block holds both of become one.
  operation('mergeColumns', { column: Id, into: Id }, (snapshot, { column, into }) => {
    const old = snapshot.columns.find(({ id }) => id === column);
    const repoint = (binding: Binding): Binding => ({ ...binding, column: into });
    return {
      columns: changed(without(snapshot.columns, column), into, ({ spellings, description }) => ({
        spellings: [...spellings, ...(old?.spellings ?? [])],
        description: description ?? old?.description,
      })),
      packs: snapshot.packs.map((pack) => ({
        ...pack,
        blocks: pack.blocks.map((block) => ({
          ...block,
          columns: block.columns.map((held) => (held.id === column ? { ...held, id: into } : held)),
        })),
      })),
      steps: rebound(snapshot.steps, column, repoint),
      rules: rebound(snapshot.rules, column, repoint),
      views: rebound(snapshot.views, column, repoint),
      indexes: withMergedColumn(snapshot.indexes, column, into),
    };
  }),

  // The renames and merges that go with it are operations of their own.
  operation('normalizeColumnNames', {}, () => ({ normalized: true })),
];
