import { FlightcaseError } from '../../connectors/error.js';
import { editText, stepText } from '../bundle/describe.js';
import type { JoinStep, Pack, View } from '../bundle/model.js';
import { BASE_PACK, columnsOf, joinOf, type Snapshot } from '../bundle/snapshot.js';
import { bind } from '../change/bindings.js';
import { change, changeOnce } from '../change/change.js';
import { joinPrefix, nameJoinedColumns } from '../change/column-names.js';
import { find, requireFree } from '../change/find.js';
import type { Transaction } from '../change/transaction.js';
import { requireCastsHold, trySteps, validateDefinitions } from '../change/validate.js';
import type { RelationCommand } from '../language/commands/relations.js';
import { explained } from '../query/reader-text.js';
import { named, normalizeName } from '../sql/name.js';
import { dropUnusedSteps } from './columns.js';
import { attachLocation } from './files.js';
import type { Handlers } from './handler.js';

const BUNDLE = { name: 'bundle' };

function findJoin(snapshot: Snapshot, name: string): { pack: Pack; join: JoinStep } {
  const pack = find(
    snapshot.packs.filter(({ id }) => joinOf(snapshot, id)),
    name,
    'join',
    'PACKS',
  );
  return { pack, join: joinOf(snapshot, pack.id) as JoinStep };
}

function findView(snapshot: Snapshot, name: string): View {
  return find(snapshot.views, name, 'view', 'VIEWS');
}

/** The pack that a JOIN means: one that a source has filled, or a new one, with the rows of a file if it names one. */
async function packToJoin(
  transaction: Transaction,
  { from, name, options }: Extract<RelationCommand, { type: 'join' }>,
): Promise<number> {
  const { snapshot } = transaction;
  const waiting = snapshot.packs.filter(({ id }) => id !== BASE_PACK && !joinOf(snapshot, id));
  const existing = named(waiting, from ?? name);
  requireFree([BUNDLE, ...snapshot.packs.filter((pack) => pack !== existing)], name, 'pack');
  if (existing) {
    if (existing.name !== name) transaction.apply({ type: 'renamePack', pack: existing.id, name });
    return existing.id;
  }
  const id = transaction.nextId;
  transaction.apply({ type: 'addPack', id, name });
  if (from !== undefined) await attachLocation(transaction, id, from, options);
  return id;
}

export const RELATION_HANDLERS: Handlers<RelationCommand> = {
  join: (command, statement) =>
    changeOnce(statement, `Join ${command.name} on ${command.condition}`, async (transaction) => {
      const { name: alias, how, condition: sql } = command;
      const needs = await transaction.admitExpression(sql);
      const pack = await packToJoin(transaction, command);
      const stored = bind(transaction.snapshot, needs, pack);
      nameJoinedColumns(transaction, pack);
      transaction.apply({
        type: 'addStep',
        step: { id: transaction.nextId, kind: 'join', pack, alias, how, sql, ...stored },
      });
      await validateDefinitions(transaction);
      await trySteps(transaction);
    }),

  dropJoin: ({ name }, statement) =>
    change(statement, `Drop the join ${name}`, async (transaction) => {
      dropUnusedSteps(transaction);
      const { snapshot } = transaction;
      const { pack, join } = findJoin(snapshot, name);
      const ids = new Set(columnsOf(snapshot, pack.id).map(({ id }): number | undefined => id));
      const user = [...snapshot.steps, ...snapshot.rules].find(
        (o) => o !== join && o.bindings.some((b) => ids.has(b.column)),
      );
      if (user) {
        const text = 'kind' in user ? stepText(snapshot, user) : `ALWAYS ${editText(user)}`;
        throw new FlightcaseError(
          'invalid',
          `The join ${name} cannot be dropped, because ${text} uses its columns.`,
        );
      }
      transaction.apply({ type: 'dropStep', step: join.id });
      if (!snapshot.sources.some((source) => source.pack === pack.id))
        transaction.apply({ type: 'dropPack', pack: pack.id });
      await explained(`Cannot drop the join ${name}`, async () => {
        await validateDefinitions(transaction);
        await requireCastsHold(transaction);
        await trySteps(transaction);
      });
    }),

  renameJoin: ({ name, to }, statement) =>
    change(statement, `Rename the join ${name} to ${to}`, async (transaction) => {
      const { pack } = findJoin(transaction.snapshot, name);
      requireFree([BUNDLE, ...transaction.snapshot.packs.filter((other) => other !== pack)], to, 'pack');
      const prefix = joinPrefix(transaction.snapshot, pack.id);
      transaction.apply({ type: 'renamePack', pack: pack.id, name: to });
      // A column that took the join's name to avoid a clash takes the new one.
      const spellings = columnsOf(transaction.snapshot, pack.id).flatMap((column) =>
        column.spellings.map(normalizeName),
      );
      nameJoinedColumns(transaction, pack.id, (old) => {
        const rest = old.slice(prefix.length + 1);
        const isPrefixed =
          normalizeName(old) === normalizeName(`${prefix}_${rest}`) &&
          !spellings.includes(normalizeName(old));
        return isPrefixed && spellings.includes(normalizeName(rest))
          ? `${joinPrefix(transaction.snapshot, pack.id)}_${rest}`
          : old;
      });
      await validateDefinitions(transaction);
    }),

  createView: ({ name, query: sql }, statement) =>
    change(statement, `Create the view ${name}`, async (transaction) => {
      const { snapshot } = transaction;
      requireFree([BUNDLE, ...snapshot.views], name, 'table or view');
      const needs = await transaction.admitQuery(
        sql,
        snapshot.views.map((view) => view.name),
      );
      const uses = needs.tables
        .flatMap((table) => named(snapshot.views, table) ?? [])
        .map(({ id, name }) => ({ name, view: id }));
      const { bindings } = bind(snapshot, needs);
      transaction.apply({
        type: 'createView',
        view: { id: transaction.nextId, name, sql, bindings, uses, star: needs.star || undefined },
      });
      await validateDefinitions(transaction);
    }),

  dropView: ({ name }, statement) =>
    change(statement, `Drop the view ${name}`, (transaction) => {
      const { id } = findView(transaction.snapshot, name);
      const user = transaction.snapshot.views.find(({ uses }) => uses.some(({ view }) => view === id));
      if (user) throw new FlightcaseError('invalid', `The view ${user.name} reads ${name}. Drop it first.`);
      transaction.apply({ type: 'dropView', view: id });
    }),

  renameView: ({ name, to }, statement) =>
    change(statement, `Rename the view ${name} to ${to}`, (transaction) => {
      const view = findView(transaction.snapshot, name);
      requireFree(
        [BUNDLE, ...transaction.snapshot.views.filter((other) => other !== view)],
        to,
        'table or view',
      );
      transaction.apply({ type: 'renameView', view: view.id, name: to });
    }),
};
