// Rules out blocks by the ranges and NULL counts that the log has for their columns. Each value is taken as an
// interval that surely holds it, however the engine rounds it. In doubt, a block stays.

import type { Block, BlockColumn, Column } from '../bundle/model.js';
import type { Comparison, Constant } from '../sql/comparison.js';
import { parseType } from '../sql/type.js';
import { familyOf, isWidening } from './conversion.js';

interface Extent {
  family: 'number' | 'moment';
  low: number;
  high: number;
}

const NUMBER = /^-?\d+(\.\d+)?(e[-+]?\d+)?$/;
const MOMENT = /^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d)?)(\.\d+)?(?:Z|\+00(?::00)?)?)?$/;
const ROUNDING = 1e-12;
const MS_A_DAY = 86_400_000;

const ranges = new WeakMap<BlockColumn, { min?: Extent; max?: Extent }>();

/** Gives a test for the blocks that may hold a row which meets a comparison of `column`. */
export function mayMeet(column: Column, { test, constants }: Comparison): (block: Block) => boolean {
  const wanted = constants.filter((constant) => constant.kind !== 'bound' || constant.value !== null);
  const extents = wanted.map((constant) => constantExtent(constant, column.type));
  const comparable = new Map<string, boolean>();
  return (block) => {
    const held = block.columns.find(({ id }) => id === column.id);
    // NULL meets no comparison.
    if (!held || held.nulls === block.rows || extents.length === 0) return false;
    if (!comparable.has(held.type)) comparable.set(held.type, keepsValues(held.type, column.type));
    const { min, max } = rangeOf(held);
    if (!min || !max || !comparable.get(held.type)) return true;
    // NaN is in no range, and greater than every number.
    const top = held.type === 'DOUBLE' && test !== '=' ? Number.POSITIVE_INFINITY : max.high;
    return extents.some((extent) => {
      if (extent?.family !== min.family) return true;
      const reachesDown = test === '<' ? min.low < extent.high : min.low <= extent.high;
      const reachesUp = test === '>' ? top > extent.low : top >= extent.low;
      return (test.startsWith('>') || reachesDown) && (test.startsWith('<') || reachesUp);
    });
  };
}

/** A constant is rounded to a FLOAT before it is compared with one, by more than we allow for. */
function keepsValues(held: string, column: string): boolean {
  return held !== 'FLOAT' && column !== 'FLOAT' && (held === column || isWidening(held, column));
}

function rangeOf(held: BlockColumn): { min?: Extent; max?: Extent } {
  const known = ranges.get(held);
  if (known) return known;
  const read = familyOf(parseType(held.type)) === 'number' ? numberExtent : momentExtent;
  const range = { min: read(held.min ?? ''), max: read(held.max ?? '') };
  ranges.set(held, range);
  return range;
}

function constantExtent(constant: Constant, columnType: string): Extent | undefined {
  const extent = uncastExtent(constant);
  if (extent?.family !== 'moment') return constant.cast ? undefined : extent;
  const isCut = constant.cast === 'DATE' || columnType === 'DATE';
  return isCut ? { ...extent, low: Math.floor(extent.low / MS_A_DAY) * MS_A_DAY } : extent;
}

function uncastExtent(constant: Constant): Extent | undefined {
  if (constant.kind !== 'bound')
    return constant.kind === 'number' ? numberExtent(constant.text) : momentExtent(constant.text);
  const { value } = constant;
  if (typeof value === 'number' || typeof value === 'bigint') return numberExtent(String(value));
  if (typeof value === 'string') return momentExtent(value);
  if (value instanceof Date) return moment(value.getTime(), 0);
  if (typeof value !== 'object' || value === null || !('type' in value)) return undefined;
  switch (value.type) {
    case 'double':
      return numberExtent(String(value.value));
    case 'decimal':
      return numberExtent(`${value.unscaled}e${-value.scale}`);
    case 'date':
      return moment(value.days * MS_A_DAY, 0);
    case 'timestamp':
    case 'timestamp_tz':
      return moment(Number(value.micros / 1000n), Number(value.micros % 1000n !== 0n));
    case 'timestamp_ns':
      return moment(Number(value.nanos / 1_000_000n), Number(value.nanos % 1_000_000n !== 0n));
    default:
      return undefined;
  }
}

function numberExtent(text: string): Extent | undefined {
  const value = Number(text);
  if (!NUMBER.test(text) || !Number.isFinite(value)) return undefined;
  const isExact = Number.isSafeInteger(value) && /^-?\d+(\.0+)?$/.test(text);
  const slack = isExact ? 0 : Math.abs(value) * ROUNDING + Number.MIN_VALUE;
  return { family: 'number', low: value - slack, high: value + slack };
}

function momentExtent(text: string): Extent | undefined {
  const [, day, time = '00:00', fraction] = MOMENT.exec(text) ?? [];
  const date = new Date(`${day}T${time}Z`);
  // JavaScript has a 30th of February, which the engine must be left to refuse.
  if (!date.toJSON()?.startsWith(`${day}T${time}`)) return undefined;
  return moment(date.getTime(), fraction ? 1000 : 0);
}

function moment(milliseconds: number, slack: number): Extent | undefined {
  if (Number.isNaN(milliseconds)) return undefined;
  return { family: 'moment', low: milliseconds - slack, high: milliseconds + slack };
}
