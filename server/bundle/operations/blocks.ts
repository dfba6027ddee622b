import { z } from 'zod';
import { Block, Id, Name, Origin } from '../model.js';
import type { Snapshot } from '../snapshot.js';
import { changed, operationOn, without } from './operation.js';

const operation = operationOn<Snapshot>();

export const BLOCK_OPERATIONS = [
  operation('addPack', { id: Id, name: Name }, ({ packs }, pack) => ({
    packs: [...packs, { ...pack, blocks: [] }],
  })),

  operation('renamePack', { pack: Id, name: Name }, ({ packs }, { pack, name }) => ({
    packs: changed(packs, pack, () => ({ name })),
  })),

  operation('dropPack', { pack: Id }, ({ packs, columns }, { pack }) => ({
    packs: without(packs, pack),
    columns: columns.filter((column) => column.pack !== pack),
  })),

  operation(
    'attachBlock',
    {
      pack: Id,
      ...Origin.shape,
      ...Block.omit({ origins: true }).shape,
      /** What was guessed about the file, and what it changed. */
      notices: z.array(z.string()).optional(),
    },
    ({ packs }, { pack, notices: _, id, path, bytes, columns, inPlace, ...origin }) => {
      const block: Block = { id, path, bytes, rows: origin.rows, columns, origins: [origin], inPlace };
      return { packs: changed(packs, pack, ({ blocks }) => ({ blocks: [...blocks, block] })) };
    },
  ),

  // The new block, if there is one, takes the place of the first of the old ones.
  operation(
    'replaceBlocks',
    { pack: Id, blocks: z.array(Id).min(1), by: Block.optional() },
    ({ packs }, fields) => {
      const old = new Set(fields.blocks);
      const replace = (block: Block): Block[] => {
        if (!old.has(block.id)) return [block];
        return fields.by && block.id === fields.blocks[0] ? [fields.by] : [];
      };
      return { packs: changed(packs, fields.pack, ({ blocks }) => ({ blocks: blocks.flatMap(replace) })) };
    },
  ),
];
