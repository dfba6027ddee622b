// Tells when rows that were loaded for one version of a bundle are right for another.
import { sha256 } from '../../bundle/commit.js';
import type { Block, Column } from '../../bundle/model.js';
import {
  allBlocks,
  BASE_PACK,
  baseBlocks,
  isRowByRow,
  liveSteps,
  visibleColumns,
} from '../../bundle/snapshot.js';
import type { Edition } from '../../edition/edition.js';
import { pluginsOf } from '../../functions/registry.js';
import { callsIn } from '../../language/calls.js';
import { isVolatile } from '../../language/volatility.js';
import { valueField } from '../../snapshot-sql/scan-sql.js';
import { selectSql } from '../../snapshot-sql/table-sql.js';
import { btreeOn } from '../indexes/btree/look-up.js';

/** How an edition makes what readers see from the blocks of its base pack. */
export interface Recipe {
  /** Under the same key, the same blocks give the same rows. It outlasts a rename, a new view and a new block. */
  key: string;
  /** The visible columns, under the names that a hot table has for them. */
  columns: Column[];
  indexed: Column[];
}

const recipes = new WeakMap<Edition, Recipe | undefined>();
const blockKeys = new WeakMap<Block, string>();

/** There is none where the clock, chance, a plug-in or a file outside the bundle has a say in the rows. */
export function recipeOf(edition: Edition): Recipe | undefined {
  if (!recipes.has(edition)) recipes.set(edition, newRecipe(edition));
  return recipes.get(edition);
}

/** One file can be attached twice, and its columns can be matched with others. */
export function blockKey(block: Block): string {
  const key = blockKeys.get(block) ?? `${block.path} ${block.columns.map(({ id }) => id).join()}`;
  blockKeys.set(block, key);
  return key;
}

function newRecipe(edition: Edition): Recipe | undefined {
  const { snapshot } = edition;
  const plugins = new Set(pluginsOf(edition, 'function').map(({ name }) => name));
  const isUnsteady = (sql: string): boolean =>
    isVolatile(sql) || callsIn(sql).some(({ name }) => plugins.has(name));
  if (liveSteps(snapshot).some(({ sql }) => isUnsteady(sql))) return undefined;
  // Each query must find out whether such a file has changed.
  if (allBlocks(snapshot).some(({ inPlace }) => inPlace)) return undefined;
  const columns = visibleColumns(snapshot).map((column) => ({ ...column, name: valueField(column.id) }));
  const indexed = columns.filter((column) => btreeOn(snapshot, column));
  const sql = selectSql(snapshot, columns, {
    paths: ({ path }) => path,
    blocks: (pack) => (pack.id === BASE_PACK ? [] : pack.blocks),
  });
  const whole = isRowByRow(snapshot) ? [] : baseBlocks(snapshot).map(blockKey);
  return { key: sha256(JSON.stringify([sql, whole, indexed.map(({ id }) => id)])), columns, indexed };
}
