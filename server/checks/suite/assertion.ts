// The ways in which a suite writes what a measured value must be, and how much a failure matters.
import type { Bound, Severity } from '../../bundle/operations/checks.js';
import { isNumber } from '../../sql/compared.js';
import { MOMENT } from '../bounds.js';
import type { SuiteEntry } from './entry.js';

type BoundOperator = Bound['operator'];

const INLINE = { gt: '>', gte: '>=', lt: '<', lte: '<=', eq: '=', min: '>=', max: '<=' } as const;

const OPERATORS = new Map<string, BoundOperator | 'between'>([
  ...Object.entries(INLINE),
  ...(['>', '>=', '<', '<=', '=', '<>', 'between'] as const).map((sign) => [sign, sign] as const),
  ['==', '='],
  ['!=', '<>'],
  ['greater_than', '>'],
  ['greater_than_or_equal', '>='],
  ['less_than', '<'],
  ['less_than_or_equal', '<='],
  ['equal_to', '='],
  ['not_equal_to', '<>'],
]);

export const BOUND_KEYS = [...Object.keys(INLINE), 'between', 'threshold', 'assertion'];

export function severityOf(entry: SuiteEntry | undefined, otherwise: Severity): Severity {
  const word = entry?.oneOf(['error', 'warning', 'warn', 'info']) ?? otherwise;
  return word === 'warn' ? 'warning' : word;
}

/** A number, or a date or a time in milliseconds. NaN for any other text, and for a day that no calendar has. */
function rankOf(text: string): number {
  if (!MOMENT.test(text)) return isNumber(text) ? Number(text) : Number.NaN;
  const [, day = '', time, zone = ''] = /^(.{10}).?([\d:.]*)(.*)$/.exec(text) ?? [];
  if (!new Date(day).toJSON()?.startsWith(day)) return Number.NaN;
  return Date.parse(`${day}T${time || '00:00'}${zone.length === 3 ? `${zone}:00` : zone || 'Z'}`);
}

function ordered(entry: SuiteEntry, low: Bound, high: Bound): Bound[] {
  if (rankOf(low.value) > rankOf(high.value)) entry.fail(`${entry.key} must give the lower value first.`);
  return [low, high];
}

export function bound(operator: BoundOperator, entry: SuiteEntry, value = entry.text()): Bound {
  if (!Number.isNaN(rankOf(value))) return { operator, value };
  return entry.fail(`${entry.key} needs a number or a date such as 2024-01-31, not ${value}.`);
}

export function between(entry: SuiteEntry): Bound[] {
  const [low, high, extra] = entry.items();
  if (!low || !high || extra) return entry.fail(`${entry.key} must be two values, such as [1, 10].`);
  return ordered(entry, bound('>=', low), bound('<=', high));
}

/** Every bound that a mapping gives under one of `BOUND_KEYS`. */
export function boundsOf(mapping: SuiteEntry): Bound[] {
  return mapping.members().flatMap(([, entry]): Bound[] => {
    if (entry.key === 'between') return between(entry);
    if (entry.key === 'threshold') return [{ operator: '>=', value: String(entry.share()) }];
    if (entry.key === 'assertion') return entry.isMapping ? structured(entry) : shorthand(entry);
    return Object.hasOwn(INLINE, entry.key) ? [bound(INLINE[entry.key as keyof typeof INLINE], entry)] : [];
  });
}

function structured(entry: SuiteEntry): Bound[] {
  entry.only(['operator', 'value', 'lower', 'upper']);
  const operator = OPERATORS.get(entry.require('operator').oneOf([...OPERATORS.keys()]));
  if (operator && operator !== 'between') return [bound(operator, entry.require('value'))];
  if (!entry.get('lower') && !entry.get('upper')) return between(entry.require('value'));
  return ordered(entry, bound('>=', entry.require('lower', 'value')), bound('<=', entry.require('upper')));
}

function shorthand(entry: SuiteEntry): Bound[] {
  const [, sign = '', first = '', second] =
    /^\s*([<>=!]+|[a-z_]+)\s*(\S+)(?:\s+(?:and\s+)?(\S+))?\s*$/i.exec(entry.text()) ?? [];
  const operator = OPERATORS.get(sign.toLowerCase());
  if (operator === 'between' && second)
    return ordered(entry, bound('>=', entry, first), bound('<=', entry, second));
  if (operator && operator !== 'between' && !second) return [bound(operator, entry, first)];
  return entry.fail(`${entry.text()} is not an assertion. Write one such as ">= 0.95" or "between 1 10".`);
}
