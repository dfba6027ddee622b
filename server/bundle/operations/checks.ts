// Checks as a bundle keeps them. Both shapes of suite become this one, which is format 1.
import { z } from 'zod';
import { Binding, Count, Id, Name } from '../model.js';
import { operationOn } from './operation.js';

const SEVERITIES = ['error', 'warning', 'info'] as const;

export const FORMATS = [
  'email',
  'url',
  'uuid',
  'ipv4',
  'ipv6',
  'date',
  'timestamp',
  'phone',
  'credit_card',
  'ssn',
] as const;

/** One comparison. Its value is a number or an ISO 8601 date, as text, so that no digit is lost. */
const Bound = z.strictObject({ operator: z.enum(['>', '>=', '<', '<=', '=', '<>']), value: z.string() });
const Bounds = z.array(Bound);

const ColumnKind = z.enum([
  'completeness',
  'min',
  'max',
  'mean',
  'sum',
  'stddev',
  'minLength',
  'maxLength',
  'distinctCount',
  'age',
]);
const KeyKind = z.enum(['uniqueness', 'primaryKey', 'distinctness', 'uniqueValueRatio', 'correlation']);

/** What a rule measures. `other` names a second table. */
const Measure = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.enum(['rowCount', 'columnCount']) }),
  z.strictObject({
    kind: z.literal('schema'),
    required: z.array(Name),
    forbidden: z.array(Name),
    types: z.array(z.strictObject({ column: Name, type: z.string() })),
  }),
  z.strictObject({ kind: ColumnKind, column: Name }),
  z.strictObject({
    kind: z.literal('quantile'),
    column: Name,
    quantile: z.number().min(0).max(1),
    approximate: z.literal(true).optional(),
  }),
  z.strictObject({
    kind: KeyKind,
    columns: z.array(Name).min(1),
  }),
  z.strictObject({
    kind: z.literal('validity'),
    column: Name,
    accepted: z.array(z.string()).optional(),
    range: Bounds.optional(),
    length: Bounds.optional(),
    pattern: z.string().optional(),
    format: z.enum(FORMATS).optional(),
  }),
  z.strictObject({ kind: z.literal('condition'), sql: z.string() }),
  z.strictObject({ kind: z.literal('reference'), column: Name, other: Name, otherColumn: Name }),
  z.strictObject({ kind: z.enum(['rowCountMatch', 'schemaMatch']), other: Name }),
]);

const CheckRule = z.strictObject({
  /** What the suite calls this kind of rule. */
  type: Name,
  description: z.string().optional(),
  line: Count,
  severity: z.enum(SEVERITIES),
  /** The table that it measures, if not its check's target. */
  table: Name.optional(),
  measure: Measure,
  /** The rule holds when the measured value meets them all. */
  bounds: Bounds,
  /** The severity of a failure that misses these bounds too. */
  escalation: z.strictObject({ bounds: Bounds, severity: z.enum(SEVERITIES) }).optional(),
});

/** What a table's name in a check stands for: a view, a pack, or with neither the table `bundle`. */
const CheckedTable = z.strictObject({
  name: Name,
  view: Id.optional(),
  pack: Id.optional(),
  bindings: z.array(Binding),
});

const Check = z.strictObject({
  name: Name,
  suite: Name.optional(),
  description: z.string().optional(),
  /** The name of the file that it came from, for messages. Nothing reads that file again. */
  file: z.string(),
  /** The line that names its target. */
  line: Count,
  target: Name,
  filter: z.strictObject({ sql: z.string(), line: Count }).optional(),
  rules: z.array(CheckRule),
  tables: z.array(CheckedTable),
});

export type Severity = (typeof SEVERITIES)[number];
export type Format = (typeof FORMATS)[number];
export type Bound = z.infer<typeof Bound>;
export type ColumnKind = z.infer<typeof ColumnKind>;
export type KeyKind = z.infer<typeof KeyKind>;
export type Measure = z.infer<typeof Measure>;
export type MeasureOf<Kind extends Measure['kind']> = Measure & { kind: Kind };
export type CheckRule = z.infer<typeof CheckRule>;
export type CheckedTable = z.infer<typeof CheckedTable>;
export type Check = z.infer<typeof Check>;

export const CHECK_STATE = { checks: z.array(Check).default([]) };

const operation = operationOn<{ checks: Check[] }>();

export const CHECK_OPERATIONS = [
  // It takes the place of the check with the same name, if there is one.
  operation('setCheck', { check: Check }, ({ checks }, { check }) => {
    const index = checks.findIndex(({ name }) => name === check.name);
    return { checks: index < 0 ? [...checks, check] : checks.with(index, check) };
  }),

  operation('dropCheck', { name: Name }, ({ checks }, { name }) => ({
    checks: checks.filter((check) => check.name !== name),
  })),
];
