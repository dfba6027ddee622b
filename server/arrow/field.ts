import { ArrowError } from './errors.js';

/** An Arrow field as plain data. `format` is its format string in the C Data Interface, such as `l` or `d:10,2`. */
export interface Field {
  name: string;
  format: string;
  nullable: boolean;
  children: Field[];
  metadata?: Readonly<Record<string, string>>;
}

/** How a field's values lie in its buffers, after the validity bitmap. */
export type Layout =
  | { kind: 'null' | 'bits' | 'bytes' | 'list' }
  | { kind: 'fixed'; width: number }
  /** `size` values of each child for one value of the parent: a struct, or a list of fixed size. */
  | { kind: 'group'; size: number };

const WIDTHS: readonly [RegExp, number][] = [
  [/^[cC]$/, 1],
  [/^[sS]$/, 2],
  [/^([iIf]|tdD)$/, 4],
  [/^([lLg]$|tt[un]$|ts[smun]:)/, 8],
  [/^(tin|d:\d+,\d+(,128)?)$/, 16],
];

const LAYOUTS = new Map<string, Layout>([
  ['n', { kind: 'null' }],
  ['b', { kind: 'bits' }],
  ['u', { kind: 'bytes' }],
  ['z', { kind: 'bytes' }],
  ['+l', { kind: 'list' }],
  ['+m', { kind: 'list' }],
  ['+s', { kind: 'group', size: 1 }],
]);

export function layoutOf({ format }: Field): Layout {
  if (format.startsWith('+w:')) return { kind: 'group', size: Number(format.slice(3)) };
  const known = LAYOUTS.get(format);
  if (known) return known;
  const width = WIDTHS.find(([pattern]) => pattern.test(format))?.[1];
  if (width === undefined) throw unsupportedFormat(format);
  LAYOUTS.set(format, { kind: 'fixed', width });
  return { kind: 'fixed', width };
}

export function unsupportedFormat(format: string): ArrowError {
  return new ArrowError('unsupported', `the Arrow type '${format}' cannot be sent. Cast it to another.`);
}

/** The precision and scale in a decimal's format. */
export function decimalDigits(format: string): { precision: number; scale: number } {
  const [precision = 0, scale = 0] = format.slice(2).split(',').map(Number);
  return { precision, scale };
}
