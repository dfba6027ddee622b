// What a change has written, which follows from its operations. Two writers conflict only where what one has read
// meets what the other has written.
import type { Operation } from './replay.js';

/** `definitions` decide what rows mean: the columns, packs, steps, rules and plug-ins. `types` only grow wider. */
export type Part =
  | 'definitions'
  | 'rows'
  | 'types'
  | 'name'
  | 'description'
  | 'column descriptions'
  | 'settings'
  | 'sources'
  | 'views'
  | 'checks'
  | 'indexes';

/** An operation that is added must be placed here before it compiles. */
const WRITES: Readonly<Record<Operation['type'], readonly Part[]>> = {
  setName: ['name'],
  setDescription: ['description'],
  saveConfig: ['settings'],
  addPack: ['definitions'],
  renamePack: ['definitions'],
  dropPack: ['definitions', 'rows'],
  attachBlock: ['rows'],
  replaceBlocks: ['rows'],
  addColumn: ['definitions'],
  renameColumn: ['definitions'],
  dropColumn: ['definitions'],
  describeColumn: ['column descriptions'],
  retypeColumn: ['types'],
  castColumn: ['definitions'],
  mergeColumns: ['definitions'],
  normalizeColumnNames: ['definitions'],
  addStep: ['definitions'],
  dropStep: ['definitions'],
  addRule: ['definitions'],
  dropRule: ['definitions'],
  bindNames: ['definitions'],
  createView: ['views'],
  dropView: ['views'],
  renameView: ['views'],
  createSource: ['sources'],
  dropSource: ['sources'],
  renameSourceConnector: ['sources'],
  setEmptyLocations: ['sources'],
  importPlugin: ['definitions'],
  dropPlugin: ['definitions'],
  renamePlugin: ['definitions'],
  setCheck: ['checks'],
  dropCheck: ['checks'],
  createIndex: ['indexes'],
  dropIndex: ['indexes'],
  // Segments follow from the blocks, and a tag that clashes is refused when it is made again.
  indexBlock: [],
  dropSegments: [],
  createTag: [],
  dropTag: [],
  restoreVersion: [
    'definitions',
    'rows',
    'types',
    'name',
    'description',
    'column descriptions',
    'settings',
    'sources',
    'views',
    'checks',
    'indexes',
  ],
};

/** What can be written without a look at the definitions. */
const STANDING_ALONE: readonly Part[] = ['name', 'description', 'settings'];

export interface Footprint {
  writes: ReadonlySet<Part>;
  /** The ids of the blocks that it has replaced or removed, apart from those that it had made itself. */
  replaced: ReadonlySet<number>;
}

/** That of one statement. */
export function footprintOf(operations: readonly Operation[]): Footprint {
  const [writes, replaced, made] = [new Set<Part>(), new Set<number>(), new Set<number>()];
  const isArrival = operations.some(({ type }) => type === 'attachBlock');
  for (const operation of operations) {
    const { type } = operation;
    if (type === 'attachBlock' || type === 'addColumn') made.add(operation.id);
    if (type === 'replaceBlocks') {
      for (const id of operation.blocks) if (!made.has(id)) replaced.add(id);
      if (operation.by) made.add(operation.by.id);
    }
    // The columns that a file brings are matched again by name when it arrives after another.
    const comesWithRows =
      type === 'addColumn' || type === 'bindNames' || (type === 'dropColumn' && made.has(operation.column));
    if (!(isArrival && comesWithRows)) for (const part of WRITES[type]) writes.add(part);
  }
  return { writes, replaced };
}

/** The first of their parts that our statement rests on. What it has read of the rows is compared block by block elsewhere. */
export function partInCommon(ours: Footprint, theirs: Footprint): Part | undefined {
  const written = [...ours.writes];
  const read: Part[] = written.filter((part) => part !== 'rows' && part !== 'types');
  if (written.some((part) => !STANDING_ALONE.includes(part))) read.push('definitions');
  // A new definition has been tried on the rows that were there.
  if (written.includes('definitions')) read.push('rows');
  return read.find((part) => theirs.writes.has(part));
}
