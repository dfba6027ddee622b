import { isDeepStrictEqual } from 'node:util';
import { FlightcaseError } from '../../connectors/error.js';
import { counted, editText } from '../bundle/describe.js';
import type { Rule } from '../bundle/model.js';
import { BASE_PACK, baseBlocks, byId, hasColumns, isRowByRow, visibleColumns } from '../bundle/snapshot.js';
import { bind, overBundle } from '../change/bindings.js';
import { change } from '../change/change.js';
import { shownName, TakenNames } from '../change/column-names.js';
import { editRows } from '../change/edit-rows.js';
import { findColumn } from '../change/find.js';
import { clash } from '../change/race.js';
import { replayRewrites } from '../change/replay-rewrites.js';
import type { DraftChange, Transaction } from '../change/transaction.js';
import { requireCastsHold, trySteps, validateDefinitions } from '../change/validate.js';
import type { RowCommand, RowEdit } from '../language/commands/rows.js';
import { textOf } from '../language/script-text.js';
import { ruleExpressions } from '../language/snapshot-gate.js';
import { allNeeds, type Needs } from '../language/stored-sql.js';
import { explained } from '../query/reader-text.js';
import { userTerm } from '../sql/dialect/translate.js';
import { foldName } from '../sql/name.js';
import { tokenize } from '../sql/tokens.js';
import { formatType } from '../sql/type.js';
import { requireData } from './columns.js';
import type { Handlers } from './handler.js';

/** Has the engine check expressions over the bundle's columns, once there are some. */
async function tryOverBundle(
  transaction: Transaction,
  values: readonly string[],
  condition = 'true',
): Promise<void> {
  if (!hasColumns(transaction.snapshot, BASE_PACK)) return;
  const select = ['*', ...values.map(userTerm)].join(', ');
  await transaction.describe(
    overBundle(transaction.snapshot, `SELECT ${select} FROM bundle WHERE ${userTerm(condition)}`),
  );
}

async function addFilter(transaction: Transaction, sql: string, needs: Needs): Promise<void> {
  await tryOverBundle(transaction, [], sql);
  transaction.apply({
    type: 'addStep',
    step: { id: transaction.nextId, kind: 'filter', sql, ...bind(transaction.snapshot, needs) },
  });
  await trySteps(transaction);
}

/**
 * The condition, if the query is just `SELECT * FROM bundle WHERE …`. Stored as a plain filter, it still allows
 * DELETE and UPDATE.
 */
async function plainCondition(
  transaction: Transaction,
  query: string,
): Promise<{ sql: string; needs: Needs } | undefined> {
  const tokens = [...tokenize(query)];
  const opening = tokens.slice(0, 5).map((token) => textOf(query, [token]).toUpperCase());
  if (!/^SELECT \* FROM ("?)BUNDLE\1 WHERE$/.test(opening.join(' '))) return undefined;
  const sql = textOf(query, tokens.slice(5));
  return transaction.admitExpression(sql).then(
    (needs) => ({ sql, needs }),
    () => undefined,
  );
}

async function addQuery(transaction: Transaction, sql: string, needs: Needs): Promise<void> {
  requireData(transaction, 'FILTER WITH');
  const inputs = visibleColumns(transaction.snapshot);
  const outputs = await transaction.describe(
    overBundle(transaction.snapshot, `SELECT * FROM ${userTerm(sql)}`),
  );
  const stored = bind(transaction.snapshot, { ...needs, names: inputs.map(({ name }) => name) });
  for (const { id } of inputs) transaction.apply({ type: 'dropColumn', column: id });
  const columns = outputs.map(({ name, type }) => {
    const id = transaction.nextId;
    transaction.apply({
      type: 'addColumn',
      id,
      name: shownName(name, undefined, new TakenNames(visibleColumns(transaction.snapshot))),
      dataType: formatType(type),
    });
    const description = inputs.find((input) => input.name === name)?.description;
    if (description) transaction.apply({ type: 'describeColumn', column: id, description });
    return id;
  });
  transaction.apply({
    type: 'addStep',
    step: { id: transaction.nextId, kind: 'query', sql, columns, ...stored },
  });
  // Views named the old columns. They go on with the new ones of the same names.
  for (const view of transaction.snapshot.views) {
    const bindings = view.bindings.flatMap((binding) => {
      const old =
        binding.column === undefined ? binding.name : byId(transaction.snapshot.columns, binding.column).name;
      return bind(transaction.snapshot, { ...needs, names: [old] }).bindings.map(({ column }) => ({
        name: binding.name,
        column,
      }));
    });
    transaction.apply({ type: 'bindNames', owner: view.id, bindings });
  }
  await validateDefinitions(transaction);
  await trySteps(transaction);
}

/** Checks a DELETE or UPDATE, and binds it to the bundle as it is now. */
async function ruleOf(transaction: Transaction, edit: RowEdit): Promise<Rule> {
  const { snapshot } = transaction;
  if (snapshot.steps.some((step) => step.kind === 'query')) {
    throw new FlightcaseError(
      'invalid',
      'the rows are the result of FILTER WITH, and are not stored. Use FILTER WHERE to hide some.',
    );
  }
  const targets = (edit.assignments ?? []).map(({ column }) => column);
  if (new Set(targets.map(foldName)).size < targets.length)
    throw new FlightcaseError('invalid', 'it sets one column twice.');
  for (const name of hasColumns(snapshot, BASE_PACK) ? targets : []) {
    if (findColumn(snapshot, name).pack === BASE_PACK) continue;
    throw new FlightcaseError(
      'invalid',
      `${name} is computed or joined. Update the columns that it comes from.`,
    );
  }
  const needs: Needs[] = [];
  for (const sql of ruleExpressions(edit)) needs.push(await transaction.admitExpression(sql));
  await tryOverBundle(
    transaction,
    (edit.assignments ?? []).map(({ sql }) => sql),
    edit.condition,
  );
  return { id: transaction.nextId, ...edit, ...bind(snapshot, allNeeds(needs, targets)) };
}

async function applyNow(transaction: Transaction, rule: Rule): Promise<void> {
  const before = new Set(baseBlocks(transaction.snapshot));
  const { rows, blocks } = await editRows(transaction, rule);
  transaction.affectedRows = rows;
  transaction.notices.push(`${rule.assignments ? 'Updated' : 'Deleted'} ${counted(rows, 'row')}.`);
  if (rows === 0 || (!rule.assignments && isRowByRow(transaction.snapshot))) return;
  // New values, or the loss of other rows, can bring a hidden row past a filter or break what is computed.
  const subset = { pack: BASE_PACK, blocks: blocks.filter((block) => !before.has(block)) };
  await requireCastsHold(transaction, subset);
  await trySteps(transaction, subset);
}

/** After a lost race an edit keeps the blocks that it has written, and must have nothing to do in those that it has not seen. */
function redoOf(edit: RowEdit): DraftChange['redo'] {
  const unseen = new Set<number>();
  return async (again, race) => {
    const { theirs, comesFirst } = race;
    const rule = await ruleOf(again, edit);
    const { packs, steps } = again.snapshot;
    const haveJoinsChanged = !isDeepStrictEqual(packs.slice(1), race.before.packs.slice(1));
    const readsAcrossRows =
      rule.wide || !isRowByRow(again.snapshot) || (haveJoinsChanged && steps.length > 0);
    if (theirs.writes.has('types'))
      throw clash(`that has widened a column, on which "${editText(edit)}" may rest`);
    if (readsAcrossRows && theirs.writes.has('rows'))
      throw clash(`that has changed rows which "${editText(edit)}" has read`);
    for (const id of theirs.blocks) unseen.add(id);
    const blocks = comesFirst ? [] : baseBlocks(again.snapshot).filter(({ id }) => unseen.has(id));
    if (blocks.length > 0 && (await editRows(again, rule, blocks)).rows > 0)
      throw clash(`that has written rows which "${editText(edit)}" would change too`);
    replayRewrites(again, race);
  };
}

/** A rule's text without its spacing, comments and the case of its words. */
function essence(edit: RowEdit): string {
  return JSON.stringify(
    [...tokenize(editText(edit))].map(({ kind, value }) => (kind === 'string' ? [value] : foldName(value))),
  );
}

export const ROW_HANDLERS: Handlers<RowCommand> = {
  filter: ({ condition }, statement) =>
    change(statement, `Filter where ${condition}`, (transaction) =>
      explained('Cannot filter', async () =>
        addFilter(transaction, condition, await transaction.admitExpression(condition)),
      ),
    ),

  filterWith: ({ query }, statement) =>
    change(statement, `Filter with ${query}`, (transaction) =>
      explained('Cannot filter', async () => {
        const needs = await transaction.admitQuery(query, []);
        const plain = await plainCondition(transaction, query);
        await (plain ? addFilter(transaction, plain.sql, plain.needs) : addQuery(transaction, query, needs));
      }),
    ),

  editRows: ({ edit }, statement) =>
    change(statement, editText(edit), async (transaction) => {
      requireData(transaction, edit.assignments ? 'UPDATE' : 'DELETE');
      transaction.hasReadRows = true;
      transaction.redo = redoOf(edit);
      await explained(`Cannot ${edit.assignments ? 'update' : 'delete'}`, async () =>
        applyNow(transaction, await ruleOf(transaction, edit)),
      );
    }),

  addRule: ({ edit }, statement) =>
    change(statement, `ALWAYS ${editText(edit)}`, (transaction) =>
      explained('Cannot add the rule', async () => {
        const rule = await ruleOf(transaction, edit);
        const isSame = (other: Rule): boolean =>
          essence(other) === essence(rule) &&
          String(other.bindings.map((b) => b.column)) === String(rule.bindings.map((b) => b.column));
        if (transaction.snapshot.rules.some(isSame)) {
          transaction.notices.push('The bundle already has this rule, so it was not added or run again.');
          return;
        }
        transaction.apply({ type: 'addRule', rule });
        if (hasColumns(transaction.snapshot, BASE_PACK)) await applyNow(transaction, rule);
      }),
    ),

  dropRules: ({ kind, edit }, statement) =>
    change(statement, `Drop ALWAYS ${edit ? editText(edit) : kind.toUpperCase()}`, (transaction) => {
      const rules = transaction.snapshot.rules.filter((rule) =>
        edit ? essence(rule) === essence(edit) : Boolean(rule.assignments) === (kind === 'update'),
      );
      if (rules.length === 0) {
        throw new FlightcaseError(
          'not_found',
          `There is no rule ALWAYS ${edit ? editText(edit) : kind.toUpperCase()}. SHOW RULES lists them.`,
        );
      }
      for (const { id } of rules) transaction.apply({ type: 'dropRule', rule: id });
      transaction.notices.push(`Dropped ${counted(rules.length, 'rule')}.`);
    }),
};
