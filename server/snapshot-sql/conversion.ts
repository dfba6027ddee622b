// Which types can stand in for which, and the SQL that finds a value that a conversion would lose.
import { named } from '../sql/name.js';
import { formatType, type Member, mapType, parseType, type SqlType } from '../sql/type.js';

const SIGNED = ['TINYINT', 'SMALLINT', 'INTEGER', 'BIGINT', 'HUGEINT'] as const;
const UNSIGNED = ['UTINYINT', 'USMALLINT', 'UINTEGER', 'UBIGINT', 'UHUGEINT'] as const;
const WHOLE_DIGITS = [3, 5, 10, 20, 39];
/** From coarse to fine. */
const MOMENTS = ['DATE', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP', 'TIMESTAMP_NS'] as const;
const TEXT: SqlType = { id: 'VARCHAR' };

function rank(ids: readonly string[], type: SqlType): number {
  return ids.indexOf(type.id);
}

function wholeRank(type: SqlType): number {
  return Math.max(rank(SIGNED, type), rank(UNSIGNED, type));
}

/** `number`, `moment`, or else the type's own name. */
export function familyOf(type: SqlType): string {
  if (wholeRank(type) >= 0 || ['FLOAT', 'DOUBLE', 'DECIMAL'].includes(type.id)) return 'number';
  return rank(MOMENTS, type) >= 0 ? 'moment' : type.id;
}

/** Whether `to` is a wider type of the same kind, so that SQL written for `from` means the same for it. */
export function isWidening(from: string, to: string): boolean {
  return familyOf(parseType(from)) === familyOf(parseType(to)) && commonTypes(from, to)[0] === to;
}

/** Whether the smallest and largest value of a column of this type are kept in the log. */
export function hasRange(type: SqlType): boolean {
  return ['number', 'moment', 'TIMESTAMP WITH TIME ZONE'].includes(familyOf(type));
}

/** The types that might hold both a column's values and those of a file that has it in another type, best first. */
export function commonTypes(column: string, arriving: string): string[] {
  return [...new Set(candidates(parseType(column), parseType(arriving)).map(formatType))];
}

function candidates(a: SqlType, b: SqlType): SqlType[] {
  if (formatType(a) === formatType(b) || b.id === 'VARCHAR') return [a];
  if (a.id === 'VARCHAR') return ['LIST', 'STRUCT', 'MAP', 'BLOB'].includes(b.id) ? [] : [a];
  if (a.id === 'LIST' && b.id === 'LIST')
    return candidates(a.element, b.element).map((element) => ({ ...a, element }));
  if (a.id === 'MAP' && b.id === 'MAP') {
    const [key] = candidates(a.key, b.key);
    return key ? candidates(a.value, b.value).map((value) => ({ ...a, key, value })) : [];
  }
  if (a.id === 'STRUCT' && b.id === 'STRUCT') return mergedStruct(a.members, b.members);
  if (familyOf(a) !== familyOf(b)) return [];
  if (familyOf(a) === 'number') return numberCandidates(a, b);
  return familyOf(a) === 'moment' ? [rank(MOMENTS, a) > rank(MOMENTS, b) ? a : b] : [];
}

function mergedStruct(a: Member[], b: Member[]): SqlType[] {
  const members: Member[] = [];
  for (const { name, type } of a) {
    const [common] = candidates(type, named(b, name)?.type ?? type);
    if (!common) return [];
    members.push({ name, type: common });
  }
  const added = b.filter(({ name }) => !named(a, name));
  // The engine converts between structs only if they share a member.
  return added.length === b.length ? [] : [{ id: 'STRUCT', members: [...members, ...added] }];
}

function numberCandidates(a: SqlType, b: SqlType): SqlType[] {
  const decimal = (whole: number, scale: number): SqlType => ({
    id: 'DECIMAL',
    precision: Math.min(38, whole + scale),
    scale,
  });
  if ([a.id, b.id].some((id) => id === 'FLOAT' || id === 'DOUBLE')) {
    return [
      ...(a.id === 'DECIMAL' ? [a] : []),
      { id: 'DOUBLE' },
      ...(b.id === 'DECIMAL' ? [b] : []),
      decimal(20, 18),
    ];
  }
  if (a.id !== 'DECIMAL' && b.id !== 'DECIMAL') {
    if (rank(SIGNED, a) >= 0 === rank(SIGNED, b) >= 0) return [wholeRank(a) > wholeRank(b) ? a : b];
    const signed = SIGNED.slice(0, -1)[
      Math.max(...[a, b].map((t) => Math.max(rank(SIGNED, t), rank(UNSIGNED, t) + 1)))
    ];
    return [signed ? { id: signed } : decimal(38, 0)];
  }
  const scale = (type: SqlType): number => (type.id === 'DECIMAL' ? type.scale : 0);
  const whole = (type: SqlType): number =>
    type.id === 'DECIMAL' ? type.precision - type.scale : (WHOLE_DIGITS[wholeRank(type)] ?? 0);
  return [decimal(Math.max(whole(a), whole(b)), Math.max(scale(a), scale(b)))];
}

/** `value`, of type `from`, as type `to`. What does not fit is NULL, so `lossTest` must have cleared it. */
export function converted(value: string, from: string | undefined, to: string): string {
  return from === to ? value : `TRY_CAST(${value} AS ${to})`;
}

/** A condition that holds where converting `value` would not keep it, or undefined if that cannot happen. */
export function lossTest(value: string, from: string, to: string): string | undefined {
  if (from === to || (to === 'VARCHAR' && from !== 'BLOB')) return undefined;
  const result = `TRY(CAST(${value} AS ${to}))`;
  const changed =
    from === 'VARCHAR'
      ? textChanged(value, result, parseType(to))
      : `TRY_CAST(${result} AS ${from}) IS DISTINCT FROM ${value}`;
  return `(${value} IS NOT NULL AND (${result} IS NULL OR ${changed}))`;
}

/** A condition that holds where converting any of a row's values would not keep it. */
export function rowLossTest(values: readonly { sql: string; from: string; to: string }[]): string {
  const tests = values.flatMap(({ sql, from, to }) => lossTest(sql, from, to) ?? []);
  return tests.length > 0 ? `coalesce(${tests.join(' OR ')}, false)` : 'false';
}

/** Text has many spellings of one value, so it cannot be compared by converting back. */
function textChanged(text: string, result: string, to: SqlType): string {
  if (familyOf(to) === 'number') {
    const digits = (number: string): string =>
      `trim(regexp_replace(${number}, '[eE].*|[^0-9]', '', 'g'), '0')`;
    const hasLeadingZero = `regexp_matches(${text}, '^\\s*[+-]?0[0-9a-zA-Z]')`;
    return `${digits(text)} <> ${digits(`CAST(${result} AS VARCHAR)`)} OR ${hasLeadingZero}`;
  }
  if (to.id === 'TIMESTAMP_NS') return `regexp_matches(${text}, '\\.\\d{9}\\d*[1-9]')`;
  const tooFine = `regexp_matches(${text}, '\\.\\d{6}\\d*[1-9]')`;
  if (familyOf(to) !== 'moment') return to.id.startsWith('TIME') ? tooFine : 'false';
  return `TRY_CAST(${text} AS TIMESTAMPTZ) <> CAST(${result} AS TIMESTAMPTZ) OR ${tooFine}`;
}

/** The engine writes these to Parquet with a loss, or not at all. */
const STORED_AS_TEXT: ReadonlySet<SqlType['id']> = new Set([
  'HUGEINT',
  'UHUGEINT',
  'BIGNUM',
  'INTERVAL',
  'BIT',
  'TIME WITH TIME ZONE',
  'ENUM',
] as const);

/** The type in which a block holds values of `type` exactly. */
export function storedType(type: string): string {
  return withoutArrays(
    formatType(mapType(parseType(type), (part) => (STORED_AS_TEXT.has(part.id) ? TEXT : part))),
  );
}

/** The type with lists for arrays of fixed size, which the engine cannot put in a CASE, nor write to Parquet when NULL. */
export function withoutArrays(type: string): string {
  return formatType(
    mapType(parseType(type), (part) => (part.id === 'ARRAY' ? { id: 'LIST', element: part.element } : part)),
  );
}
