// The SQL of one pass over a table, which serves any number of rules.
import type { BlockPaths } from '../snapshot-sql/scan-sql.js';
import { userTerm } from '../sql/dialect/translate.js';
import { identifier } from '../sql/quote.js';
import { type CheckSubject, type Finding, KEPT_ROWS, type Probe, type ScanField } from './probe.js';

/** A checked table, with the query for its rows. */
export interface ScannedTable extends CheckSubject {
  sql(paths: BlockPaths): string;
}

/** One rule's part in a scan. */
export interface RuleReading {
  table: ScannedTable;
  other: ScannedTable;
  /** The column for each name, in folded case, that the check's own SQL uses. */
  names: ReadonlyMap<string, ScanField>;
  /** The check's filter, and the name under which a scan holds its answer for each row. */
  filter?: { sql: string; kept: string };
  tested: string;
  probe: Probe;
}

const SAMPLE_ROWS = 5;
const SAMPLE_COLUMNS = 8;
const SAMPLE_LENGTH = 80;

/** The readings in as few scans as will serve them. */
export function sharedScans<T extends RuleReading>(readings: readonly T[]): T[][] {
  const scans: T[][] = [];
  for (const reading of readings) {
    const scan = scans.find((others) => others.every((other) => canShare(reading, other)));
    if (scan) scan.push(reading);
    else scans.push([reading]);
  }
  return scans;
}

function canShare(a: RuleReading, b: RuleReading): boolean {
  if (a.table.relation !== b.table.relation) return false;
  // A window sees the rows of the scan, which must then be just those that its filter keeps.
  if ((a.probe.wide || b.probe.wide) && a.filter?.sql !== b.filter?.sql) return false;
  // Checks that were stored before and after a rename can mean different columns by one name.
  return (
    a.names === b.names ||
    [...a.names].every(([name, field]) => (b.names.get(name) ?? field).sql === field.sql)
  );
}

/** Defines `bundle`, by which the checks' own SQL knows the table that it is about. */
export function scopeSql(
  readings: readonly Pick<RuleReading, 'table' | 'other' | 'names'>[],
  paths: BlockPaths,
): string {
  const tables = new Map(readings.flatMap(({ table, other }) => [table, other]).map((t) => [t.relation, t]));
  const definitions = [...tables.values()].map(({ relation, columns, sql }) => {
    const names = columns.length > 0 ? `(${columns.map((column) => column.sql).join(', ')})` : '';
    return `${relation}${names} AS NOT MATERIALIZED (${sql(paths)})`;
  });
  const names = new Map(readings.flatMap((reading) => [...reading.names]));
  const items = ['*', ...[...names].map(([name, { sql }]) => `${sql} AS ${identifier(name)}`)];
  const [relation] = tables.keys();
  return `WITH ${definitions.join(', ')}, bundle AS NOT MATERIALIZED (SELECT ${items.join(', ')} FROM ${relation})`;
}

/** Defines `KEPT_ROWS`: those that some filter keeps, with the answers of each filter and each test. */
function keptSql(readings: readonly RuleReading[], paths: BlockPaths): string {
  const filters = new Map(readings.flatMap(({ filter }) => (filter ? [[filter.kept, filter.sql]] : [])));
  const answers = [...filters].map(([kept, sql]) => `${userTerm(sql)} IS TRUE AS ${kept}`);
  // A test may fail with an error on the rows that its filter is there to leave out.
  const tests = readings.flatMap(({ probe: { test }, filter, tested }) =>
    test === undefined ? [] : [`${filter ? `CASE WHEN ${filter.kept} THEN ${test} END` : test} AS ${tested}`],
  );
  const where = readings.every(({ filter }) => filter) ? ` WHERE ${[...filters.keys()].join(' OR ')}` : '';
  const filtered = `(SELECT ${['*', ...answers].join(', ')} FROM bundle) AS bundle${where}`;
  return `${scopeSql(readings, paths)}, ${KEPT_ROWS} AS NOT MATERIALIZED (SELECT ${['*', ...tests].join(', ')} FROM ${filtered})`;
}

/** A query for one row, whose `totals` lists those of each reading in turn. */
export function totalsSql(readings: readonly RuleReading[], paths: BlockPaths): string {
  const totals = readings.flatMap(({ probe }) => probe.totals).map((sql) => `CAST(${sql} AS VARCHAR)`);
  return `${keptSql(readings, paths)} SELECT [${totals.join(', ')}] AS totals FROM ${KEPT_ROWS}`;
}

/** The columns that a sample shows: those that the rule is about, and the table's first ones, to tell rows by. */
export function sampleColumns(table: CheckSubject, concerned: readonly ScanField[]): ScanField[] {
  const shown = new Set(concerned.map(({ sql }) => sql));
  for (const { sql } of table.columns) if (shown.size < SAMPLE_COLUMNS) shown.add(sql);
  return table.columns.filter(({ sql }) => shown.has(sql));
}

/** A query for a few offending rows, each as a list of `cells`. */
export function sampleSql(
  reading: RuleReading,
  { condition, order }: NonNullable<Finding['offenders']>,
  columns: readonly ScanField[],
  paths: BlockPaths,
): string {
  const cells = columns.map(({ sql }) => {
    const text = `CAST(${sql} AS VARCHAR)`;
    return `left(${text}, ${SAMPLE_LENGTH}) || CASE WHEN length(${text}) > ${SAMPLE_LENGTH} THEN '…' ELSE '' END`;
  });
  const sorted = order === undefined ? '' : ` ORDER BY ${order}`;
  return `${keptSql([reading], paths)} SELECT [${cells.join(', ')}] AS cells FROM ${KEPT_ROWS} WHERE ${condition}${sorted} LIMIT ${SAMPLE_ROWS}`;
}
