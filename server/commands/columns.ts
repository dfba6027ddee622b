import { FlightcaseError } from '../../connectors/error.js';
import { BASE_PACK, byId, hasColumns, liveSteps, visibleColumns } from '../bundle/snapshot.js';
import { bind, overBundle } from '../change/bindings.js';
import { change } from '../change/change.js';
import { findColumn, requireFree } from '../change/find.js';
import { normalizeColumnNames } from '../change/normalize.js';
import type { Transaction } from '../change/transaction.js';
import { requireNoLoss, trySteps, validateDefinitions } from '../change/validate.js';
import type { ColumnCommand } from '../language/commands/columns.js';
import { explained } from '../query/reader-text.js';
import { isWidening } from '../snapshot-sql/conversion.js';
import { userTerm } from '../sql/dialect/translate.js';
import { formatType } from '../sql/type.js';
import type { Handlers } from './handler.js';

/** Arrow's names for types, where the engine has no such name or means another type by it. */
const ARROW_TYPES = new Map([
  ['utf8', 'VARCHAR'],
  ['float32', 'FLOAT'],
  ['float64', 'DOUBLE'],
  ['date32', 'DATE'],
]);

export function requireData(transaction: Transaction, what: string): void {
  if (hasColumns(transaction.snapshot, BASE_PACK)) return;
  throw new FlightcaseError(
    'invalid',
    `${what} needs to know the bundle's columns. ATTACH or FETCH some data first.`,
  );
}

/** Removes the steps that compute dropped columns, so that the columns and joins that they read can be dropped too. */
export function dropUnusedSteps(transaction: Transaction): void {
  for (const step of transaction.snapshot.steps.toReversed())
    if (!liveSteps(transaction.snapshot).includes(step))
      transaction.apply({ type: 'dropStep', step: step.id });
}

async function typeOf(transaction: Transaction, query: string): Promise<string> {
  const [column] = await transaction.describe(query);
  return formatType(column?.type ?? { id: 'VARCHAR' });
}

export const COLUMN_HANDLERS: Handlers<ColumnCommand> = {
  normalizeColumnNames: (_, statement) =>
    change(statement, 'Normalize the column names', normalizeColumnNames),

  addColumn: ({ name, sql }, statement) =>
    change(statement, `Add the column ${name}`, async (transaction) => {
      requireData(transaction, 'ADD COLUMN');
      requireFree(visibleColumns(transaction.snapshot), name, 'column');
      const stored = bind(transaction.snapshot, await transaction.admitExpression(sql));
      await explained(`Cannot add the column ${name}`, async () => {
        // The `*` makes the engine refuse an aggregate, which would not give a value for each row.
        const dataType = await typeOf(
          transaction,
          overBundle(transaction.snapshot, `SELECT ${userTerm(sql)}, * FROM bundle`),
        );
        const column = transaction.nextId;
        transaction.apply({ type: 'addColumn', id: column, name, dataType });
        transaction.apply({
          type: 'addStep',
          step: { id: transaction.nextId, kind: 'column', column, sql, ...stored },
        });
        await validateDefinitions(transaction);
        await trySteps(transaction);
      });
    }),

  dropColumn: ({ name }, statement) =>
    change(statement, `Drop the column ${name}`, async (transaction) => {
      const { id } = findColumn(transaction.snapshot, name);
      if (visibleColumns(transaction.snapshot).length === 1) {
        throw new FlightcaseError('invalid', `${name} is the bundle's only column, so it cannot be dropped.`);
      }
      transaction.apply({ type: 'dropColumn', column: id });
      dropUnusedSteps(transaction);
      await explained(`Cannot drop the column ${name}`, () => validateDefinitions(transaction));
    }),

  renameColumn: ({ name, to }, statement) =>
    change(statement, `Rename the column ${name} to ${to}`, async (transaction) => {
      const column = findColumn(transaction.snapshot, name);
      requireFree(
        visibleColumns(transaction.snapshot).filter((other) => other !== column),
        to,
        'column',
      );
      transaction.apply({ type: 'renameColumn', column: column.id, name: to });
      await explained(`Cannot rename the column ${name}`, () => validateDefinitions(transaction));
    }),

  castColumn: ({ name, to }, statement) =>
    change(statement, `Cast the column ${name} to ${to}`, async (transaction) => {
      const { id, type } = findColumn(transaction.snapshot, name);
      await explained(`Cannot cast the column ${name}`, async () => {
        const cast = `CAST(NULL AS ${ARROW_TYPES.get(to.toLowerCase()) ?? to}\n)`;
        await transaction.admitExpression(cast);
        const dataType = await typeOf(transaction, `SELECT ${userTerm(cast)}`);
        transaction.apply({
          type: 'castColumn',
          column: id,
          dataType,
          keepType: isWidening(type, dataType) ? undefined : type,
        });
        await requireNoLoss(transaction, {
          column: id,
          type: dataType,
          id: byId(transaction.snapshot.columns, id).castAt ?? transaction.nextId,
        });
        await validateDefinitions(transaction);
      });
    }),

  describeColumn: ({ name, description }, statement) =>
    change(statement, `Describe the column ${name}`, (transaction) =>
      transaction.apply({
        type: 'describeColumn',
        column: findColumn(transaction.snapshot, name).id,
        description,
      }),
    ),
};
