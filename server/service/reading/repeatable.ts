// A version never changes, so a query on it gives the same rows until the clock, chance or a plug-in has a say.
import type { Edition } from '../../edition/edition.js';
import { pluginsOf } from '../../functions/registry.js';
import { storedCalls } from '../../functions/stored-calls.js';
import { isVolatile } from '../../language/volatility.js';
import type { GatedQuery } from '../../query/planning.js';

/** Reading all of an edition's stored SQL for each query would cost more than a look-up. */
const steadiness = new WeakMap<Edition, boolean>();

/** Whether a query gives the same rows each time that it reads these editions. */
export function isRepeatable(query: GatedQuery, editions: readonly Edition[]): boolean {
  const isPlugin = ({ name }: { name: string }): boolean =>
    editions.some((edition) => hasFunction(edition, name));
  return !query.isVolatile && editions.every(isSteady) && !query.pluginCalls.some(isPlugin);
}

export function hasFunction(edition: Edition, name: string): boolean {
  return pluginsOf(edition, 'function').some((plugin) => plugin.name === name);
}

function isSteady(edition: Edition): boolean {
  const { snapshot, changes } = edition;
  const steady =
    steadiness.get(edition) ??
    (changes.length === 0 &&
      ![...storedCalls(snapshot).keys()].some((name) => hasFunction(edition, name)) &&
      ![...snapshot.steps, ...snapshot.views].some(({ sql }) => isVolatile(sql)));
  steadiness.set(edition, steady);
  return steady;
}
