// Cuts a snapshot into parts that are exported separately, so that a later export can keep the files of those that
// have not changed.

import { sha256 } from '../../bundle/commit.js';
import type { Block, Column, Step } from '../../bundle/model.js';
import { BASE_PACK, byId, liveSteps, visibleColumns } from '../../bundle/snapshot.js';
import type { Transaction } from '../../change/transaction.js';
import { pluginsOf } from '../../functions/registry.js';
import { callsIn } from '../../language/calls.js';
import { isVolatile } from '../../language/volatility.js';
import type { Part } from '../../output/delta/pieces.js';
import { misfitError, writtenItem } from '../../output/delta/values.js';
import { explained } from '../../query/reader-text.js';
import type { BlockPaths } from '../../snapshot-sql/scan-sql.js';
import { selectSql } from '../../snapshot-sql/table-sql.js';

/** Whether what a step makes of some base rows has nothing to do with the other base rows. */
function isRowWise(step: Step): boolean {
  if (step.wide || step.kind === 'query') return false;
  return step.kind !== 'join' || step.how === 'inner' || step.how === 'left';
}

/** A part for each block of the base pack, or one for them all where a step looks across them. */
export function partsOf(transaction: Transaction): Part[] {
  const { snapshot } = transaction;
  const steps = liveSteps(snapshot);
  const columns = visibleColumns(snapshot);
  const items = new Map(columns.map((column) => [column, writtenItem(column)]));
  // A plug-in's code, and what it reads, can change without a trace in the bundle.
  const plugins = new Set(pluginsOf(transaction, 'function').map(({ name }) => name));
  const varies = steps.some(
    ({ sql }) => isVolatile(sql) || callsIn(sql).some(({ name }) => plugins.has(name)),
  );

  function part(blocks: readonly Block[], written: readonly Column[]): Part {
    const query = (paths: BlockPaths): string => {
      const rows = selectSql(snapshot, written, {
        paths,
        blocks: (pack) => (pack.id === BASE_PACK ? blocks : pack.blocks),
      });
      return `SELECT ${written.map((column) => items.get(column)).join(', ')} FROM (${rows})`;
    };
    const read = transaction.bundle.files.build(query).blocks;
    return {
      // A block's path is the hash of its content, so the same SQL gives the same rows.
      recipe: sha256(query(({ path }) => path)),
      isVolatile: varies,
      bytes: read.reduce((sum, { bytes }) => sum + bytes, 0),
      write: (file) =>
        explained('The bundle cannot be exported', () =>
          transaction.write(query, file, 'Exporting').catch((error: unknown) => {
            throw misfitError(error, columns);
          }),
        ),
    };
  }

  const { blocks } = byId(snapshot.packs, BASE_PACK);
  if (!steps.every(isRowWise)) return [part(blocks, columns)];
  return blocks.filter(({ rows }) => rows > 0).map((block) => part([block], columnsFor(block, columns)));
}

/** Readers take a column that a file lacks for NULL, so a block keeps its file when a later one brings a new column. */
function columnsFor(block: Block, columns: readonly Column[]): readonly Column[] {
  const held = new Set(block.columns.map(({ id }) => id));
  const needed = columns.filter(({ id, pack }) => pack !== BASE_PACK || held.has(id));
  return needed.length > 0 ? needed : columns;
}
