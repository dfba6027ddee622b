import { readdirSync } from 'node:fs';
import { visibleColumns } from '../bundle/snapshot.js';
import type { Edition } from '../edition/edition.js';
import { SYNTAX } from '../language/parser.js';
import { foldName } from '../sql/name.js';
import { identifier, literal } from '../sql/quote.js';
import { tokenize } from '../sql/tokens.js';

const QUERY_WORDS =
  'SELECT DISTINCT FROM WHERE GROUP ORDER BY HAVING LIMIT AND OR NOT NULL LIKE BETWEEN CASE WHEN THEN ELSE END UNION DESC TIMESTAMP';
const KEYWORDS = [
  ...new Set([...SYNTAX.map(({ form }) => form), QUERY_WORDS].join(' ').match(/\b[A-Z]{2,}\b/g)),
];
/** The places in which a string is a tag's name. */
const BEFORE_TAG = /\b(DROP\s+TAG|TAG\s*=>|changes\s*\([^()]*,)\s*$/i;

/** What may follow the text typed so far, and the part of it that they replace: tags or paths in a string, else words. */
export function complete(
  text: string,
  { snapshot, tags }: Pick<Edition, 'snapshot' | 'tags'>,
): [completions: string[], typed: string] {
  const last = [...tokenize(text)].at(-1);
  if (last?.kind === 'unclosed' && last.value.startsWith("'")) {
    const inside = last.value.slice(1);
    if (!BEFORE_TAG.test(text.slice(0, last.start))) return completePath(inside);
    const quoted = tags.map(({ name }) => literal(name).slice(1));
    return [quoted.filter((name) => foldName(name).startsWith(foldName(inside))).sort(), inside];
  }
  const typed =
    last && last.end === text.length && ['word', 'unclosed'].includes(last.kind) ? last.value : '';
  const isTag = /\bDROP\s+TAG\s+$/i.test(text.slice(0, text.length - typed.length));
  const tables = [...snapshot.views, ...snapshot.packs, { name: 'bundle' }, { name: 'changes' }];
  const names = [...visibleColumns(snapshot), ...tables];
  const spelled = (isTag ? tags : names).map(({ name }) =>
    /^[a-z_]\w*$/i.test(name) && !typed.startsWith('"') ? name : identifier(name),
  );
  const keywords =
    typed === '' || isTag
      ? []
      : KEYWORDS.map((word) => (typed === typed.toLowerCase() ? word.toLowerCase() : word));
  const matches = [...spelled, ...keywords].filter((word) =>
    word.toLowerCase().startsWith(typed.toLowerCase()),
  );
  return [[...new Set(matches)].sort(), typed];
}

function completePath(path: string): [string[], string] {
  const folder = path.slice(0, path.lastIndexOf('/') + 1);
  const typed = path.slice(folder.length);
  try {
    const entries = readdirSync(folder || '.', { withFileTypes: true }).filter(({ name }) =>
      name.startsWith(typed),
    );
    return [
      entries.map((entry) => entry.name.replaceAll("'", "''") + (entry.isDirectory() ? '/' : "'")),
      typed,
    ];
  } catch {
    return [[], typed];
  }
}
