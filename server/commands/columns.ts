import { FlightcaseError } from '../../connectors/error.js';
import { BASE_PACK, byId, hasColumns, liveSteps, visibleColumns } from '../bundle/snapshot.js';
import { bind, overBundle } from '../change/bindings.js';
import { findColumn, requireFree } from '../change/find.js';
import { normalizeColumnNames } from '../change/normalize.js';
import type { Handlers } from '../change/statement.js';
import { change, type Work } from '../change/transaction.js';
import { requireNoLoss, settle, trySteps } from '../change/validate.js';
import type { ColumnCommand } from '../language/commands/columns.js';
import { explained } from '../query/reader-text.js';
import { isWidening } from '../snapshot-sql/conversion.js';
import { userTerm } from '../sql/dialect/translate.js';
import { formatType } from '../sql/type.js';

/** Arrow's names for types, where the engine has no such name or means another type by it. */
const ARROW_TYPES = new Map([
  ['utf8', 'VARCHAR'],
  ['float32', 'FLOAT'],
  ['float64', 'DOUBLE'],
  ['date32', 'DATE'],
]);

export function requireData(work: Work, what: string): void {
  if (hasColumns(work.snapshot, BASE_PACK)) return;
  throw new FlightcaseError(
    'invalid',
    `${what} needs to know the bundle's columns. ATTACH or FETCH some data first.`,
  );
}

/** Removes the steps that only make a dropped column, so that they no longer hold on to what they read. */
export function dropUnusedSteps(work: Work): void {
  for (const step of work.snapshot.steps.toReversed())
    if (!liveSteps(work.snapshot).includes(step)) work.apply({ type: 'dropStep', step: step.id });
}

async function typeOf(work: Work, query: string): Promise<string> {
  const [column] = await work.describe(query);
  return formatType(column?.type ?? { id: 'VARCHAR' });
}

export const COLUMN_HANDLERS: Handlers<ColumnCommand> = {
  normalizeColumnNames: (_, statement) =>
    change(statement, 'Normalize the column names', normalizeColumnNames),

  addColumn: ({ name, sql }, statement) =>
    change(statement, `Add the column ${name}`, async (work) => {
      requireData(work, 'ADD COLUMN');
      requireFree(visibleColumns(work.snapshot), name, 'column');
      const stored = bind(work.snapshot, await work.admitExpression(sql));
      await explained(`Cannot add the column ${name}`, async () => {
        // Beside `*`, an aggregate is an error, as it must be.
        const dataType = await typeOf(
          work,
          overBundle(work.snapshot, `SELECT ${userTerm(sql)}, * FROM bundle`),
        );
        const column = work.nextId;
        work.apply({ type: 'addColumn', id: column, name, dataType });
        work.apply({ type: 'addStep', step: { id: work.nextId, kind: 'column', column, sql, ...stored } });
        await settle(work);
        await trySteps(work);
      });
    }),

  dropColumn: ({ name }, statement) =>
    change(statement, `Drop the column ${name}`, async (work) => {
      const { id } = findColumn(work.snapshot, name);
      if (visibleColumns(work.snapshot).length === 1) {
        throw new FlightcaseError('invalid', `${name} is the bundle's only column, so it cannot be dropped.`);
      }
      work.apply({ type: 'dropColumn', column: id });
      dropUnusedSteps(work);
      await explained(`Cannot drop the column ${name}`, () => settle(work));
    }),

  renameColumn: ({ name, to }, statement) =>
    change(statement, `Rename the column ${name} to ${to}`, async (work) => {
      const column = findColumn(work.snapshot, name);
      requireFree(
        visibleColumns(work.snapshot).filter((other) => other !== column),
        to,
        'column',
      );
      work.apply({ type: 'renameColumn', column: column.id, name: to });
      await explained(`Cannot rename the column ${name}`, () => settle(work));
    }),

  castColumn: ({ name, to }, statement) =>
    change(statement, `Cast the column ${name} to ${to}`, async (work) => {
      const { id, type } = findColumn(work.snapshot, name);
      await explained(`Cannot cast the column ${name}`, async () => {
        const cast = `CAST(NULL AS ${ARROW_TYPES.get(to.toLowerCase()) ?? to}\n)`;
        await work.admitExpression(cast);
        const dataType = await typeOf(work, `SELECT ${userTerm(cast)}`);
        work.apply({
          type: 'castColumn',
          column: id,
          dataType,
          keepType: isWidening(type, dataType) ? undefined : type,
        });
        await requireNoLoss(work, {
          column: id,
          type: dataType,
          id: byId(work.snapshot.columns, id).castAt ?? work.nextId,
        });
        await settle(work);
      });
    }),

  describeColumn: ({ name, description }, statement) =>
    change(statement, `Describe the column ${name}`, (work) =>
      work.apply({ type: 'describeColumn', column: findColumn(work.snapshot, name).id, description }),
    ),
};
