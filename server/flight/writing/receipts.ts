// What a writer's command gives: its report, or else one row that tells what it did.

import { Bool, type DataType, Field, Int64, Schema, Utf8 } from 'apache-arrow';
import type { Value } from '../../arrow/values.js';
import { noticeLine } from '../../config/notice.js';
import type { CommandOutcome } from '../../service/writing/draft.js';
import type { Flight } from '../flight.js';
import { fixedFlight } from '../metadata/fixed-flight.js';

const RECEIPT = new Schema([
  new Field('version', new Int64(), true),
  new Field('pending_changes', new Int64(), true),
  new Field('rows', new Int64(), true),
  new Field('message', new Utf8(), true),
]);

export const NO_RECEIPT = fixedFlight(RECEIPT, []);
export const NO_COLUMNS = fixedFlight(new Schema([]), []);

export function outcomeFlight({ version, pending, affectedRows, notices, report }: CommandOutcome): Flight {
  const receipt = [version, pending, affectedRows, notices.map(noticeLine).join('\n')];
  const columns = report
    ? new Schema(report.fields.map((f) => new Field(f.name, typeOf(f.format), true)))
    : RECEIPT;
  const rows = (report?.rows ?? [receipt]).map((row) =>
    Object.fromEntries(columns.fields.map(({ name, type }, i) => [name, cellOf(row[i] ?? null, type)])),
  );
  return fixedFlight(columns, rows);
}

function typeOf(format: string): DataType {
  return format === 'b' ? new Bool() : /^[csil]$/i.test(format) ? new Int64() : new Utf8();
}

function cellOf(value: Value, type: DataType): unknown {
  if (value === null || type instanceof Bool) return value;
  return type instanceof Int64 ? BigInt(value as number | bigint) : String(value);
}
