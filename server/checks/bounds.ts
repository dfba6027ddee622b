import type { Bound } from '../bundle/operations/checks.js';
import { comparedSql } from '../sql/compared.js';
import type { ScanField } from './probe.js';

/** A date, or a date and a time, in ISO 8601. The engine reads this pattern too. */
export const MOMENT = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?$/;

/** Floating-point sums depend on the order of the rows, so results this near to a bound count as equal to it. */
const ROUNDING = 1e-12;

export const ALL: Bound[] = [{ operator: '>=', value: '1' }];

/** Which way a value misses the first bound that it does not meet. Undefined when it meets them all. */
export function missOf(
  value: number,
  bounds: readonly Bound[],
  isRounded = false,
): 'low' | 'high' | undefined {
  for (const { operator, value: text } of bounds) {
    const bound = Number(text);
    const isEqual = value === bound || (isRounded && Math.abs(value - bound) <= ROUNDING * Math.abs(bound));
    const sign = isEqual ? '=' : value < bound ? '<' : '>';
    if (operator.includes(sign) && !Number.isNaN(value - bound)) continue;
    return sign === '<' || (isEqual && operator === '>') ? 'low' : 'high';
  }
  return undefined;
}

export function boundsSql({ sql, type }: Pick<ScanField, 'sql' | 'type'>, bounds: readonly Bound[]): string {
  const tests = bounds.map(({ operator, value }) => `${sql} ${operator} ${comparedSql(value, type)}`);
  return `(${tests.join(' AND ') || 'true'})`;
}

export function boundsText(bounds: readonly Bound[]): string {
  const [low, high, third] = bounds;
  if (low?.operator === '>=' && high?.operator === '<=' && !third)
    return `between ${low.value} and ${high.value}`;
  return bounds.map(({ operator, value }) => `${operator} ${value}`).join(' and ');
}
