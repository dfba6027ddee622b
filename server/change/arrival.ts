// Adds files to a pack, whether ATTACH, FETCH or an upload brought them. Each file's columns are matched with the
// pack's, their types are reconciled, and the bundle's rules run once on the new rows.

import { counted, editText } from '../bundle/describe.js';
import type { Block, Column, Origin } from '../bundle/model.js';
import {
  BASE_PACK,
  columnsOf,
  hasColumns,
  joinOf,
  liveColumns,
  type Snapshot,
  shownColumns,
} from '../bundle/snapshot.js';
import { limitError } from '../config/limits.js';
import { explained } from '../query/reader-text.js';
import { foldName, freeName, normalizeName } from '../sql/name.js';
import { identifier } from '../sql/quote.js';
import { bindWaitingNames } from './bindings.js';
import { joinPrefix, nameJoinedColumns, shownName, TakenNames } from './column-names.js';
import { editRows } from './edit-rows.js';
import { type BlockFile, withIds } from './new-block.js';
import { reconcile } from './reconcile.js';
import type { Transaction } from './transaction.js';
import { auditsOf, requireNoLoss, trySteps, validateDefinitions } from './validate.js';

/** A file that has been read into a staged block, and is about to join a pack. */
export interface Arrival {
  file: BlockFile;
  origin: Omit<Origin, 'rows'>;
  /** What was guessed in reading the file, to be told to the user. */
  notices: readonly string[];
  inPlace?: Block['inPlace'];
}

function nameOf({ origin }: Arrival): string {
  return origin.entry ? `${origin.source}/${origin.entry}` : origin.source;
}

/**
 * For each of a file's column names, the pack's column that it belongs to, or undefined for a new one. No two names
 * get the same column.
 */
export function matchColumns(
  snapshot: Snapshot,
  pack: number,
  names: readonly string[],
): (Column | undefined)[] {
  // The last entry of a map wins, so visible columns come after dropped ones, and older after newer.
  const columns = columnsOf(snapshot, pack)
    .reverse()
    .sort((a, b) => Number(!a.dropped) - Number(!b.dropped));
  const spellings = (column: Column): string[] => column.spellings;
  const ownName = (column: Column): string[] => [column.name];
  const matches: (Column | undefined)[] = names.map(() => undefined);
  const taken = new Set<Column>();

  function match(
    given: readonly string[],
    known: (column: Column) => string[],
    key: (name: string) => string,
  ): void {
    const free = columns.filter((column) => !taken.has(column));
    const byKey = new Map(free.flatMap((c) => known(c).map((name) => [key(name), c] as const)));
    for (const [i, name] of given.entries()) {
      const column = matches[i] ? undefined : byKey.get(key(name));
      if (!column || taken.has(column)) continue;
      matches[i] = column;
      taken.add(column);
    }
  }

  match(names, spellings, foldName);
  if (snapshot.normalized) {
    match(names, spellings, normalizeName);
    match(normalizedNames(names), ownName, normalizeName);
  } else {
    match(names, ownName, foldName);
  }
  return matches;
}

/** One file's names, normalized: those that then clash get `_2`, `_3`. */
function normalizedNames(names: readonly string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    const free = freeName(normalizeName(name), (candidate) => taken.has(candidate));
    taken.add(free);
    return free;
  });
}

/**
 * Gives a function that adds one file's new columns to a pack. The base pack's first file keeps its own names even
 * where a joined pack already has them, and the joined columns are renamed afterwards.
 */
function columnAdder(
  transaction: Transaction,
  pack: number,
  isFirstFile: boolean,
): (spelling: string, dataType: string) => Column {
  const { snapshot } = transaction;
  const own = columnsOf(snapshot, pack).filter((column) => !column.dropped);
  const join = joinOf(snapshot, pack);
  const taken = new TakenNames((pack === BASE_PACK && !isFirstFile) || join ? shownColumns(snapshot) : own);
  // FILTER WITH fixed its output columns when it was defined, so a column that arrives in its input stays hidden.
  const isCovered = snapshot.steps.some(
    (step) => step.kind === 'query' && (pack === BASE_PACK || (join && step.id > join.id)),
  );
  return (spelling, dataType) => {
    const id = transaction.nextId;
    const name = shownName(
      snapshot.normalized ? normalizeName(spelling) : spelling,
      join && joinPrefix(snapshot, pack),
      taken,
    );
    transaction.apply({ type: 'addColumn', id, pack, name, dataType, spelling });
    if (isCovered) transaction.apply({ type: 'dropColumn', column: id });
    else taken.add(name);
    // Searched from the end, where the new column is, since a file may bring thousands.
    return transaction.snapshot.columns.findLast((column) => column.id === id) as Column;
  };
}

async function attach(transaction: Transaction, pack: number, arrival: Arrival): Promise<Block> {
  const { file, origin, inPlace } = arrival;
  const notices = [...arrival.notices];
  const hadColumns = hasColumns(transaction.snapshot, pack);
  const matches = matchColumns(
    transaction.snapshot,
    pack,
    file.columns.map(({ field }) => field),
  );
  const { limits } = transaction.bundle.configuration;
  if (
    columnsOf(transaction.snapshot, pack).length + matches.filter((column) => !column).length >
    limits.max_columns
  ) {
    throw limitError('The bundle would have too many columns', 'max_columns', limits);
  }
  const addColumn = columnAdder(transaction, pack, !hadColumns);
  const columns = file.columns.map(({ field, type }, i) => matches[i] ?? addColumn(field, type));
  const block: Block = {
    id: transaction.nextId,
    ...file,
    columns: withIds(
      file,
      columns.map(({ id }) => id),
    ),
    origins: [{ ...origin, rows: file.rows }],
    inPlace,
  };

  const list = (some: Column[]): string => some.map(({ name }) => identifier(name)).join(', ');
  const added = columns.filter((column, i) => !matches[i] && !column.dropped);
  const absent = columnsOf(transaction.snapshot, pack).filter(
    (column) => !column.dropped && !columns.includes(column),
  );
  if (hadColumns && added.length > 0)
    notices.push(
      `Added the new ${added.length > 1 ? 'columns' : 'column'} ${list(added)}, NULL in earlier rows.`,
    );
  if (absent.length > 0) notices.push(`It lacks ${list(absent)}, NULL in its rows.`);
  const live = new Set(liveColumns(transaction.snapshot));
  for (const [i, column] of columns.entries()) {
    if (!live.has(column) || column.castAt !== undefined) continue;
    const notice = await reconcile(
      transaction,
      column,
      [block],
      column.id,
      file.columns[i]?.type ?? column.type,
    );
    if (notice) notices.push(notice);
  }

  const { origins: _, ...fields } = block;
  transaction.apply({
    type: 'attachBlock',
    pack,
    ...origin,
    ...fields,
    notices: notices.length > 0 ? notices : undefined,
  });
  transaction.notices.push(...notices.map((notice) => `${nameOf(arrival)}: ${notice}`));
  if (hadColumns) return block;
  bindWaitingNames(transaction, pack);
  for (const step of pack === BASE_PACK ? transaction.snapshot.steps : [])
    if (step.kind === 'join') nameJoinedColumns(transaction, step.pack);
  return block;
}

/** Adds files to a pack, in order. Gives each one's block as the rules have left it. */
export async function addArrivals(
  transaction: Transaction,
  pack: number,
  arrivals: readonly Arrival[],
): Promise<Block[]> {
  const [first] = arrivals;
  if (!first) return [];
  const before = transaction.snapshot.columns;
  let blocks: Block[] = [];
  for (const arrival of arrivals) {
    blocks.push(
      await explained(`Cannot attach ${nameOf(arrival)}`, () => attach(transaction, pack, arrival)),
    );
  }
  await explained(
    `Cannot attach ${arrivals.length === 1 ? nameOf(first) : counted(arrivals.length, 'file')}`,
    async () => {
      if (transaction.snapshot.columns !== before) await validateDefinitions(transaction);
      // Rules run, and casts are checked, in the order in which they were defined.
      const rules = pack === BASE_PACK ? transaction.snapshot.rules : [];
      for (const turn of [...auditsOf(transaction.snapshot), ...rules].sort((a, b) => a.id - b.id)) {
        if ('column' in turn) {
          await requireNoLoss(transaction, turn, { pack, blocks });
          continue;
        }
        const text = `ALWAYS ${editText(turn)}`;
        const edited = await explained(`${text} failed`, () => editRows(transaction, turn, blocks));
        if (edited.rows > 0)
          transaction.notices.push(
            `${text} ${turn.assignments ? 'changed' : 'removed'} ${counted(edited.rows, 'row')}.`,
          );
        blocks = edited.blocks;
      }
      await trySteps(transaction, { pack, blocks });
    },
  );
  return blocks;
}
