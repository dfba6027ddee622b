import type { Edition } from '../../edition/edition.js';
import type { CatalogTable } from '../../query/catalog.js';
import { CATALOG } from '../../sql/catalog.js';
import { named, sameName } from '../../sql/name.js';

/** One way to read a table's name. */
export interface Meaning {
  schema: string;
  /** Whether an edition of that schema has such a table or view. */
  isIn(edition: Edition): boolean;
  matches(table: CatalogTable): boolean;
}

/** What a name without quotes may stand for, the likeliest first. A view's own name may hold dots. */
export function meaningsOf(text: string, defaultSchema: string | undefined): Meaning[] {
  const prefix = `${CATALOG}.`;
  const starts = sameName(text.slice(0, prefix.length), prefix) ? [0, prefix.length] : [0];
  const qualified = starts.map((start): Meaning => {
    const dot = text.indexOf('.', start);
    return dot < 0
      ? meaning(text.slice(start), 'bundle')
      : meaning(text.slice(start, dot), text.slice(dot + 1));
  });
  return defaultSchema === undefined ? qualified : [meaning(defaultSchema, text), ...qualified];
}

function meaning(schema: string, name: string): Meaning {
  return {
    schema,
    isIn: ({ snapshot }) => sameName(name, 'bundle') || named(snapshot.views, name) !== undefined,
    matches: (table) => sameName(table.name, name),
  };
}
