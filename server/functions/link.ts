// Plug-in functions in SQL. The engine knows each under a secret name, and `ns.name(…)` is rewritten to that name
// only for a bundle that has the function. To link runs none of a plug-in's code: its first batch starts it.
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import type { Database } from '../executor/database.js';
import { type Callee, callsIn, withCallees } from '../language/calls.js';
import type { Survey } from '../language/syntax-tree.js';
import { foldName } from '../sql/name.js';
import { isPluginName } from './names.js';
import { activeEntry, type BundleSnapshot, findPlugin, pluginsOf } from './registry.js';
import { requireExternalCode } from './runnable.js';
import type { Sandbox } from './sandbox.js';
import { storedCalls } from './stored-calls.js';

/** A quick test for SQL that may hold a call `ns.name(`, which spares tokenizing all other SQL. */
const MAYBE_CALL = /\.[^.(]*\(/;

let engineFunctions: Promise<ReadonlySet<string>> | undefined;

function namesIn(bundleSnapshot: BundleSnapshot): string[] {
  return pluginsOf(bundleSnapshot, 'function')
    .map(({ name }) => name)
    .filter(isPluginName);
}

/** The `ns.name` of each call in a query. The tree has them in SQL of any spelling. */
export function pluginCallsIn({ expressions }: Survey): string[] {
  const calls = expressions.flatMap(({ node }) =>
    node.function_name && node.schema && !node.catalog
      ? [foldName(`${node.schema}.${node.function_name}`)]
      : [],
  );
  return [...new Set(calls)].filter(isPluginName);
}

/** Links SQL that was built from a snapshot, or is about to be stored in it. */
export async function linkFunctions(
  sql: string,
  bundleSnapshot: BundleSnapshot,
  sandbox: Sandbox,
): Promise<string> {
  const [known, stored] = [namesIn(bundleSnapshot), storedCalls(bundleSnapshot.snapshot)];
  if ((known.length === 0 && stored.size === 0) || !MAYBE_CALL.test(sql)) return sql;
  const callees = new Map<string, Callee>();
  for (const name of new Set(callsIn(sql).map((call) => call.name))) {
    if (known.includes(name)) callees.set(name, await calleeOf(name, bundleSnapshot, sandbox));
    else if (isPluginName(name) && (stored.has(name) || known.some((other) => isAkin(name, other))))
      await requireBuiltin(name, known, sandbox.database, stored.get(name));
  }
  return callees.size > 0 ? withCallees(sql, callees) : sql;
}

/** Links a reader's query, of which `found` is the survey. A function is taken from the first of `editions` that has it. */
export async function linkQuery(
  sql: string,
  found: Survey,
  editions: readonly BundleSnapshot[],
  sandbox: Sandbox,
): Promise<string> {
  const hidden = found.expressions.find(({ node }) => /^__fc_fn/i.test(node.function_name ?? ''));
  if (hidden)
    throw new FlightcaseError('denied', `The function ${hidden.node.function_name} is not available.`);
  const names = pluginCallsIn(found);
  if (names.length === 0) return sql;
  const callees = new Map<string, Callee>();
  for (const name of names) {
    const edition = editions.find((candidate) => namesIn(candidate).includes(name));
    if (edition) {
      requireExternalCode(edition.bundle.configuration, name);
      callees.set(name, await calleeOf(name, edition, sandbox));
    } else {
      await requireBuiltin(name, editions.flatMap(namesIn), sandbox.database);
    }
  }
  return callees.size > 0 ? withCallees(sql, callees) : sql;
}

/** A warning for each TEMP function that a change has made the bundle's stored SQL depend on. */
export function temporaryFunctionWarnings(before: BundleSnapshot, after: BundleSnapshot): string[] {
  const functions = pluginsOf(after, 'function');
  const names = new Set(functions.filter(({ temporary }) => temporary).map(({ name }) => name));
  return [...names]
    .filter((name) => storedCalls(after.snapshot).has(name) && !storedCalls(before.snapshot).has(name))
    .filter((name) => !activeEntry(functions.filter((other) => other.name === name && !other.temporary)))
    .map((name) => `${name} is TEMP and is not stored. Other sessions must import it to use this change.`);
}

function calleeOf(name: string, bundleSnapshot: BundleSnapshot, sandbox: Sandbox): Promise<Callee> {
  return sandbox.addPluginFunction(findPlugin(bundleSnapshot, 'function', name), bundleSnapshot.bundle);
}

function isAkin(name: string, other: string): boolean {
  return name.split('.')[0] === other.split('.')[0];
}

/**
 * Refuses `x.name(…)` as a missing plug-in, unless `name` is the engine's own function: `city.upper()` is its way to
 * write `upper(city)`.
 */
async function requireBuiltin(
  name: string,
  known: string[],
  database: Database,
  user?: string,
): Promise<void> {
  if (await isMethodCall(name, database)) return;
  const cure = suggestion(name, known) || ' IMPORT FUNCTION or IMPORT TEMP FUNCTION adds one.';
  const need = user === undefined ? '' : `, which ${user} calls`;
  throw new FlightcaseError('invalid', `There is no function ${name}${need}.${cure}`);
}

/** Whether the engine could take `namespace.name(…)` for a call of its own function `name`. */
export async function isMethodCall(name: string, database: Database): Promise<boolean> {
  engineFunctions ??= database
    .rows<{ name: string }>('SELECT DISTINCT lower(function_name) AS name FROM duckdb_functions()')
    .then((rows) => new Set(rows.map((row) => row.name)));
  const builtins = await engineFunctions.catch((error: unknown) => {
    engineFunctions = undefined;
    throw error;
  });
  return builtins.has(name.slice(name.indexOf('.') + 1));
}
