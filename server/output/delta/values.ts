// The SQL that turns our values into those of the table's files, and stops at one that would not stay the same.

import { FlightcaseError } from '../../../connectors/error.js';
import type { Column } from '../../bundle/model.js';
import { faultOf } from '../../engine/errors.js';
import { withoutArrays } from '../../snapshot-sql/conversion.js';
import { identifier, literal } from '../../sql/quote.js';
import { formatType, parseType, type SqlType } from '../../sql/type.js';
import { asTextCure, writtenType } from './schema.js';

const MARK = '__fc_unfit';
/** What `writtenItem` raises: the column's id, the misfit's position in `MISFITS`, and the value. */
const REPORT = new RegExp(`^${MARK} (\\d+) (\\d+) (.*)`);

/** Values that Delta's types cannot hold, and what the user can do about each besides making it text. */
const MISFITS = [
  {
    types: ['HUGEINT', 'UHUGEINT'],
    test: (value: string): string => `length(ltrim(CAST(${value} AS VARCHAR), '-')) > 38`,
    what: 'a number of more than 38 digits',
    cure: '',
  },
  {
    types: ['DATE', 'TIMESTAMP', 'TIMESTAMP_S', 'TIMESTAMP_MS', 'TIMESTAMP_NS', 'TIMESTAMP WITH TIME ZONE'],
    test: (value: string): string => `${value} = 'infinity' OR ${value} = '-infinity'`,
    what: 'an infinite date or time',
    cure: ', or UPDATE those values to NULL',
  },
  {
    types: ['TIMESTAMP_NS'],
    test: (value: string): string => `CAST(CAST(${value} AS TIMESTAMP) AS TIMESTAMP_NS) <> ${value}`,
    what: 'a time finer than a microsecond',
    cure: ', or to give up the last digits, ADD COLUMN with its CAST to TIMESTAMP and drop this one',
  },
];

type Misfit = (typeof MISFITS)[number];

/** A condition that holds where a value is the misfit or has it inside, if its type allows that. */
function misfitTest(misfit: Misfit, value: string, type: SqlType, depth = 0): string | undefined {
  const inList = (list: string, element: SqlType): string | undefined => {
    const test = misfitTest(misfit, `__fc_item${depth}`, element, depth + 1);
    return test && `list_contains(list_transform(${list}, lambda __fc_item${depth}: ${test}), true)`;
  };
  const anyOf = (tests: (string | undefined)[]): string | undefined =>
    tests.some(Boolean) ? `(${tests.filter(Boolean).join(' OR ')})` : undefined;
  switch (type.id) {
    case 'LIST':
      return inList(value, type.element);
    case 'MAP':
      return anyOf([inList(`map_keys(${value})`, type.key), inList(`map_values(${value})`, type.value)]);
    case 'STRUCT':
      return anyOf(
        type.members.map((m) =>
          misfitTest(misfit, `struct_extract(${value}, ${literal(m.name)})`, m.type, depth),
        ),
      );
    default:
      return misfit.types.includes(type.id) ? `(${misfit.test(value)})` : undefined;
  }
}

/** The select item that writes a column. */
export function writtenItem({ id, name, type }: Column): string {
  const listed = withoutArrays(type);
  const value = `CAST(${identifier(name)} AS ${listed})`;
  const written = `CAST(${value} AS ${formatType(writtenType(parseType(type)))})`;
  const stops = MISFITS.flatMap((misfit, kind) => {
    const test = misfitTest(misfit, value, parseType(listed));
    const report = `${literal(`${MARK} ${id} ${kind} `)} || left(CAST(${value} AS VARCHAR), 100)`;
    return test ? [`WHEN ${test} THEN error(${report})`] : [];
  });
  return `${stops.length > 0 ? `CASE ${stops.join(' ')} ELSE ${written} END` : written} AS ${identifier(name)}`;
}

/** The user's error for one that a `writtenItem` raised. Any other stays as it is. */
export function misfitError(error: unknown, columns: readonly Column[]): unknown {
  const [, id, kind, value] = REPORT.exec(faultOf(error)?.raised ?? '') ?? [];
  const [column, misfit] = [columns.find((other) => other.id === Number(id)), MISFITS[Number(kind)]];
  if (!column || !misfit) return error;
  return new FlightcaseError(
    'unsupported',
    `Column ${identifier(column.name)} has ${misfit.what} (${value}), which a Delta table cannot hold. ` +
      `Run ${asTextCure(column.name)}${misfit.cure}.`,
    { cause: error },
  );
}
