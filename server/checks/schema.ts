// The rules about a table's columns, which read no row.
import type { MeasureOf } from '../bundle/operations/checks.js';
import { foldName, named } from '../sql/name.js';
import { parseType } from '../sql/type.js';

export interface TypedName {
  name: string;
  type: string;
}

/** How many things were asked of a schema, and those that do not hold. */
export interface Faults {
  asked: number;
  faults: string[];
}

const WHOLE = /^U?((TINY|SMALL|BIG|HUGE)INT|INTEGER)$/;
const FRACTIONAL = /^(FLOAT|DOUBLE|DECIMAL\([\d,]+\))$/;

/** Names that stand for a family of types, since a suite cannot know how wide a type a file's values will need. */
const TYPE_KINDS = new Map<string, RegExp>([
  ...['string', 'text'].map((name) => [name, /^VARCHAR$/] as const),
  ...['integer', 'int', 'long', 'short', 'byte'].map((name) => [name, WHOLE] as const),
  ...['double', 'float', 'decimal'].map((name) => [name, FRACTIONAL] as const),
  ['number', new RegExp(`${WHOLE.source}|${FRACTIONAL.source}`)],
  ['timestamp', /^TIMESTAMP[\w ]*$/],
  ['binary', /^BLOB$/],
  ['array', /\]$/],
  ['map', /^MAP\(.*\)$/s],
  ['struct', /^STRUCT\(.*\)$/s],
]);

export function isTypeName(text: string): boolean {
  try {
    return TYPE_KINDS.has(foldName(text)) || Boolean(parseType(text.toUpperCase().replace(/(\d), /, '$1,')));
  } catch {
    return false;
  }
}

function hasType({ type }: TypedName, wanted: string): boolean {
  const plain = (text: string): string => foldName(text).replaceAll(' ', '');
  return TYPE_KINDS.get(foldName(wanted))?.test(type) ?? plain(type) === plain(wanted);
}

/** Whether a name fits a pattern in which `*` stands for any text. It never goes back, so no pattern is slow. */
function fits(name: string, pattern: string): boolean {
  const [first = '', ...pieces] = pattern.split('*');
  const last = pieces.pop();
  if (last === undefined) return name === pattern;
  let at = first.length;
  for (const piece of pieces) {
    const found = name.indexOf(piece, at);
    if (found < 0) return false;
    at = found + piece.length;
  }
  return name.startsWith(first) && name.slice(at).endsWith(last);
}

export function schemaFaults(
  { required, forbidden, types }: MeasureOf<'schema'>,
  columns: readonly TypedName[],
): Faults {
  const findings = [
    ...required.map((name) => !named(columns, name) && `${name} is missing`),
    ...forbidden.map((pattern) => {
      const present = columns.filter(({ name }) => fits(foldName(name), foldName(pattern)));
      return present.length > 0 && `${present.map(({ name }) => name).join(', ')} must not be there`;
    }),
    ...types.map(({ column: name, type }) => {
      const column = named(columns, name);
      if (!column) return `${name} is missing`;
      return !hasType(column, type) && `${name} is ${column.type}, not ${type}`;
    }),
  ];
  return { asked: findings.length, faults: findings.filter((finding) => finding !== false) };
}

/** The columns, of either table, that the other lacks or has in another type. */
export function differences(
  table: { name: string; columns: readonly TypedName[] },
  other: { name: string; columns: readonly TypedName[] },
): Faults {
  const added = other.columns.filter(({ name }) => !named(table.columns, name));
  const faults = table.columns.flatMap(({ name, type }) => {
    const twin = named(other.columns, name);
    if (!twin) return [`${other.name} lacks ${name}`];
    return twin.type === type
      ? []
      : [`${name} is ${type} in ${table.name} and ${twin.type} in ${other.name}`];
  });
  return {
    asked: table.columns.length + added.length,
    faults: [...faults, ...added.map(({ name }) => `${table.name} lacks ${name}`)],
  };
}
