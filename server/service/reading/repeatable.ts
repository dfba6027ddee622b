// A version never changes, so a query on it gives the same rows until the clock, chance or a plug-in has a say.
import { serialize } from 'node:v8';
import { LRUCache } from 'lru-cache';
import { sha256 } from '../../bundle/commit.js';
import type { Edition } from '../../edition/edition.js';
import { pluginsOf } from '../../functions/registry.js';
import { isVolatile } from '../../language/volatility.js';
import { defaultSchemaOf, type Scope } from '../../query/resolve.js';
import type { Parameter } from '../../sql/parameter.js';

const steadiness = new WeakMap<Edition, boolean>();
const verdicts = new LRUCache<string, boolean>({
  max: 1024,
  maxSize: 1024 ** 2,
  sizeCalculation: (_, sql) => sql.length + 1,
  // An earlier version, which AT names, may have stored SQL that this one has not.
  memoMethod: (sql) => !isVolatile(sql) && !(/\bversion\b/i.test(sql) && sql.includes('=>')),
});

function isSteady(edition: Edition): boolean {
  const { steps, views } = edition.snapshot;
  const steady =
    steadiness.get(edition) ??
    (edition.changes.length === 0 &&
      pluginsOf(edition, 'function').length === 0 &&
      ![...steps, ...views].some(({ sql }) => isVolatile(sql)));
  steadiness.set(edition, steady);
  return steady;
}

export function isRepeatable(sql: string, scope: Scope): boolean {
  return scope.editions.every(isSteady) && verdicts.memo(sql);
}

/** Names all that a statement depends on, beside its text. A scope holds only what its reader may see, so this covers rights. */
export function circumstancesOf(scope: Scope, parameters: readonly Parameter[]): string {
  const values = parameters.length > 0 ? sha256(serialize(parameters)) : '';
  return JSON.stringify([scope.editions.map(({ serial }) => serial), defaultSchemaOf(scope), values]);
}
