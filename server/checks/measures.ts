// One probe for each kind of measure. docs/checks.md says what each value means.
import { FlightcaseError } from '../../connectors/error.js';
import type { Bound, Measure, MeasureOf } from '../bundle/operations/checks.js';
import { isNumber } from '../sql/compared.js';
import { userTerm } from '../sql/dialect/translate.js';
import { literal } from '../sql/quote.js';
import { boundsSql, missOf } from './bounds.js';
import {
  type Finding,
  KEPT_ROWS,
  type Probe,
  type ProbeSite,
  requireComparable,
  requireKind,
  type ScanField,
  textSql,
} from './probe.js';
import { differences, type Faults, schemaFaults } from './schema.js';
import { validitySql } from './validity.js';

const NO_VALUES: Finding = { value: null, holds: false, detail: 'there are no values to measure' };
const REPEATED_KEYS = 5;

type Probes = { [Kind in Measure['kind']]: (measure: MeasureOf<Kind>, site: ProbeSite) => Probe };

const PROBES: Probes = {
  rowCount: (_, site) => counting(site.total('count(*)'), site),
  columnCount: (_, { table, bounds }) => ({ totals: [], read: () => judged(table.columns.length, bounds) }),
  schema: (measure, site) => structural(schemaFaults(measure, site.table.columns), site),
  schemaMatch: (_, site) => structural(differences(site.table, site.other), site),

  rowCountMatch: (_, { table, other, bounds, total }) => ({
    totals: [total('count(*)'), `(SELECT count(*) FROM ${other.relation})`],
    read(totals) {
      const [own = 0, others = 0] = totals.map(Number);
      const finding = judged(own === others ? 1 : Math.min(own, others) / Math.max(own, others), bounds);
      return { ...finding, detail: `${table.name} has ${own} rows, and ${other.name} has ${others}` };
    },
  }),

  completeness({ column }, site) {
    const { sql } = site.table.field(column);
    const totals = [site.total(`count(${sql})`), site.total('count(*)')];
    return share(totals, site, {
      low: { condition: `${sql} IS NULL` },
      high: { condition: `${sql} IS NOT NULL` },
    });
  },

  validity(measure, site) {
    const field = site.table.field(measure.column);
    return testing(
      `CASE WHEN ${field.sql} IS NOT NULL THEN (${validitySql(field, measure)}) IS TRUE END`,
      site,
    );
  },

  condition: ({ sql }, site) => testing(`${userTerm(sql)} IS TRUE`, site),

  reference({ column, otherColumn }, site) {
    const { sql } = site.table.field(column);
    const known = `SELECT ${site.other.field(otherColumn).sql} FROM ${site.other.relation}`;
    return testing(`CASE WHEN ${sql} IS NOT NULL THEN (${sql} IN (${known})) IS TRUE END`, site);
  },

  uniqueness: ({ columns }, site) => distinctShare(keyOf(columns, site, true), site, false),
  primaryKey: ({ columns }, site) => distinctShare(keyOf(columns, site, true), site, true),
  distinctness: ({ columns }, site) => distinctShare(keyOf(columns, site, false), site, true),

  uniqueValueRatio({ columns }, site) {
    const values = columns.map((name) => site.table.field(name).sql).join(', ');
    const totals = [site.total(`count_if(${site.tested})`), site.total(`count(DISTINCT row(${values}))`)];
    const { read } = share(totals, site, { low: { condition: `NOT ${site.tested}`, order: values } });
    return {
      test: `count(*) OVER (PARTITION BY ${values}) = 1`,
      wide: true,
      totals,
      read: (found) => ({ ...read(found), failingRows: undefined }),
    };
  },

  distinctCount: ({ column }, site) =>
    counting(site.total(`count(DISTINCT ${site.table.field(column).sql})`), site),

  min: ({ column }, site) => extreme('min', site.table.field(column), site),
  max: ({ column }, site) => extreme('max', site.table.field(column), site),
  minLength: ({ column }, site) => extreme('min', lengthOf(site.table.field(column)), site),
  maxLength: ({ column }, site) => extreme('max', lengthOf(site.table.field(column)), site),

  sum({ column }, site) {
    const field = numeric(column, site);
    const sum = `coalesce(${site.total(`sum(${field.sql})`)}, 0)`;
    return /^(FLOAT|DOUBLE)$/.test(field.type) ? rounded(sum, site) : exact({ ...field, sql: sum }, site);
  },

  mean: ({ column }, site) => rounded(site.total(`avg(${numeric(column, site).sql})`), site),

  stddev({ column }, site) {
    const { sql } = numeric(column, site);
    // stddev_samp gives NULL for a single value, whose spread we count as 0.
    const ofOne = `CASE WHEN ${site.total(`count(${sql})`)} = 1 THEN 0 END`;
    return rounded(`coalesce(${site.total(`stddev_samp(${sql})`)}, ${ofOne})`, site);
  },

  quantile({ column, quantile, approximate }, site) {
    const value = `CAST(${numeric(column, site).sql} AS DOUBLE)`;
    const aggregate = approximate ? 'approx_quantile' : 'quantile_cont';
    return rounded(site.total(`${aggregate}(${value}, ${literal(quantile)})`), site);
  },

  correlation: ({ columns }, site) =>
    rounded(site.total(`corr(${columns.map((name) => numeric(name, site).sql).join(', ')})`), site),

  age({ column }, { table, bounds, total }) {
    const newest = total(`max(${requireKind(table.field(column), 'moment').sql})`);
    return {
      totals: [`epoch(${newest})`, newest],
      read: ([seconds, moment]) =>
        seconds
          ? {
              ...judged(Math.round(Date.now() / 1000 - Number(seconds)), bounds),
              detail: `the age in seconds of the newest value, ${moment}`,
            }
          : NO_VALUES,
    };
  },
};

export function probeOf(measure: Measure, site: ProbeSite): Probe {
  const date = site.bounds.find(({ value }) => !isNumber(value));
  if (date && measure.kind !== 'min' && measure.kind !== 'max')
    throw new FlightcaseError(
      'invalid',
      `The rule measures a number, which cannot be compared with ${date.value}.`,
    );
  return (PROBES[measure.kind] as (measure: Measure, site: ProbeSite) => Probe)(measure, site);
}

function judged(value: number, bounds: readonly Bound[]): Finding {
  return { value: String(value), holds: !missOf(value, bounds) };
}

function numeric(column: string, { table }: ProbeSite): ScanField {
  return requireKind(table.field(column), 'number');
}

function lengthOf(field: ScanField): ScanField {
  return { ...field, type: 'BIGINT', sql: `length(${textSql(field)})` };
}

function counting(count: string, { bounds }: ProbeSite): Probe {
  return { totals: [count], read: ([value]) => judged(Number(value), bounds) };
}

function structural({ asked, faults }: Faults, { bounds }: ProbeSite): Probe {
  const finding = judged(asked === 0 ? 1 : (asked - faults.length) / asked, bounds);
  return { totals: [], read: () => ({ ...finding, detail: [...new Set(faults)].join('; ') || undefined }) };
}

/**
 * A probe that measures the first total divided by the second. `blamed` finds the rows that make that share too low,
 * or too high.
 */
function share(
  totals: string[],
  { bounds }: ProbeSite,
  blamed: Partial<Record<'low' | 'high', Finding['offenders']>>,
): Probe {
  return {
    totals,
    read(found) {
      const [part = 0, whole = 0] = found.map(Number);
      if (whole === 0) return { value: null, holds: true, detail: 'no row has a value to test' };
      const miss = missOf(part / whole, bounds);
      const offenders = miss && blamed[miss];
      const failingRows = offenders && (miss === 'low' ? whole - part : part);
      return { value: String(part / whole), holds: !miss, offenders, failingRows };
    },
  };
}

function testing(test: string, site: ProbeSite): Probe {
  const { tested, total } = site;
  const totals = [total(`count_if(${tested})`), total(`count(${tested})`)];
  return {
    test,
    ...share(totals, site, { low: { condition: `NOT ${tested}` }, high: { condition: tested } }),
  };
}

/** Columns as one value. With `isStrict`, it is NULL when any of them is. */
function keyOf(columns: readonly string[], { table }: ProbeSite, isStrict: boolean): string {
  const values = columns.map((name) => table.field(name).sql);
  if (values.length === 1) return values.join();
  const key = `struct_pack(${values.map((sql, i) => `k${i} := ${sql}`).join(', ')})`;
  return isStrict
    ? `CASE WHEN ${values.map((sql) => `${sql} IS NOT NULL`).join(' AND ')} THEN ${key} END`
    : key;
}

function distinctShare(key: string, site: ProbeSite, countsNulls: boolean): Probe {
  const totals = [site.total(`count(DISTINCT ${key})`), site.total(`count(${countsNulls ? '*' : key})`)];
  const repeated = `SELECT ${key} FROM ${KEPT_ROWS} GROUP BY 1 HAVING count(${key}) > 1 ORDER BY 1 LIMIT ${REPEATED_KEYS}`;
  const condition = `${key} IN (${repeated})${countsNulls ? ` OR ${key} IS NULL` : ''}`;
  return share(totals, site, { low: { condition, order: key } });
}

/** The engine makes the comparison, since a JavaScript number would round a long integer or a decimal. */
function exact(value: ScanField, { bounds }: ProbeSite): Probe {
  return {
    totals: [value.sql, boundsSql(value, bounds)],
    read: ([found, holds]) =>
      found ? { value: found, holds: holds === 'true' && !/nan/.test(found) } : NO_VALUES,
  };
}

function rounded(value: string, { bounds }: ProbeSite): Probe {
  return {
    totals: [value],
    read([found]) {
      const number = Number(found?.replace('inf', 'Infinity'));
      return found ? { value: found, holds: !missOf(number, bounds, true) } : NO_VALUES;
    },
  };
}

function extreme(aggregate: 'min' | 'max', field: ScanField, site: ProbeSite): Probe {
  requireComparable(field, site.bounds);
  const { totals, read } = exact({ ...field, sql: site.total(`${aggregate}(${field.sql})`) }, site);
  // Single rows can only be blamed for a minimum that is too low, or a maximum that is too high.
  const [outward, limit] = aggregate === 'min' ? (['>', '>='] as const) : (['<', '<='] as const);
  const limits = site.bounds
    .map((bound) => (bound.operator === '=' ? { ...bound, operator: limit } : bound))
    .filter(({ operator }) => operator === outward || operator === limit);
  const order = `${field.sql} ${aggregate === 'min' ? 'ASC' : 'DESC'}`;
  const offenders = limits.length > 0 ? { condition: `NOT ${boundsSql(field, limits)}`, order } : undefined;
  return { totals, read: (found) => ({ ...read(found), offenders }) };
}
