// What GetSqlInfo tells of the server. Clients cast each value unchecked, so its JavaScript type chooses
// the member of the union: a bigint is sent as int64, and a number as int32.

import { createRequire } from 'node:module';
import type { Context } from '../context.js';
import type { Flight } from '../flight.js';
import { fixedFlight } from './fixed-flight.js';
import { SQL_INFO } from './schemas.js';

type Value = string | boolean | bigint | number | string[] | Map<number, number[]>;

const { version } = createRequire(import.meta.url)('flightcase/package.json') as { version: string };

const NO_LIMIT = 0n;
const words = (text: string): string[] => text.split(' ');
const bits = (...positions: number[]): number => positions.reduce((mask, bit) => mask | (1 << bit), 0);

/** The protocol's numbers for the types that CAST converts between. */
const [NUMBERS, TEXTS, BYTES, INTERVALS] = [
  [0, 2, 5, 6, 7, 12, 13, 14, 17],
  [3, 11, 19],
  [1, 10, 18],
  [8, 9],
];
const [DATE, TIME, TIMESTAMP] = [4, 15, 16];

function conversions(): Map<number, number[]> {
  const targets: [from: number[], to: number[]][] = [
    [NUMBERS, NUMBERS],
    [TEXTS, [...NUMBERS, ...BYTES, ...INTERVALS, DATE, TIME, TIMESTAMP]],
    [BYTES, BYTES],
    [INTERVALS, INTERVALS],
    [[DATE], [DATE, TIMESTAMP]],
    [[TIME], [TIME]],
    [[TIMESTAMP], [DATE, TIME, TIMESTAMP]],
  ];
  return new Map(targets.flatMap(([from, to]) => from.map((type) => [type, [...to, ...TEXTS]])));
}

function values({ service, client }: Context): Readonly<Record<number, Value>> {
  const { settings, limits } = service;
  const { isWriter } = client;
  const idleMilliseconds = Math.ceil(settings.idle_seconds * 1000);
  const whole = (limit: number): bigint => BigInt(Math.floor(limit));
  return {
    0: 'Flightcase',
    1: version,
    2: '1.5', // the version of the Arrow format
    3: !isWriter, // read-only
    4: true, // runs SQL
    5: false, // runs Substrait
    8: 1, // transactions, without savepoints
    9: true, // cancels
    10: isWriter, // bulk ingestion
    11: isWriter, // … in a transaction
    100: idleMilliseconds, // a prepared statement's time-out
    101: isWriter ? idleMilliseconds : 0, // a transaction's, which for a reader holds nothing

    500: false, // CREATE and DROP of catalogs
    501: false, // … of schemas
    502: false, // … of tables
    503: 1n, // names ignore case
    504: '"',
    505: 1n, // so do quoted names
    506: true, // all tables can be selected from
    507: 0n, // NULLs sort high
    508: words(
      'ANTI ASOF DESCRIBE EXCLUDE EXPLAIN ILIKE LIMIT OFFSET PIVOT POSITIONAL QUALIFY SEMI SHOW SUMMARIZE UNPIVOT',
    ),
    509: words(
      'ABS ACOS ASIN ATAN ATAN2 CEILING COS COT DEGREES EXP FLOOR LN LOG10 MOD PI POWER RADIANS ROUND SIGN SIN SQRT TAN',
    ),
    510: words(
      'ASCII CHAR_LENGTH CONCAT LCASE LEFT LENGTH LOWER LTRIM REPEAT REPLACE RIGHT RTRIM SUBSTRING UCASE UPPER',
    ),
    511: words('COALESCE IFNULL NULLIF'),
    512: words(
      'DAYNAME DAYOFMONTH DAYOFWEEK DAYOFYEAR HOUR MINUTE MONTH MONTHNAME NOW QUARTER SECOND WEEK YEAR',
    ),
    513: '\\', // escapes a pattern's wildcard
    514: '$', // may stand in a name without quotes
    515: true, // column aliases
    516: true, // NULL || x is NULL
    517: conversions(),
    518: true, // table aliases
    519: false, // … must differ from the tables' names
    520: true, // ORDER BY an expression
    521: true, // … or a column that is not selected
    522: bits(0, 1), // GROUP BY such a column, and more columns than are selected
    523: true, // LIKE … ESCAPE
    524: false, // NOT NULL columns
    525: bits(0, 1), // ODBC's minimum and core grammar
    526: bits(0), // SQL-92's entry level
    527: false, // the integrity enhancement facility
    528: bits(1, 2), // limited and full outer joins, as the mask that JDBC takes it for
    529: 'schema',
    530: 'procedure',
    531: 'catalog',
    532: true, // the catalog comes first in a name
    533: 0, // schemas in procedure calls, index and privilege definitions
    534: 0, // catalogs in the same
    535: 0, // positioned DELETE and UPDATE
    536: false, // SELECT FOR UPDATE
    537: false, // stored procedures
    538: bits(0, 1, 2, 3), // subqueries in comparisons, EXISTS, IN, and ANY or ALL
    539: true, // correlated ones
    540: bits(0, 1), // UNION and UNION ALL
    ...Object.fromEntries(Array.from({ length: 21 }, (_, i) => [541 + i, NO_LIMIT])), // the longest names and lists
    548: whole(limits.max_columns),
    556: true, // the limit of a row includes its blobs
    557: whole(limits.max_sql_bytes),
    558: whole(limits.max_prepared_statements),
    562: 2n, // the default isolation is READ COMMITTED
    563: true, // transactions
    564: bits(2), // … at that level only
    565: false, // DDL commits a transaction
    566: false, // DDL is ignored in one
    567: bits(1), // results are forward-only
    568: 0,
    569: bits(1), // … and read-only
    570: 0,
    571: 0,
    572: false, // batch updates
    573: false, // savepoints
    574: false, // named parameters in calls
    575: false, // a LOB is updated on a copy
    576: false, // functions through {call}
  };
}

/** With no ids, all that is known. An id that is not known gets no row. */
export function sqlInfo(ids: readonly number[], context: Context): Flight {
  const known = values(context);
  const wanted = ids.length > 0 ? [...new Set(ids)] : Object.keys(known).map(Number);
  const rows = wanted.flatMap((id) => {
    const value = known[id];
    return value === undefined ? [] : [{ info_name: id, value: [memberOf(value), value] }];
  });
  return fixedFlight(SQL_INFO, rows);
}

function memberOf(value: Value): number {
  if (typeof value === 'object') return Array.isArray(value) ? 4 : 5;
  return ['string', 'boolean', 'bigint', 'number'].indexOf(typeof value);
}
