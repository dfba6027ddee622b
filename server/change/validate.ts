// After a change, makes sure that the bundle's steps, rules, views and casts still work, so that a fault stops the
// writer and not the readers.

import { FlightcaseError } from '../../connectors/error.js';
import { editText, stepText } from '../bundle/describe.js';
import type { Block, Pack, Rule } from '../bundle/model.js';
import {
  allBlocks,
  BASE_PACK,
  byId,
  hasColumns,
  joinOf,
  liveColumns,
  liveSteps,
  type Snapshot,
  visibleColumns,
} from '../bundle/snapshot.js';
import { ruleExpressions } from '../language/snapshot-gate.js';
import { explained } from '../query/reader-text.js';
import { type Audit, BLOCK, LOST, ROW, valueName } from '../snapshot-sql/scan-sql.js';
import {
  madeSql,
  pipelineSql,
  scopeOf,
  type TableOptions,
  viewSql,
  WITHOUT_BLOCKS,
} from '../snapshot-sql/table-sql.js';
import { userTerm } from '../sql/dialect/translate.js';
import { identifier } from '../sql/quote.js';
import { formatType } from '../sql/type.js';
import { findLoss, shown, sourceOf } from './reconcile.js';
import type { Transaction } from './transaction.js';

/** Checks steps, rules and views against the columns as they now are, and updates the types that steps give. */
export async function validateDefinitions(transaction: Transaction): Promise<void> {
  if (!hasColumns(transaction.snapshot, BASE_PACK)) return;
  for (const step of liveSteps(transaction.snapshot)) {
    await explained(`${stepText(transaction.snapshot, step)} would not work`, async () => {
      if (step.kind === 'filter' || step.kind === 'join') {
        const { prefix, last } = pipelineSql(transaction.snapshot, {
          ...WITHOUT_BLOCKS,
          before: step.id + 1,
        });
        await transaction.describe(`${prefix}SELECT * FROM ${last}`);
        return;
      }
      const made = await transaction.describe(madeSql(transaction.snapshot, step));
      for (const [i, id] of (step.kind === 'query' ? step.columns : [step.column]).entries()) {
        const column = byId(transaction.snapshot.columns, id);
        const dataType = made[i] ? formatType(made[i].type) : column.type;
        if (dataType !== (column.madeAs ?? column.type))
          transaction.apply({ type: 'retypeColumn', column: id, dataType });
      }
    });
  }
  for (const rule of transaction.snapshot.rules) {
    await explained(`ALWAYS ${editText(rule)} would not work`, () =>
      transaction.describe(ruleSql(transaction.snapshot, rule)),
    );
  }
  for (const view of transaction.snapshot.views) {
    await explained(`The view ${view.name} would not work`, () =>
      transaction.describe(viewSql(transaction.snapshot, view, WITHOUT_BLOCKS)),
    );
  }
}

/** A query for a rule's expressions, to be described. */
export function ruleSql(snapshot: Snapshot, rule: Rule): string {
  const { prefix, last } = pipelineSql(snapshot, { ...WITHOUT_BLOCKS, before: rule.id });
  const scope = scopeOf(rule, last);
  return `${prefix}SELECT * FROM (${scope.prefix}SELECT ${ruleExpressions(rule).map(userTerm).join(', ')} FROM ${scope.from})`;
}

/** The new or rewritten blocks of one pack. Only these need validating, since the others have passed before. */
export interface Subset {
  pack: number;
  blocks: readonly Block[];
}

/**
 * The blocks to read of each pack: only the subset, unless a step or the rule looks across rows, and so needs them
 * all.
 */
export function narrowedTo(
  snapshot: Snapshot,
  subset: Subset | undefined,
  rule?: Rule,
): TableOptions['blocks'] {
  const needsAll = rule?.wide || snapshot.steps.some((step) => step.wide || step.kind === 'query');
  return (pack: Pack) => (subset?.pack === pack.id && !needsAll ? subset.blocks : pack.blocks);
}

/**
 * Each type that a cast column is converted to anywhere, with the id of the first step or rule that may rely on the
 * conversion.
 */
export function auditsOf(snapshot: Snapshot): (Audit & { id: number })[] {
  const uses = [...snapshot.steps, ...snapshot.rules].flatMap(({ id, bindings }) =>
    bindings.map(({ column, type, joined }) => ({ column, type, id: joined ? id + 1 : id })),
  );
  const current = liveColumns(snapshot).flatMap(({ id, type, castAt }) => {
    if (castAt === undefined) return [];
    // SQL from before a cast that only widened sees the new type too, and would take what does not fit for NULL.
    const users = uses.filter((use) => use.column === id && !use.type).map((use) => use.id);
    return [{ column: id, type, id: Math.min(castAt, ...users) }];
  });
  const kept = uses.flatMap(({ column, type, id }) =>
    column !== undefined && type && type !== 'VARCHAR' ? [{ column, type, id }] : [],
  );
  return [...current, ...kept];
}

/** Throws if any cast would lose a value of a visible row. Call it after a change that can make hidden rows visible. */
export async function requireCastsHold(transaction: Transaction, subset?: Subset): Promise<void> {
  for (const audit of auditsOf(transaction.snapshot)) await requireNoLoss(transaction, audit, subset);
}

/** Refuses rows whose value would be lost as `audit.type`. Rows that an earlier step hides do not count. */
export async function requireNoLoss(
  transaction: Transaction,
  audit: Audit & { id: number },
  subset?: Subset,
): Promise<void> {
  const { snapshot } = transaction;
  const column = byId(snapshot.columns, audit.column);
  let sample: { value: string; source?: string } | undefined;
  if (column.pack === undefined || column.pack === BASE_PACK) {
    // New rows of a joined pack add no value to a base column, but can make base rows visible that the join has
    // hidden.
    const isOfOtherPack = column.pack === BASE_PACK && subset && subset.pack !== BASE_PACK;
    if (isOfOtherPack && (joinOf(snapshot, subset.pack)?.id ?? audit.id) >= audit.id) return;
    // FILTER WITH replaces all columns, so a column's values must be examined before the first one that follows it.
    const reshaping = snapshot.steps.find(
      (s) =>
        s.kind === 'query' &&
        (column.pack !== undefined || s.id > column.id) &&
        !s.columns.includes(column.id),
    );
    const before = Math.min(audit.id, reshaping?.id ?? audit.id);
    const addressed = !snapshot.steps.some((step) => step.kind === 'query' && step.id < before);
    const [found] = await transaction.rows<{ value: string; block: bigint | null; row: bigint }>((paths) => {
      const { prefix, last } = pipelineSql(snapshot, {
        paths,
        blocks: narrowedTo(snapshot, isOfOtherPack ? undefined : subset),
        before,
        audit,
        addressed,
      });
      const address = addressed ? `${BLOCK} AS block, ${ROW} AS row` : 'NULL AS block';
      return `${prefix}SELECT ${LOST} AS value, ${address} FROM ${last} WHERE ${LOST} IS NOT NULL LIMIT 1`;
    });
    const block = found?.block ? byId(allBlocks(snapshot), Number(found.block)) : undefined;
    sample = found && { value: found.value, source: block && sourceOf(block, Number(found.row)) };
  } else if (!subset || subset.pack === column.pack) {
    sample = await findLoss(
      transaction,
      subset?.blocks ?? byId(snapshot.packs, column.pack).blocks,
      column.id,
      audit.type,
    );
  }
  if (!sample) return;
  throw new FlightcaseError(
    'invalid',
    `Column ${identifier(column.name)} cannot be ${audit.type} without losing the value ${shown(sample.value)}` +
      `${sample.source ? ` from ${sample.source}` : ''}. Correct or delete such values first, or choose another type.`,
  );
}

/** Runs the steps over the rows, so that SQL which fails on some value fails now, and not for every reader. */
export async function trySteps(transaction: Transaction, subset?: Subset): Promise<void> {
  const { snapshot } = transaction;
  if (snapshot.steps.length === 0 || !hasColumns(snapshot, BASE_PACK)) return;
  const made = visibleColumns(snapshot).filter((column) => column.pack === undefined);
  const totals = ['count(*)', ...made.map(({ id }) => `max(hash(${valueName(id)}))`)];
  await explained('A filter, join or added column would fail on these rows', () =>
    transaction.rows((paths) => {
      const { prefix, last } = pipelineSql(snapshot, { paths, blocks: narrowedTo(snapshot, subset) });
      return `${prefix}SELECT ${totals.join(', ')} FROM ${last}`;
    }),
  );
}
