// Resolves the names in a query to the editions that it reads. No other bundle is refreshed or pinned for it, so a
// query costs the same however many are served, and a commit to another leaves its cached result in place.
import type { Edition } from '../../edition/edition.js';
import type { GatedQuery } from '../../query/planning.js';
import { unknownTable } from '../../query/resolve.js';
import type { ServedBundle } from '../bundles/served-bundle.js';
import type { VisibleBundles } from '../bundles/visible-bundles.js';
import { hasFunction } from './repeatable.js';

/** Chooses which edition of a bundle a query gets. */
export type Chooser = (bundle: ServedBundle) => Edition | Promise<Edition>;

/** For a listing, which a bundle that is not served must not spoil. */
export async function servedEditions(
  bundles: readonly ServedBundle[],
  editionOf: Chooser,
): Promise<Edition[]> {
  const editions = bundles.map(async (bundle) => {
    try {
      return [await editionOf(bundle)];
    } catch (error) {
      if (bundle.isServed) throw error;
      return [];
    }
  });
  return (await Promise.all(editions)).flat();
}

export async function editionsRead(
  { tables, readsCatalog, pluginCalls }: GatedQuery,
  visible: VisibleBundles,
  defaultSchema: string | undefined,
  editionOf: Chooser,
): Promise<Edition[]> {
  const named = new Set<ServedBundle>();
  for (const { written, schema = defaultSchema ?? '', mayBeSchema } of tables) {
    const bundles = (mayBeSchema ? [schema, written] : [schema]).flatMap((name) => visible.named(name) ?? []);
    if (bundles.length === 0) throw unknownTable(written, visible.schemas);
    for (const bundle of bundles) named.add(bundle);
  }
  if (readsCatalog) return servedEditions(visible.all, editionOf);
  const editions = await Promise.all([...named].map(editionOf));

  // A plug-in function is looked for in the bundles that are named, then in the default one, then in the others.
  const isMissing = ({ name }: { name: string }): boolean =>
    !editions.some((edition) => hasFunction(edition, name));
  if (!pluginCalls.some(isMissing)) return editions;
  for (const bundle of new Set([visible.named(defaultSchema ?? ''), ...visible.all])) {
    if (!bundle || named.has(bundle)) continue;
    // What works as a method of the engine's is worth no look at a bundle that is not known to have such a function.
    const mayHave = ({ name, mayBeMethod }: GatedQuery['pluginCalls'][number]): boolean =>
      !mayBeMethod || hasFunction(bundle.newest, name);
    if (pluginCalls.filter(isMissing).some(mayHave))
      editions.push(...(await servedEditions([bundle], editionOf)));
  }
  return editions;
}
