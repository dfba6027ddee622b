// The SQL of changes(): the net difference of two tables as multisets, under the columns of the second.
import { type ColumnPair, pairColumns } from '../../bundle/column-pairs.js';
import { converted, lossTest, rowLossTest } from '../../snapshot-sql/conversion.js';
import { freeName, named, sameName } from '../../sql/name.js';
import { identifier } from '../../sql/quote.js';

const CHANGE = '_change';

/** A column of the table or view that is compared. It has an id if it is one of the bundle's own. */
export interface ComparedColumn {
  id?: number;
  name: string;
  type: string;
}

/** One version of the table. */
export interface Side {
  columns: readonly ComparedColumn[];
  /** The engine's name for its rows. Without one, it has none that matter. */
  view?: string;
}

/** `columns` are those of the result: the second side's, or the first's where the second has none. */
export function changesSql(old: Side, now: Side, columns: readonly ComparedColumn[]): string {
  const sides = [signedRows(old, -1, columns), signedRows(now, 1, columns)].flat();
  const keys = columns.map((_, i) => `c${i}`);
  const isTaken = (name: string): boolean => named(columns, name) !== undefined;
  const items = columns.map(
    ({ name }, i) => `c${i} AS ${identifier(sameName(name, CHANGE) ? freeName(name, isTaken) : name)}`,
  );
  const select = `SELECT ${items.join(', ')}, CASE WHEN n > 0 THEN 'insert' ELSE 'delete' END AS ${CHANGE}`;
  if (sides.length === 0) {
    const nulls = columns.map(({ type }, i) => `CAST(NULL AS ${type}) AS c${i}`);
    return `${select} FROM (SELECT ${nulls.join(', ')}, 0 AS n LIMIT 0)`;
  }
  // After a plain append nothing can cancel out, so its rows stream without being grouped.
  if (sides.length === 1) return `${select} FROM (${sides[0]})`;
  const net = `SELECT ${keys.join(', ')}, CAST(sum(n) AS BIGINT) AS n FROM (${sides.join(' UNION ALL ')})
    GROUP BY ${keys.join(', ')}, lost HAVING sum(n) <> 0`;
  return `${select} FROM (${net}) AS net, range(abs(net.n))`;
}

/** A side's rows under the result's columns, each with the count `n`. A row that has `lost` a value equals none of the other side. */
function signedRows({ columns: own, view }: Side, n: number, columns: readonly ComparedColumn[]): string[] {
  if (view === undefined) return [];
  const pairs: ColumnPair<ComparedColumn>[] = pairColumns(own, columns);
  const conversions = columns.map((column) => {
    const twin = own === columns ? column : pairs.find((pair) => pair[1] === column)?.[0];
    const sql = twin ? `side.v${own.indexOf(twin)}` : `CAST(NULL AS ${column.type})`;
    return { sql, from: (twin ?? column).type, to: column.type };
  });
  const values = conversions.map(({ sql, from, to }, i) => {
    // A cast rounds, which would show a value that the row never had.
    const [isLost, value] = [lossTest(sql, from, to), converted(sql, from, to)];
    return `${isLost ? `CASE WHEN ${isLost} THEN NULL ELSE ${value} END` : value} AS c${i}`;
  });
  return [
    `SELECT ${values.join(', ')}, ${rowLossTest(conversions)} AS lost, ${n} AS n
      FROM ${view} AS side(${own.map((_, i) => `v${i}`).join(', ')})`,
  ];
}
