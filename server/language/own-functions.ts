import { isSearchFunction } from '../search/functions/definitions.js';
import { MACRO_PREFIX } from '../sql/dialect/macros.js';
import { foldName } from '../sql/name.js';
import type { Survey } from './syntax-tree.js';

/** The dialect's macros and the search functions that a statement calls. An engine lacks them until they are added. */
export function ownFunctionsIn({ expressions }: Survey): string[] {
  const called = expressions.flatMap(({ node: { function_name: name = '' } }) => {
    if (name.startsWith(MACRO_PREFIX)) return [name];
    return isSearchFunction(foldName(name)) ? [foldName(name)] : [];
  });
  return [...new Set(called)];
}
