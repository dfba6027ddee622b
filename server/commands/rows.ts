import { FlightcaseError } from '../../connectors/error.js';
import { counted, editText } from '../bundle/describe.js';
import type { Rule } from '../bundle/model.js';
import { BASE_PACK, baseBlocks, byId, hasColumns, isRowByRow, visibleColumns } from '../bundle/snapshot.js';
import { bind, overBundle } from '../change/bindings.js';
import { shownName, TakenNames } from '../change/column-names.js';
import { editRows } from '../change/edit-rows.js';
import { findColumn } from '../change/find.js';
import type { Handlers } from '../change/statement.js';
import { change, type Work } from '../change/transaction.js';
import { requireCastsHold, settle, trySteps } from '../change/validate.js';
import { ruleExpressions } from '../edition/stored-check.js';
import type { RowCommand, RowEdit } from '../language/commands/rows.js';
import { textOf } from '../language/script-text.js';
import { allNeeds, type Needs } from '../language/stored-sql.js';
import { explained } from '../query/reader-text.js';
import { userTerm } from '../sql/dialect/translate.js';
import { foldName } from '../sql/name.js';
import { tokenize } from '../sql/tokens.js';
import { formatType } from '../sql/type.js';
import { requireData } from './columns.js';

/** Has the engine check expressions over the bundle's columns, once there are some. */
async function tryOverBundle(work: Work, values: readonly string[], condition = 'true'): Promise<void> {
  if (!hasColumns(work.snapshot, BASE_PACK)) return;
  const select = ['*', ...values.map(userTerm)].join(', ');
  await work.describe(overBundle(work.snapshot, `SELECT ${select} FROM bundle WHERE ${userTerm(condition)}`));
}

async function addFilter(work: Work, sql: string, needs: Needs): Promise<void> {
  await tryOverBundle(work, [], sql);
  work.apply({
    type: 'addStep',
    step: { id: work.nextId, kind: 'filter', sql, ...bind(work.snapshot, needs) },
  });
  await trySteps(work);
}

/** The condition of `SELECT * FROM bundle WHERE …`. As a plain filter it leaves the rows open to DELETE and UPDATE. */
async function plainCondition(work: Work, query: string): Promise<{ sql: string; needs: Needs } | undefined> {
  const tokens = [...tokenize(query)];
  const opening = tokens.slice(0, 5).map((token) => textOf(query, [token]).toUpperCase());
  if (!/^SELECT \* FROM ("?)BUNDLE\1 WHERE$/.test(opening.join(' '))) return undefined;
  const sql = textOf(query, tokens.slice(5));
  return work.admitExpression(sql).then(
    (needs) => ({ sql, needs }),
    () => undefined,
  );
}

async function addQuery(work: Work, sql: string, needs: Needs): Promise<void> {
  requireData(work, 'FILTER WITH');
  const inputs = visibleColumns(work.snapshot);
  const outputs = await work.describe(overBundle(work.snapshot, `SELECT * FROM ${userTerm(sql)}`));
  const stored = bind(work.snapshot, { ...needs, names: inputs.map(({ name }) => name) });
  for (const { id } of inputs) work.apply({ type: 'dropColumn', column: id });
  const columns = outputs.map(({ name, type }) => {
    const id = work.nextId;
    work.apply({
      type: 'addColumn',
      id,
      name: shownName(name, undefined, new TakenNames(visibleColumns(work.snapshot))),
      dataType: formatType(type),
    });
    const description = inputs.find((input) => input.name === name)?.description;
    if (description) work.apply({ type: 'describeColumn', column: id, description });
    return id;
  });
  work.apply({ type: 'addStep', step: { id: work.nextId, kind: 'query', sql, columns, ...stored } });
  // Views named the old columns. They go on with the new ones of the same names.
  for (const view of work.snapshot.views) {
    const bindings = view.bindings.flatMap((binding) => {
      const old =
        binding.column === undefined ? binding.name : byId(work.snapshot.columns, binding.column).name;
      return bind(work.snapshot, { ...needs, names: [old] }).bindings.map(({ column }) => ({
        name: binding.name,
        column,
      }));
    });
    work.apply({ type: 'bindNames', owner: view.id, bindings });
  }
  await settle(work);
  await trySteps(work);
}

/** Checks a DELETE or UPDATE, and binds it to the bundle as it is now. */
async function ruleOf(work: Work, edit: RowEdit): Promise<Rule> {
  const { snapshot } = work;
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
  for (const sql of ruleExpressions(edit)) needs.push(await work.admitExpression(sql));
  await tryOverBundle(
    work,
    (edit.assignments ?? []).map(({ sql }) => sql),
    edit.condition,
  );
  return { id: work.nextId, ...edit, ...bind(snapshot, allNeeds(needs, targets)) };
}

async function applyNow(work: Work, rule: Rule): Promise<void> {
  const before = new Set(baseBlocks(work.snapshot));
  const { rows, blocks } = await editRows(work, rule);
  work.affectedRows = rows;
  work.notices.push(`${rule.assignments ? 'Updated' : 'Deleted'} ${counted(rows, 'row')}.`);
  if (rows === 0 || (!rule.assignments && isRowByRow(work.snapshot))) return;
  // New values, or the loss of other rows, can bring a hidden row past a filter or break what is computed.
  const subset = { pack: BASE_PACK, blocks: blocks.filter((block) => !before.has(block)) };
  await requireCastsHold(work, subset);
  await trySteps(work, subset);
}

/** A rule's text without its spacing, comments and the case of its words. */
function essence(edit: RowEdit): string {
  return JSON.stringify(
    [...tokenize(editText(edit))].map(({ kind, value }) => (kind === 'string' ? [value] : foldName(value))),
  );
}

export const ROW_HANDLERS: Handlers<RowCommand> = {
  filter: ({ condition }, statement) =>
    change(statement, `Filter where ${condition}`, (work) =>
      explained('Cannot filter', async () =>
        addFilter(work, condition, await work.admitExpression(condition)),
      ),
    ),

  filterWith: ({ query }, statement) =>
    change(statement, `Filter with ${query}`, (work) =>
      explained('Cannot filter', async () => {
        const needs = await work.admitQuery(query, []);
        const plain = await plainCondition(work, query);
        await (plain ? addFilter(work, plain.sql, plain.needs) : addQuery(work, query, needs));
      }),
    ),

  editRows: ({ edit }, statement) =>
    change(statement, editText(edit), async (work) => {
      requireData(work, edit.assignments ? 'UPDATE' : 'DELETE');
      await explained(`Cannot ${edit.assignments ? 'update' : 'delete'}`, async () =>
        applyNow(work, await ruleOf(work, edit)),
      );
    }),

  addRule: ({ edit }, statement) =>
    change(statement, `ALWAYS ${editText(edit)}`, (work) =>
      explained('Cannot add the rule', async () => {
        const rule = await ruleOf(work, edit);
        const isSame = (other: Rule): boolean =>
          essence(other) === essence(rule) &&
          String(other.bindings.map((b) => b.column)) === String(rule.bindings.map((b) => b.column));
        if (work.snapshot.rules.some(isSame)) {
          work.notices.push('The bundle already has this rule, so it was not added or run again.');
          return;
        }
        work.apply({ type: 'addRule', rule });
        if (hasColumns(work.snapshot, BASE_PACK)) await applyNow(work, rule);
      }),
    ),

  dropRules: ({ kind, edit }, statement) =>
    change(statement, `Drop ALWAYS ${edit ? editText(edit) : kind.toUpperCase()}`, (work) => {
      const rules = work.snapshot.rules.filter((rule) =>
        edit ? essence(rule) === essence(edit) : Boolean(rule.assignments) === (kind === 'update'),
      );
      if (rules.length === 0) {
        throw new FlightcaseError(
          'not_found',
          `There is no rule ALWAYS ${edit ? editText(edit) : kind.toUpperCase()}. SHOW RULES lists them.`,
        );
      }
      for (const { id } of rules) work.apply({ type: 'dropRule', rule: id });
      work.notices.push(`Dropped ${counted(rules.length, 'rule')}.`);
    }),
};
