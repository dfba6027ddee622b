// The SQL that tells whether one value is valid.
import type { Format, MeasureOf } from '../bundle/operations/checks.js';
import { comparedSql, isNumber, ZONED_MINUTE } from '../sql/compared.js';
import { literal } from '../sql/quote.js';
import { boundsSql, MOMENT } from './bounds.js';
import { fieldKind, requireComparable, type ScanField, textSql } from './probe.js';

const OCTET = String.raw`(25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const IPV4 = String.raw`${OCTET}(\.${OCTET}){3}`;
const LABEL = String.raw`[\pL\pN]([\pL\pN-]*[\pL\pN])?`;
const WORD = "[\\pL\\pN!#$%&'*+/=?^_`{|}~-]+";
const GROUP = '[0-9a-fA-F]{1,4}';

/**
 * A pattern for each place that `::` can take among the `count` groups of an IPv6 address. It stands for at least
 * one group.
 */
function shortenings(count: number, rest: (room: number) => string): string[] {
  return Array.from(
    { length: count },
    (_, before) => `${before ? `(${GROUP}:){${before}}` : ':'}:${rest(count - 1 - before)}`,
  );
}

const IPV6 = [
  `(${GROUP}:){7}${GROUP}`,
  `(${GROUP}:){6}${IPV4}`,
  ...shortenings(8, (room) => (room ? `(${GROUP}(:${GROUP}){0,${room - 1}})?` : '')),
  ...shortenings(6, (room) => `(${GROUP}:){0,${room}}${IPV4}`),
].join('|');

/** Each must match a whole value. */
const PATTERNS: Readonly<Record<Format, string>> = {
  email: String.raw`${WORD}(\.${WORD})*@${LABEL}(\.${LABEL})+`,
  url: String.raw`[a-zA-Z][a-zA-Z0-9+.-]*://[^\s/?#]+\S*`,
  uuid: '[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}',
  ipv4: IPV4,
  ipv6: IPV6,
  date: String.raw`\d{4}-\d\d-\d\d`,
  timestamp: MOMENT.source,
  phone: String.raw`\+?\(?\d([ .()-]{0,2}\d){6,14}`,
  credit_card: String.raw`\d([ -]?\d){12,18}`,
  ssn: String.raw`\d{3}-?\d\d-?\d{4}`,
};

function withSeconds(text: string): string {
  return `regexp_replace(${text}, ${literal(ZONED_MINUTE.source)}, '\\1:00\\2')`;
}

function formatSql(text: string, format: Format): string {
  const matches = `regexp_full_match(${text}, ${literal(PATTERNS[format])})`;
  const isMoment = format === 'date' || format === 'timestamp';
  return isMoment ? `${matches} AND TRY_CAST(${withSeconds(text)} AS TIMESTAMP) IS NOT NULL` : matches;
}

export function patternSql(text: string, pattern: string): string {
  return `regexp_matches(${text}, ${literal(pattern)})`;
}

function acceptedSql(field: ScanField, accepted: readonly string[]): string {
  const values =
    fieldKind(field) === 'number'
      ? accepted.filter(isNumber).map((value) => comparedSql(value, field.type))
      : accepted.map((value) => `TRY(${comparedSql(value, field.type)})`);
  // The engine turns a longer list into a join, which costs more than a few comparisons do.
  if (values.length > 16) return `${field.sql} IN (${values.join(', ')})`;
  return `(${values.map((value) => `${field.sql} = ${value}`).join(' OR ') || 'false'})`;
}

/** Text is in range when it spells a number or a date that is, so that the rule finds the values that do not. */
function rangeSql(field: ScanField, range: MeasureOf<'validity'>['range'] = []): string {
  if (field.type === 'VARCHAR') {
    const type = range.every(({ value }) => isNumber(value)) ? 'DOUBLE' : 'TIMESTAMP WITH TIME ZONE';
    const text = type === 'DOUBLE' ? field.sql : withSeconds(field.sql);
    return rangeSql({ ...field, type, sql: `TRY_CAST(${text} AS ${type})` }, range);
  }
  requireComparable(field, range);
  // The engine ranks NaN above every number.
  const isReal = /^(FLOAT|DOUBLE)$/.test(field.type) ? ` AND NOT isnan(${field.sql})` : '';
  return boundsSql(field, range) + isReal;
}

export function validitySql(
  field: ScanField,
  { accepted, range, length, pattern, format }: MeasureOf<'validity'>,
): string {
  const text = textSql(field);
  const tests = [
    accepted && acceptedSql(field, accepted),
    range && rangeSql(field, range),
    length && boundsSql({ sql: `length(${text})`, type: 'BIGINT' }, length),
    pattern !== undefined && patternSql(text, pattern),
    format && formatSql(text, format),
  ];
  return tests.filter(Boolean).join(' AND ') || 'true';
}
