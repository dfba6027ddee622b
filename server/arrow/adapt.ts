// Brings checked arrays into the few plain forms that the engine reads well and Parquet holds, without
// changing a value: no dictionary, no runs, and one kind of list.

import { changeOf, withValues } from './adapt-values.js';
import { forEachClear } from './bits.js';
import { ArrowError } from './errors.js';
import { asViews, NOTHING, take, takeLists } from './take.js';
import type { Spend } from './validate.js';
import { allocate, type InputField, integers, isValid, NO_BYTES, type Vector, viewAs } from './vector.js';

export interface Adapter {
  field: InputField;
  convert(vector: Vector): Vector;
}

export interface AdaptRules {
  spend: Spend;
  /** The columns whose times need the wider form, by position. */
  widened: ReadonlySet<number>;
}

interface Setting extends AdaptRules {
  column: number;
  /** Whether some parent picks from these values. */
  isPicked: boolean;
}

function unsupported(field: InputField, what: string): ArrowError {
  const name = JSON.stringify(field.name);
  return new ArrowError('unsupported', `the Arrow field ${name} ${what}, which a bundle cannot hold.`);
}

function adaptDictionary(field: InputField, values: InputField, setting: Setting): Adapter {
  const inner = adaptField(values, { ...setting, isPicked: true });
  const converted = new WeakMap<Vector, Vector>();
  const convert = (vector: Vector): Vector => {
    const dictionary = vector.dictionary as Vector;
    if (!converted.has(dictionary)) converted.set(dictionary, inner.convert(dictionary));
    const picks = new Int32Array(integers(field.format, vector.buffers[1]));
    if (vector.nullCount > 0)
      forEachClear(vector.buffers[0] ?? NO_BYTES, vector.length, (i) => picks.fill(NOTHING, i, i + 1));
    return take(inner.field, converted.get(dictionary) as Vector, picks, setting.spend);
  };
  return { field: inner.field, convert };
}

function adaptRuns(field: InputField, setting: Setting): Adapter {
  const [endsField, values] = field.children as [InputField, InputField];
  const inner = adaptField(values, { ...setting, isPicked: true });
  const convert = ({ length, children: [runs, child] }: Vector): Vector => {
    const ends = integers(endsField.format, runs?.buffers[1]);
    const picks = new Int32Array(length);
    for (let run = 0; run < ends.length; run++) picks.fill(run, ends[run - 1] ?? 0, ends[run]);
    return take(inner.field, inner.convert(child as Vector), picks, setting.spend);
  };
  return { field: { ...inner.field, name: field.name }, convert };
}

function adaptListViews(field: InputField, setting: Setting): Adapter {
  const inner = adaptField(field.children[0] as InputField, { ...setting, isPicked: true });
  const convert = (vector: Vector): Vector => {
    const [starts = [], sizes = []] = [1, 2].map((i) =>
      integers(field.format === '+vL' ? 'l' : 'i', vector.buffers[i]),
    );
    const extentOf = (i: number): [number, number] => [
      starts[i] ?? 0,
      isValid(vector, i) ? (sizes[i] ?? 0) : 0,
    ];
    const values = inner.convert(vector.children[0] as Vector);
    const [offsets, child] = takeLists(inner.field, values, vector.length, extentOf, setting.spend);
    return { ...withValues(vector, offsets), children: [child] };
  };
  return { field: { ...field, format: '+l', children: [inner.field] }, convert };
}

/** A large list or one of fixed size as a plain one. The engine writes faulty Parquet for a null of fixed size. */
function asPlainList(format: string, vector: Vector): Vector {
  const offsets = allocate(4 * vector.length + 4);
  const ends = viewAs(Int32Array, offsets);
  const size = Number(format.slice(3));
  if (format === '+L') ends.set(integers('l', vector.buffers[1]));
  else for (let i = 0; i < ends.length; i++) ends[i] = i * size;
  return withValues(vector, offsets);
}

function adaptParent(field: InputField, parts: readonly Adapter[]): Adapter {
  const children = parts.map((part, i) => ({
    ...part.field,
    name: part.field.name.replaceAll('\0', '') || `c${i}`,
  }));
  if (children.length === 0) throw unsupported(field, 'is a struct without members');
  if (new Set(children.map(({ name }) => name.toLowerCase())).size < children.length) {
    throw unsupported(field, 'has two members of one name');
  }
  const isOddList = /^\+[Lw]/.test(field.format);
  const convert = (vector: Vector): Vector => ({
    ...(isOddList ? asPlainList(field.format, vector) : vector),
    children: parts.map((part, i) => part.convert(vector.children[i] as Vector)),
  });
  return { field: { ...field, format: isOddList ? '+l' : field.format, children }, convert };
}

function adaptField(field: InputField, setting: Setting): Adapter {
  if (field.dictionary) return adaptDictionary(field, field.dictionary.values, setting);
  if (field.format === '+r') return adaptRuns(field, setting);
  if (field.format.startsWith('+v')) return adaptListViews(field, setting);
  if (field.format.startsWith('+')) {
    return adaptParent(
      field,
      field.children.map((child) => adaptField(child, setting)),
    );
  }
  // A UUID stays as it is, since its metadata holds only for that format.
  if (field.metadata) return { field, convert: (vector) => vector };
  const [format, change] = changeOf(field.format, setting.column, setting.widened.has(setting.column));
  const convert = (vector: Vector): Vector => change?.(vector, vector.buffers[1] ?? NO_BYTES) ?? vector;
  if (!setting.isPicked || !/^[uzUZ]$/.test(format)) return { field: { ...field, format }, convert };
  return {
    field: { ...field, format: `v${format.toLowerCase()}` },
    convert: (vector) => asViews(format, convert(vector)),
  };
}

/** The adapter for whole batches. Their columns come out as f0, f1 and so on. */
export function adaptBatches(fields: readonly InputField[], rules: AdaptRules): Adapter {
  if (fields.length === 0) throw new ArrowError('invalid', 'the Arrow data has no columns.');
  const columns = fields.map((field, column) => {
    const adapter = adaptField(field, { ...rules, column, isPicked: false });
    return { ...adapter, field: { ...adapter.field, name: `f${column}` } };
  });
  return adaptParent({ name: '', format: '+s', nullable: false, children: [] }, columns);
}
