// Which versions a prepared statement runs on. Its handle names those that it was prepared on, as a floor and not
// as a pin: a client may keep a handle for days, and must see new commits through it.
import { createHash } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import type { Field } from '../arrow/field.js';
import type { Scope } from '../query/resolve.js';
import type { Pin } from '../service/bundles/served-bundle.js';
import { queryOf } from '../service/read-only.js';
import { type Context, currentScope } from './context.js';
import { isAdbc } from './drivers.js';
import type { Statement } from './handles.js';

/** JDBC prepares each query just before it runs it, and should not fail for a commit that falls between. */
const GRACE_MS = 5000;

/** Stands for the names and types of a result. */
export function columnsMark(fields: readonly Field[]): string {
  const shapeOf = ({ name, format, children }: Field): unknown => [name, format, children.map(shapeOf)];
  const shapes = JSON.stringify(fields.map(shapeOf));
  return createHash('sha256').update(shapes).digest('base64url').slice(0, 16);
}

/** `current` is what this server would answer from, for all that it knows. */
export async function statementScope(statement: Statement, current: Scope, context: Context): Promise<Scope> {
  const { bundles, statements, user, call } = context;
  const { id, pins, defaultSchema } = statement;
  const known = bundles.pinsOf(current);
  const ahead = pins.filter((pin) =>
    known.some((our) => our.schema === pin.schema && our.version < pin.version),
  );
  if (ahead.length > 0) await Promise.all(ahead.map((pin) => catchUp(pin, context)));
  const scope = { ...(ahead.length > 0 ? await currentScope(context) : current), defaultSchema };
  // ADBC takes the columns from each run's FlightInfo, and its cursor would never prepare again.
  if (statement.columnsMark === '' || isAdbc(call)) return scope;

  const present = ahead.length > 0 ? bundles.pinsOf(scope) : known;
  const hasDraft = present.length < scope.editions.length;
  const versions = textOf(present);
  const note = statements.noteOf(id);
  if (!hasDraft && (versions === note?.fitsVersions || versions === textOf(pins))) return scope;
  const sql = queryOf(statement.sql, context.limits, context.writers !== undefined);
  const { fields } = await bundles.describe(sql, scope, { signal: call.signal });
  if (columnsMark(fields) === statement.columnsMark) {
    if (note && !hasDraft) note.fitsVersions = versions;
    return scope;
  }
  if (!hasDraft && pins.length === present.length && Date.now() < statement.preparedAt + GRACE_MS)
    return bundles.pinnedScope({ bundles: user.bundles, defaultSchema }, pins);
  throw new FlightcaseError(
    'conflict',
    'The columns of the result have changed since the statement was prepared. Prepare it again.',
  );
}

async function catchUp(pin: Pin, { bundles }: Context): Promise<void> {
  const bundle = bundles.all.find(({ schema }) => schema === pin.schema);
  // This reads the store. It also finds a version of a bundle that another, with fewer versions, has since replaced.
  await bundle?.pinned(pin).catch((cause: unknown) => {
    if (bundle.edition.version.number >= pin.version) return;
    throw new FlightcaseError(
      'not_found',
      `This server cannot reach version ${pin.version} of ${pin.schema}, which the statement was prepared on. ` +
        'Prepare it again.',
      { cause },
    );
  });
}

function textOf(pins: readonly Pin[]): string {
  return pins.map(({ schema, hash }) => `${schema} ${hash}`).join();
}
