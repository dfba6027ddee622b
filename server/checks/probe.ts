// A probe is one rule's share of a scan: the SQL that it adds, and how it turns the totals that come back into a
// finding.
import { FlightcaseError } from '../../connectors/error.js';
import type { Bound } from '../bundle/operations/checks.js';
import { familyOf } from '../snapshot-sql/conversion.js';
import { isNumber } from '../sql/compared.js';
import { parseType } from '../sql/type.js';
import type { TypedName } from './schema.js';

/** A column of a checked table. `sql` is how a scan names it. */
export interface ScanField extends TypedName {
  sql: string;
}

/** A table as one check knows it. */
export interface CheckSubject {
  name: string;
  /** Its name in a scan. */
  relation: string;
  columns: readonly ScanField[];
  /** The column that a name in the check stands for now. It throws if there is none. */
  field(name: string): ScanField;
}

/** What a probe is built from: the rule's tables and bounds, and the names that the scan gives it. */
export interface ProbeSite {
  table: CheckSubject;
  /** The second table, for a rule that has one. */
  other: CheckSubject;
  bounds: readonly Bound[];
  /** A call of an aggregate, limited to the rows that the check's filter keeps. */
  total(call: string): string;
  /** The name under which a scan holds the rule's `test` of each row. */
  tested: string;
}

/** In `Finding.offenders`, the rows that the check's filter keeps. */
export const KEPT_ROWS = '__fc_kept';

export interface Probe {
  /** SQL for each row: true, false, or NULL where the row does not count. */
  test?: string;
  /** The test looks at other rows than the one in hand. */
  wide?: boolean;
  /** Expressions over aggregates. A probe without any needs no scan. */
  totals: string[];
  /** Judges the rule from the values of `totals`, as text. */
  read(totals: readonly (string | null)[]): Finding;
}

export interface Finding {
  /** As text, with all its digits. Null where there was nothing to measure. */
  value: string | null;
  holds: boolean;
  detail?: string;
  failingRows?: number;
  /** Finds the rows that break the rule, where some can be blamed. */
  offenders?: { condition: string; order?: string };
}

export function fieldKind({ type }: TypedName): 'number' | 'moment' | 'other' {
  const family = type === 'TIMESTAMP WITH TIME ZONE' ? 'moment' : familyOf(parseType(type));
  return family === 'number' || family === 'moment' ? family : 'other';
}

export function textSql({ sql, type }: ScanField): string {
  return type === 'VARCHAR' ? sql : `CAST(${sql} AS VARCHAR)`;
}

export function requireKind(field: ScanField, kind: 'number' | 'moment'): ScanField {
  if (fieldKind(field) === kind) return field;
  const wanted = kind === 'number' ? 'numbers' : 'dates or timestamps';
  throw new FlightcaseError(
    'invalid',
    `The rule needs ${wanted}, but the column ${field.name} is ${field.type}. CAST COLUMN changes its type.`,
  );
}

export function requireComparable(field: ScanField, bounds: readonly Bound[]): void {
  for (const { value } of bounds) requireKind(field, isNumber(value) ? 'number' : 'moment');
}
