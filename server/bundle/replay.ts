// The table of operations, and replay: a snapshot is the empty one with each operation applied in turn.

import { z } from 'zod';
import { BLOCK_OPERATIONS } from './operations/blocks.js';
import { CHECK_OPERATIONS } from './operations/checks.js';
import { COLUMN_OPERATIONS } from './operations/columns.js';
import { DETAIL_OPERATIONS } from './operations/details.js';
import { INDEX_OPERATIONS } from './operations/indexes.js';
import { operationOn } from './operations/operation.js';
import { PLUGIN_OPERATIONS } from './operations/plugins.js';
import { SOURCE_OPERATIONS } from './operations/sources.js';
import { STEP_OPERATIONS } from './operations/steps.js';
import { TAG_OPERATIONS, type Tag } from './operations/tags.js';
import type { Snapshot } from './snapshot.js';

const KINDS = [
  ...DETAIL_OPERATIONS,
  ...BLOCK_OPERATIONS,
  ...COLUMN_OPERATIONS,
  ...STEP_OPERATIONS,
  ...SOURCE_OPERATIONS,
  ...PLUGIN_OPERATIONS,
  ...CHECK_OPERATIONS,
  ...INDEX_OPERATIONS,
  ...TAG_OPERATIONS,
  // Its effect depends on an earlier snapshot, so `restore` gives it.
  operationOn<Snapshot>()('restoreVersion', { version: z.int().positive() }, () => ({})),
];

export type Operation = z.infer<(typeof KINDS)[number]['schema']>;

const BY_TYPE = new Map<string, (typeof KINDS)[number]>(KINDS.map((kind) => [kind.type, kind]));

export const OPERATION_TYPES: readonly string[] = [...BY_TYPE.keys()];

/** What a release must know to read a commit with such an operation. An operation without a feature is of format 1. */
const FEATURE_OF: Partial<Record<Operation['type'], string>> = { createTag: 'tags', dropTag: 'tags' };

export const FEATURES: readonly string[] = [...new Set(Object.values(FEATURE_OF))];

export function featuresOf(operations: readonly Operation[]): string[] {
  return [...new Set(operations.flatMap(({ type }) => FEATURE_OF[type] ?? []))];
}

/** The schema of an operation, or undefined for a type that this release does not know. */
export function operationSchema(type: string): z.ZodType<Operation> | undefined {
  return BY_TYPE.get(type)?.schema;
}

export function applyOperation(snapshot: Snapshot, { type, ...fields }: Operation): Snapshot {
  const apply = BY_TYPE.get(type)?.apply as (snapshot: Snapshot, fields: object) => Partial<Snapshot>;
  // What an operation makes has its id at the top of the operation, or one level down.
  const ids = [fields, ...Object.values(fields)]
    .map((part) => (part as { id?: unknown } | null)?.id)
    .filter((id) => typeof id === 'number');
  return { ...snapshot, ...apply(snapshot, fields), nextId: Math.max(snapshot.nextId - 1, ...ids) + 1 };
}

/** An earlier snapshot as the next one. Ids are never used twice, so that DIFF can compare by them. */
export function restore(current: Snapshot, earlier: Snapshot): Snapshot {
  return { ...earlier, nextId: current.nextId };
}

/** The tags after the operations of a commit. */
export function tagsAfter(
  tags: readonly Tag[],
  operations: readonly Operation[],
  commit: Omit<Tag, 'name'>,
): readonly Tag[] {
  const { author, timestamp } = commit;
  return operations.reduce((before, operation) => {
    if (operation.type !== 'createTag' && operation.type !== 'dropTag') return before;
    const others = before.filter(({ name }) => name !== operation.name);
    if (operation.type === 'dropTag') return others;
    return [
      ...others,
      { name: operation.name, version: operation.version ?? commit.version, author, timestamp },
    ];
  }, tags);
}

/** The same for operations that are still to be committed after `parent`. */
export function pendingTags(
  tags: readonly Tag[],
  operations: readonly Operation[],
  parent: { number: number },
): readonly Tag[] {
  return tagsAfter(tags, operations, { version: parent.number + 1, author: '', timestamp: '' });
}
