// Finds one type for a column whose blocks hold it in different ones.
import { FlightcaseError } from '../../connectors/error.js';
import type { Block, Column } from '../bundle/model.js';
import { byId } from '../bundle/snapshot.js';
import { commonTypes, familyOf, lossTest } from '../snapshot-sql/conversion.js';
import { alikeRuns, blockTable, valueName } from '../snapshot-sql/scan-sql.js';
import { identifier, literal } from '../sql/quote.js';
import { parseType } from '../sql/type.js';
import type { Transaction } from './transaction.js';

export interface ValueSample {
  /** The file that the value came from. */
  source: string;
  value: string;
}

/** The type in which a block holds a column, unless it holds no value of it. */
export function heldType(block: Block, column: number): string | undefined {
  const held = block.columns.find(({ id }) => id === column);
  return block.rows === 0 || held?.nulls === block.rows ? undefined : held?.type;
}

/** The file that a row of a block came from. */
export function sourceOf(block: Block, row: number): string {
  let end = 0;
  const origin = block.origins.find(({ rows }) => {
    end += rows;
    return row < end;
  });
  return [origin?.source ?? block.path, origin?.entry].filter(Boolean).join('/');
}

export function shown(value: string): string {
  return literal(value.length > 80 ? `${value.slice(0, 80)}…` : value);
}

/**
 * Finds a value of a column that converting to `type` would lose. Without `type`, it finds any value that is not
 * NULL.
 */
export async function findLoss(
  transaction: Transaction,
  blocks: readonly Block[],
  column: number,
  type?: string,
): Promise<ValueSample | undefined> {
  const value = `block.${valueName(column)}`;
  for (const run of alikeRuns(blocks.filter((block) => heldType(block, column)))) {
    const from = heldType(run[0] as Block, column) as string;
    const test = type === undefined ? `${value} IS NOT NULL` : lossTest(value, from, type);
    if (!test) continue;
    const [found] = await transaction.rows<{ file: bigint; row: bigint; value: string }>(
      (paths) =>
        `SELECT file_index AS file, file_row_number AS row, CAST(${value} AS VARCHAR) AS value
         FROM ${blockTable(run, paths)} WHERE ${test} LIMIT 1`,
    );
    if (found)
      return { source: sourceOf(run[Number(found.file)] as Block, Number(found.row)), value: found.value };
  }
  return undefined;
}

/**
 * Widens `column`, if need be, to fit the values of type `type` that `blocks` hold under the column id `arriving`.
 * Gives a notice if the type changes, and throws if no type holds both the old values and the new.
 */
export async function reconcile(
  transaction: Transaction,
  column: Column,
  blocks: readonly Block[],
  arriving: number,
  type: string,
): Promise<string | undefined> {
  if (type === column.type || !blocks.some((block) => heldType(block, arriving))) return undefined;
  const present = byId(transaction.snapshot.packs, column.pack as number).blocks.filter((block) =>
    heldType(block, column.id),
  );
  // A column that has held only NULLs has no type worth keeping.
  for (const candidate of present.length === 0 ? [type] : commonTypes(column.type, type)) {
    if (await findLoss(transaction, blocks, arriving, candidate)) continue;
    if (candidate === column.type) return undefined;
    if (await findLoss(transaction, present, column.id, candidate)) continue;
    transaction.apply({ type: 'retypeColumn', column: column.id, dataType: candidate });
    return `Column ${identifier(column.name)} ${present.length > 0 ? 'widened' : 'changed'} from ${column.type} to ${candidate}.`;
  }
  const sample =
    (type === 'VARCHAR' && (await findLoss(transaction, blocks, arriving, column.type))) ||
    (await findLoss(transaction, blocks, arriving));
  if (!sample) return undefined;
  const name = identifier(column.name);
  const isDateAsText = type === 'VARCHAR' && familyOf(parseType(column.type)) === 'moment';
  const options = isDateAsText ? 'a date_format' : 'other options';
  throw new FlightcaseError(
    'invalid',
    `Column ${name} is ${column.type}, but in ${sample.source} it is ${type}, with values such as ${shown(sample.value)}. ` +
      `Correct the file, read it with ${options}, or keep both as text with CAST COLUMN ${name} TO VARCHAR.`,
  );
}
