// Reads the Schema of Arrow IPC. Slot numbers and type codes are those of the format's Schema.fbs.

import { ArrowError, malformed } from './errors.js';
import type { FlatTable } from './flatbuffer.js';
import type { InputField } from './vector.js';

const MAX_FIELDS = 100_000;
const MAX_NAME_CHARACTERS = 16 * 1024 * 1024;
const MAX_DEPTH = 48;
const UNION = 14;
const MAX_PRECISION: Readonly<Record<number, number>> = { 32: 9, 64: 18, 128: 38, 256: 76 };
const PLAIN: Readonly<Record<number, string>> = {
  1: 'n',
  4: 'z',
  5: 'u',
  6: 'b',
  12: '+l',
  13: '+s',
  17: '+m',
  19: 'Z',
  20: 'U',
  21: '+L',
  22: '+r',
  23: 'vz',
  24: 'vu',
  25: '+vl',
  26: '+vL',
};

function pick(letters: string, index: number): string {
  const letter = Number.isInteger(index) ? letters[index] : undefined;
  if (!letter) throw malformed('a type has a width or a unit that does not exist');
  return letter;
}

function integerFormat(type: FlatTable): string {
  return pick(type.int(1, 1) ? 'csil' : 'CSIL', Math.log2(type.int(0, 4) / 8));
}

function positive(size: number): number {
  if (size < 1) throw malformed('a type has no size');
  return size;
}

/** The format string of the C Data Interface. A time zone only says how to show an instant, so it is UTC. */
function formatOf(code: number, type: FlatTable): string | undefined {
  switch (code) {
    case 2:
      return integerFormat(type);
    case 3:
      return pick('efg', type.int(0, 2));
    case 7: {
      const [precision, scale, bits] = [type.int(0, 4), type.int(1, 4), type.int(2, 4, 128)];
      const isSound = precision >= 1 && precision <= (MAX_PRECISION[bits] ?? 0) && Math.abs(scale) <= 127;
      return isSound ? `d:${precision},${scale},${bits}` : undefined;
    }
    case 8:
      return `td${pick('Dm', type.int(0, 2, 1))}`;
    case 9:
      return type.int(1, 4, 32) === (type.int(0, 2, 1) < 2 ? 32 : 64)
        ? `tt${pick('smun', type.int(0, 2, 1))}`
        : undefined;
    case 10:
      return `ts${pick('smun', type.int(0, 2))}:${type.text(1) ? 'UTC' : ''}`;
    case 11:
      return `ti${pick('MDn', type.int(0, 2))}`;
    case 15:
      return `w:${positive(type.int(0, 4))}`;
    case 16:
      return `+w:${positive(type.int(0, 4))}`;
    case 18:
      return `tD${pick('smun', type.int(0, 2, 1))}`;
    default:
      return PLAIN[code];
  }
}

function hasRightChildren(format: string, [first, second, ...rest]: InputField[]): boolean {
  if (format === '+s') return true;
  if (format === '+r')
    return /^[sil]$/.test(first?.format ?? '') && !first?.dictionary && !!second && !rest.length;
  if (format === '+m') return first?.format === '+s' && first.children.length === 2 && !second;
  return format.startsWith('+') ? !!first && !second : !first;
}

export function readFields(schema: FlatTable): InputField[] {
  // Tables can be shared, so a few bytes can stand for any number of fields.
  let [count, characters] = [0, 0];

  function read(field: FlatTable, depth: number): InputField {
    const name = field.text(0);
    characters += name.length;
    if (++count > MAX_FIELDS || characters > MAX_NAME_CHARACTERS || depth > MAX_DEPTH) {
      throw new ArrowError('limit', `the Arrow schema is too large, or more than ${MAX_DEPTH} levels deep.`);
    }
    if (field.int(2, 1) === UNION) {
      throw new ArrowError(
        'unsupported',
        `the Arrow field ${JSON.stringify(name)} is a union, which a bundle cannot hold. Write it as a struct.`,
      );
    }
    const type = field.table(3);
    const format = type && formatOf(field.int(2, 1), type);
    const children = Array.from(field.tables(5), (child) => read(child, depth + 1));
    if (!format || !hasRightChildren(format, children)) throw malformed('a field has no valid type');
    const values: InputField = { name, format, nullable: true, children };
    if (format === 'w:16' && isUuid(field)) values.metadata = { 'ARROW:extension:name': 'arrow.uuid' };
    const encoding = field.table(4);
    if (!encoding) return values;
    const indices = encoding.table(1);
    const dictionary = { id: encoding.int(0, 8), values };
    return { name, format: indices ? integerFormat(indices) : 'i', nullable: true, children: [], dictionary };
  }

  function isUuid(field: FlatTable): boolean {
    for (const pair of field.tables(6)) {
      if (++count > MAX_FIELDS) return false;
      if (pair.text(0, 32) === 'ARROW:extension:name') return pair.text(1, 32) === 'arrow.uuid';
    }
    return false;
  }

  if (schema.int(0, 2) !== 0)
    throw new ArrowError('unsupported', 'the Arrow data is big-endian. Write it as little-endian.');
  return Array.from(schema.tables(1), (field) => read(field, 0));
}
