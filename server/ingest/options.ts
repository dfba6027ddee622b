// The options of a file, validated once. Each accepts its natural forms, since a value may come from
// SQL, from the library, or from a connector that has only text.

import { FlightcaseError, suggestion } from '../../connectors/error.js';
import type { Options, OptionValue } from '../sql/options.js';
import { readColumnTypes } from './column-types.js';
import { FILE_FORMATS, formatNamed } from './formats.js';
import type { ReadOptions, Sample } from './read-options.js';
import { plainFormat } from './typing/date-format.js';

export const FORMATS: readonly string[] = FILE_FORMATS.map(({ name }) => name);

const SAMPLE_METHODS: readonly Sample['method'][] = ['reservoir', 'bernoulli', 'system'];

/** A value that its option does not take. `checkOptions` words the error, since it knows the option's name. */
class WrongValue extends Error {
  /** `expected` follows "must be". */
  constructor(readonly expected: string) {
    super(`Expected ${expected}.`);
  }
}

function expected(what: string): never {
  throw new WrongValue(what);
}

function text(value: OptionValue): string {
  return typeof value === 'object' ? expected('text') : String(value);
}

function oneOf<T extends string>(value: OptionValue, choices: readonly T[]): T {
  const choice = text(value).trim().toLowerCase();
  return choices.find((known) => known === choice) ?? expected(`one of ${choices.join(', ')}`);
}

function flag(value: OptionValue): boolean {
  const word = String(value).trim().toLowerCase();
  if (['true', 'yes', '1'].includes(word)) return true;
  return ['false', 'no', '0'].includes(word) ? false : expected('true or false');
}

function count(value: OptionValue): number {
  return /^\s*\d{1,15}\s*$/.test(String(value)) ? Number(value) : expected('a whole number');
}

function list(value: OptionValue): string[] {
  if (Array.isArray(value)) return value.map(text);
  if (typeof value === 'object') return expected('a list, or text with commas between its items');
  return String(value)
    .split(',')
    .map((item) => item.trim());
}

function format(value: OptionValue): string | undefined {
  const name = text(value).trim().toLowerCase();
  return name === 'auto' ? undefined : (formatNamed(name)?.name ?? oneOf(value, FORMATS));
}

function delimiter(value: OptionValue): string {
  const mark = /^(\\t|tab)$/i.test(text(value)) ? '\t' : text(value);
  const isUsable = mark !== '' && Buffer.byteLength(mark) <= 4 && !/["\r\n\0]/.test(mark);
  return isUsable ? mark : expected('1 to 4 bytes of text, without a quote or a line break');
}

function thousands(value: OptionValue): string {
  return /^[,.'’ _\u00a0\u202f]?$/.test(text(value)) ? text(value) : expected(`one of , . ' _ or a space`);
}

function dateFormat(value: OptionValue): string {
  return /%-?[a-zA-Z]/.test(text(value))
    ? plainFormat(text(value))
    : expected(`a pattern such as '%d/%m/%Y'`);
}

function sample(value: OptionValue): Sample {
  const isMapping = typeof value === 'object' && !Array.isArray(value);
  const { size, method, ...rest } = isMapping ? (value as Options) : { size: value, method: undefined };
  const [, rows, percent] = /^\s*(?:(\d{1,15})|(\d+(?:\.\d+)?)\s*%)\s*$/.exec(String(size)) ?? [];
  if (Object.keys(rest).length > 0 || !(rows || Number(percent) <= 100)) {
    expected(`a number of rows, a share such as '10%', or {size: 1000, method: 'reservoir'}`);
  }
  const chosen = method ? oneOf(method, SAMPLE_METHODS) : rows ? 'reservoir' : 'bernoulli';
  if (rows && chosen !== 'reservoir') expected(`a share such as '10%' for the method ${chosen}`);
  return { size: Number(rows ?? percent), unit: rows ? 'rows' : 'percent', method: chosen };
}

const PARSERS: { [Name in keyof Required<ReadOptions>]: (value: OptionValue) => ReadOptions[Name] } = {
  format,
  delimiter,
  header: flag,
  skip_rows: count,
  encoding: (value: OptionValue) => text(value).trim(),
  thousands,
  decimal_separator: (value: OptionValue) => oneOf(value, ['.', ','] as const),
  date_format: dateFormat,
  null_values: list,
  column_names: list,
  columns: readColumnTypes,
  all_text: flag,
  sheet: (value: OptionValue) => (typeof value === 'number' ? count(value) : text(value)),
  sample,
  on_error: (value: OptionValue) => oneOf(value, ['fail', 'skip'] as const),
  json_record_path: text,
  json_sep: text,
  json_meta: (value: OptionValue) => list(value).filter(Boolean),
};

export const OPTION_NAMES: readonly string[] = Object.keys(PARSERS);

/** Refuses options that no file could be read with. An option whose value is NULL counts as not given. */
export function checkOptions(options: Options): ReadOptions {
  const checked: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    if (!OPTION_NAMES.includes(name)) {
      const cure = suggestion(name, OPTION_NAMES) || ` The options are ${OPTION_NAMES.join(', ')}.`;
      throw new FlightcaseError('invalid', `There is no file option ${name}.${cure}`);
    }
    if (value === null || value === undefined) continue;
    try {
      checked[name] = PARSERS[name as keyof ReadOptions](value);
    } catch (error) {
      if (!(error instanceof WrongValue)) throw error;
      const given = JSON.stringify(value, (_, part) => (typeof part === 'bigint' ? String(part) : part));
      throw new FlightcaseError('invalid', `The option ${name} must be ${error.expected}, not ${given}.`);
    }
  }
  const read: ReadOptions = checked;
  if (read.columns && read.column_names) {
    throw new FlightcaseError('invalid', 'Give either the option columns or column_names, not both.');
  }
  if (read.thousands && read.thousands === read.decimal_separator) {
    throw new FlightcaseError('invalid', 'The options thousands and decimal_separator must differ.');
  }
  return read;
}
