// DELETE and UPDATE. One query finds the addresses of the rows that change, with their new values; then
// only the blocks that hold such rows are written again, with their rows in the same order.

import { randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import type { Block, Column, Origin, Rule, Step } from '../bundle/model.js';
import { BASE_PACK, baseBlocks, byId, columnsOf, type Snapshot } from '../bundle/snapshot.js';
import { WORK_SCHEMA } from '../functions/sandbox.js';
import { converted, lossTest, storedType } from '../snapshot-sql/conversion.js';
import { BLOCK, type BlockPaths, blockTable, ROW, valueName } from '../snapshot-sql/scan-sql.js';
import { pipelineSql, scopeOf } from '../snapshot-sql/table-sql.js';
import { userTerm } from '../sql/dialect/translate.js';
import { freeName, named, sameName } from '../sql/name.js';
import { identifier, qualified } from '../sql/quote.js';
import { formatType } from '../sql/type.js';
import { writeBlock } from './new-block.js';
import { findLoss, heldType, shown } from './reconcile.js';
import type { Transaction } from './transaction.js';
import { narrowedTo, ruleSql, validateDefinitions } from './validate.js';

/** One assignment of an UPDATE. `value` names the column that holds its new value in the temporary table of changes. */
interface AssignedColumn {
  column: Column;
  value: string;
  sql: string;
  /** The type that `sql` gives, and the type as which the rule sees the column. */
  given: string;
  type: string;
  keptType?: string;
}

/** Applies a rule to the base pack, or to some blocks of it. Gives the rows changed, and those blocks as they now are. */
export async function editRows(
  transaction: Transaction,
  rule: Rule,
  only?: readonly Block[],
): Promise<{ rows: number; blocks: Block[] }> {
  const blocks = [...(only ?? baseBlocks(transaction.snapshot))];
  const targets = await targetsOf(transaction, rule);
  const table = qualified(WORK_SCHEMA, randomUUID());
  await transaction.rows(
    (paths) => `CREATE TABLE ${table} AS ${changesSql(transaction, rule, targets, blocks, paths)}`,
    'Finding rows',
  );
  try {
    for (const target of targets) await makeFit(transaction, table, target);
    const counts = await transaction.rows<{ id: bigint; count: bigint }>(
      () => `SELECT ${BLOCK} AS id, count(*) AS count FROM ${table} GROUP BY 1 ORDER BY 1`,
    );
    for (const { id } of counts) {
      const old = byId(blocks, Number(id));
      const changes = `(SELECT * FROM ${table} WHERE ${BLOCK} = ${id})`;
      const by = rule.assignments
        ? await updated(transaction, old, changes, targets)
        : await deleted(transaction, old, changes);
      transaction.apply({ type: 'replaceBlocks', pack: BASE_PACK, blocks: [old.id], by });
      blocks[blocks.indexOf(old)] = by;
    }
    return { rows: counts.reduce((sum, { count }) => sum + Number(count), 0), blocks };
  } finally {
    await transaction.database.tidy(`DROP TABLE ${table}`);
  }
}

async function targetsOf(transaction: Transaction, rule: Rule): Promise<AssignedColumn[]> {
  if (!rule.assignments) return [];
  const given = await transaction.describe(ruleSql(transaction.snapshot, rule));
  return rule.assignments.map(({ column: name, sql }, i) => {
    const binding = named(rule.bindings, name);
    if (binding?.column === undefined)
      throw new FlightcaseError('invalid', `There is no column ${name} to update.`);
    const column = byId(transaction.snapshot.columns, binding.column);
    const type = binding.type ?? column.type;
    return {
      column,
      sql,
      type,
      keptType: binding.type,
      value: `__fc_new${i}`,
      given: given[i] ? formatType(given[i].type) : type,
    };
  });
}

/**
 * The snapshot as a stored rule sees it. A rule runs only once on each row, and a row that a join hides today may be
 * shown tomorrow. So unless the rule reads their columns, it skips the joins and the steps that depend on other
 * rows.
 */
function seenByRule(snapshot: Snapshot, rule: Rule): Snapshot {
  const own = new Set<number | undefined>(columnsOf(snapshot, BASE_PACK).map(({ id }) => id));
  const isLocal = ({ wide, bindings }: Rule | Step): boolean =>
    !wide && bindings.every(({ column }) => own.has(column));
  const steps = snapshot.steps.filter((step) => {
    if (step.kind === 'join' || !isLocal(step)) return false;
    if (step.kind === 'column') own.add(step.column);
    return true;
  });
  return isLocal(rule) ? { ...snapshot, steps } : snapshot;
}

/** The rows that the rule changes. An UPDATE that gives a row the values it has does not change it. */
function changesSql(
  transaction: Transaction,
  rule: Rule,
  targets: AssignedColumn[],
  blocks: Block[],
  paths: BlockPaths,
): string {
  const snapshot = transaction.snapshot.rules.includes(rule)
    ? seenByRule(transaction.snapshot, rule)
    : transaction.snapshot;
  const narrowed = narrowedTo(snapshot, { pack: BASE_PACK, blocks }, rule);
  const { prefix, last } = pipelineSql(snapshot, {
    paths,
    blocks: narrowed,
    before: rule.id,
    addressed: true,
  });
  const scope = scopeOf(rule, last);
  const items = targets.flatMap(({ sql, value, column, keptType }) => [
    `${userTerm(sql)} AS ${value}`,
    `${valueName(column.id, keptType)} AS ${value}_old`,
  ]);
  const matches = `${scope.prefix}SELECT ${[BLOCK, ROW, ...items].join(', ')} FROM ${scope.from} WHERE ${userTerm(rule.condition ?? 'true')}`;
  const differences = targets.flatMap(({ value, given, type }) => [
    `${converted(value, given, type)} IS DISTINCT FROM ${value}_old`,
    lossTest(value, given, type) ?? 'false',
  ]);
  // A join can repeat a row.
  const distinct = snapshot.steps.some((step) => step.kind === 'join')
    ? `DISTINCT ON (${BLOCK}, ${ROW}) `
    : '';
  return `${prefix}SELECT ${distinct}${[BLOCK, ROW, ...targets.map(({ value }) => value)].join(', ')} FROM (${matches})
    WHERE ${BLOCK} IN (${[0, ...blocks.map(({ id }) => id)].join(', ')}) AND (${differences.join(' OR ') || 'true'})`;
}

/** The first new value, as text, for which `test` (a `lossTest`) says that converting would lose it. */
async function firstLost(
  transaction: Transaction,
  table: string,
  value: string,
  test: string | undefined,
): Promise<string | undefined> {
  if (!test) return undefined;
  const [row] = await transaction.rows<{ text: string }>(
    () => `SELECT CAST(${value} AS VARCHAR) AS text FROM ${table} WHERE ${test} LIMIT 1`,
  );
  return row?.text;
}

/**
 * Makes sure that a column can hold its new values. An integer type was only inferred from the files, so fractions
 * widen it to DOUBLE, as a file with fractions would. Any other misfit is an error.
 */
async function makeFit(transaction: Transaction, table: string, target: AssignedColumn): Promise<void> {
  const { column, value, given, type } = target;
  const lost = await firstLost(transaction, table, value, lossTest(value, given, type));
  if (lost === undefined) return;
  const name = identifier(column.name);
  const { blocks } = byId(transaction.snapshot.packs, BASE_PACK);
  const mayWiden = column.castAt === undefined && /INT(EGER)?$/.test(type) && /^(DOUBLE|DECIMAL)/.test(given);
  if (
    mayWiden &&
    !(await firstLost(transaction, table, value, lossTest(value, given, 'DOUBLE'))) &&
    !(await findLoss(transaction, blocks, column.id, 'DOUBLE'))
  ) {
    target.type = 'DOUBLE';
    transaction.apply({ type: 'retypeColumn', column: column.id, dataType: target.type });
    transaction.notices.push(`Column ${name} widened from ${type} to ${target.type}.`);
    return validateDefinitions(transaction);
  }
  throw new FlightcaseError(
    'invalid',
    `Column ${name} is ${type}, which cannot hold ${shown(lost)}. Round or cast the value, or first run CAST COLUMN ${name} TO a wider type.`,
  );
}

/** The block without the rows that `changes` addresses. */
async function deleted(transaction: Transaction, block: Block, changes: string): Promise<Block> {
  let start = 0;
  const counts = block.origins.map(({ rows }) => {
    start += rows;
    return `count(*) FILTER (${ROW} >= ${start - rows} AND ${ROW} < ${start})`;
  });
  const [gone] = await transaction.rows<{ counts: bigint[] }>(
    () => `SELECT [${counts.join(', ')}] AS counts FROM ${changes}`,
  );
  const origins = block.origins.map((origin, i) => ({
    ...origin,
    rows: origin.rows - Number(gone?.counts[i] ?? 0),
  }));
  return keepRows(transaction, block, `file_row_number NOT IN (SELECT ${ROW} FROM ${changes})`, origins);
}

/** A block with the rows of another that meet a condition on their `file_row_number`. */
export function keepRows(
  transaction: Transaction,
  block: Block,
  condition: string,
  origins: Origin[],
): Promise<Block> {
  const items = block.columns.map(({ id, field }) => `block.${valueName(id)} AS ${identifier(field)}`);
  const query = (paths: BlockPaths): string =>
    `SELECT ${items.join(', ')} FROM ${blockTable([block], paths)} WHERE ${condition} ORDER BY block.file_row_number`;
  return writeBlock(
    transaction,
    query,
    block.columns.map(({ id }) => id),
    origins,
  );
}

/** The block with the values of `changes`. Columns that are not assigned stay exactly as the block holds them. */
async function updated(
  transaction: Transaction,
  block: Block,
  changes: string,
  targets: AssignedColumn[],
): Promise<Block> {
  const items = new Map(
    block.columns.map(({ id, field }) => [id, { name: field, sql: `block.${valueName(id)}` }]),
  );
  for (const target of targets) {
    const { id, name } = target.column;
    const held = heldType(block, id);
    const value = converted(`changes.${target.value}`, target.given, target.type);
    const type = await holdingType(transaction, block, `${changes} AS changes`, value, target);
    const old = held ? converted(`block.${valueName(id)}`, held, type) : 'NULL';
    const stored = (sql: string): string => `CAST(CAST(${sql} AS ${type}) AS ${storedType(type)})`;
    items.set(id, {
      name:
        items.get(id)?.name ??
        freeName(name, (taken) => [...items.values()].some((item) => sameName(item.name, taken))),
      sql: `CASE WHEN changes.${ROW} IS NULL THEN ${stored(old)} ELSE ${stored(value)} END`,
    });
  }
  const select = [...items.values()].map(({ name, sql }) => `${sql} AS ${identifier(name)}`);
  const query = (paths: BlockPaths): string =>
    `SELECT ${select.join(', ')} FROM ${blockTable([block], paths)}
     LEFT JOIN ${changes} AS changes ON changes.${ROW} = block.file_row_number ORDER BY block.file_row_number`;
  return writeBlock(transaction, query, [...items.keys()], block.origins);
}

/**
 * The type in which the rewritten block stores an updated column. A cast column keeps the block's own type where it
 * can, since rows that a filter hides may not fit the type that it was cast to.
 */
async function holdingType(
  transaction: Transaction,
  block: Block,
  changes: string,
  value: string,
  { column, type }: AssignedColumn,
): Promise<string> {
  const held = heldType(block, column.id);
  if (!held || held === type || column.castAt === undefined) return type;
  // Text must come back as it was spelled: a number would keep the value of '5.50', but not its zero.
  const readBack = converted(converted(value, type, held), held, type);
  const test = type === 'VARCHAR' ? `${readBack} IS DISTINCT FROM ${value}` : lossTest(value, type, held);
  if ((await firstLost(transaction, changes, value, test)) === undefined) return held;
  const sample = await findLoss(transaction, [block], column.id, type);
  if (!sample) return type;
  const name = identifier(column.name);
  throw new FlightcaseError(
    'invalid',
    `Column ${name} cannot hold both the new values and ${shown(sample.value)}, which ${sample.source} has in a hidden row.`,
  );
}
