// The calls that are rewritten as text, since a macro cannot aggregate, take any number of arguments, or name things.
import { FlightcaseError } from '../../../connectors/error.js';
import { identifier, literal } from '../quote.js';
import { typeOfArrowName } from './arrow-types.js';
import { translateCast } from './casts.js';
import { hasMacro, macroCall } from './macros.js';
import { joined, splitAt, stringValue, textOf, type Unit, wholeValue } from './unit.js';

/** A call of a function as the user wrote it, before translation. */
export interface WrittenCall {
  name: Unit;
  /** What stands between its brackets. */
  inner: Unit[];
  /** Its WITHIN GROUP, FILTER and OVER. */
  tail?: Unit[];
}

/** Gives the call's new text, or nothing to let a macro or the engine have it. */
type Rule = (args: Unit[], call: WrittenCall) => string | Unit | undefined;

const RENAMED = new Map(
  Object.entries({
    approx_median: 'median',
    array_element: 'list_extract',
    array_join: 'array_to_string',
    array_max: 'list_max',
    array_min: 'list_min',
    arrays_overlap: 'list_has_any',
    btrim: 'trim',
    covar: 'covar_samp',
    current_time: 'get_current_time',
    current_timestamp: 'now',
    get_field: 'struct_extract',
    list_join: 'array_to_string',
    list_to_string: 'array_to_string',
    make_array: 'list_value',
    make_list: 'list_value',
    nvl: 'coalesce',
    rand: 'random',
    regexp_like: 'regexp_matches',
    string_to_list: 'string_split',
    var: 'var_samp',
    var_population: 'var_pop',
    var_sample: 'var_samp',
  }),
);

/** The engine's spelling of each part of a date format that it spells differently. */
const FORMAT_PARTS: Readonly<Record<string, string>> = {
  '%F': '%Y-%m-%d',
  '%T': '%H:%M:%S',
  '%D': '%m/%d/%y',
  '%R': '%H:%M',
  '%r': '%I:%M:%S %p',
  '%e': '%-d',
  '%h': '%b',
  '%f': '%n',
  '%3f': '%g',
  '%6f': '%f',
  '%9f': '%n',
  '%.f': '.%f',
  '%.3f': '.%g',
  '%.6f': '.%f',
  '%.9f': '.%n',
  '%:z': '%z',
  '%#z': '%z',
};

const list = (args: readonly Unit[]): string => args.map(({ text }) => text).join(', ');

/** The argument, changed if it is a string that is written out. */
function respelled(arg: Unit, change: (value: string) => string): Unit {
  const value = stringValue(arg);
  return value === undefined ? arg : joined([arg], literal(change(value)));
}

const dateFormat = (arg: Unit): Unit =>
  respelled(arg, (format) => format.replace(/%[.:#]?\d?./g, (part) => FORMAT_PARTS[part] ?? part));

const formatted: Rule = ([value, format, extra]) =>
  value && format && !extra ? macroCall('to_char', [value, dateFormat(format)]) : undefined;

/** A call such as `to_date(text, format, …)`, which tries each format in turn. */
const parsed =
  (macro: string): Rule =>
  ([text, ...formats]) => {
    if (!text || formats.length === 0) return undefined;
    const all = joined(formats, `[${list(formats.map(dateFormat))}]`);
    return macroCall(macro, [macroCall('parse_time', [text, all])]);
  };

/** The engine takes only 32 bits at this position, and whole numbers in files have 64. */
const narrowed =
  (position: number): Rule =>
  (args, { name }) => {
    const arg = args[position];
    if (!arg || arg.literal) return undefined;
    const all = args.with(position, joined([arg], `CAST(${arg.text} AS INTEGER)`));
    const macro = name.text.toLowerCase();
    return hasMacro(macro, all.length) ? macroCall(macro, all) : `${name.text}(${list(all)})`;
  };

/** The engine cannot tell which kind of time a string is. */
const ofTimestamp: Rule = ([part, time, extra], { name }) =>
  part && time && !extra && stringValue(time) !== undefined
    ? `${name.text}(${part.text}, ${macroCall('cast_timestamp', [time]).text})`
    : undefined;

const cast =
  (verb: 'CAST' | 'TRY_CAST'): Rule =>
  (_, { inner }) => {
    const [value, type, extra] = splitAt(inner, 'AS');
    return value?.length && type && !extra ? translateCast(verb, joined(value), textOf(type)) : undefined;
  };

const arrowCast =
  (verb: 'CAST' | 'TRY_CAST'): Rule =>
  ([value, name]) => {
    const type = typeOfArrowName(stringValue(name) ?? '');
    if (!value || !type) return undefined;
    return translateCast(verb, value, type) ?? `${verb}(${value.text} AS ${type})`;
  };

/** From a position before the first, DataFusion counts on, where the engine counts from the end. */
const substring: Rule = (_, { inner }) => {
  const args = splitAt(inner, ',', 'FROM', 'FOR').map((run) => joined(run));
  const keys = inner.map(({ key }) => key).filter((key) => key === 'FROM' || key === 'FOR');
  const isPlain = keys[0] === 'FOR' || (wholeValue(args[1]) ?? 0) > 0;
  return isPlain || !hasMacro('substring_from', args.length) ? undefined : macroCall('substring_from', args);
};

/** Without OVER, these are aggregates. */
const endValue =
  (aggregate: string): Rule =>
  (_, { inner, tail }) =>
    tail?.some(({ key }) => key === 'OVER') ? undefined : `${aggregate}(${textOf(inner)})`;

/** The groups of the first match, or without groups the match itself. The engine must be told each group's number. */
const firstMatch: Rule = ([text, pattern, flags], { name }) => {
  const [written, options] = [stringValue(pattern), flags ? stringValue(flags) : ''];
  if (!text || written === undefined || options === undefined)
    throw new FlightcaseError('invalid', `${name.text} needs its pattern and flags written out, as strings.`);
  const groups =
    written.match(/\\.|\[\^?\]?(?:\\.|[^\]\\])*\]?|\(\?[^P<]|\(/gs)?.filter((part) => part === '(') ?? [];
  const numbers = groups.length > 0 ? groups.slice(0, 10).map((_, i) => i + 1) : [0];
  const given = `__fc_once, ${literal(written)}`;
  const parts = numbers.map((number) => `regexp_extract(${given}, ${number}, ${literal(options)})`);
  const match = `CASE WHEN regexp_matches(${given}, ${literal(options)}) THEN [${parts.join(', ')}] END`;
  return `list_transform([${text.text}], lambda __fc_once: ${match})[1]`;
};

const sorted: Rule = ([items, direction, nulls]) =>
  items && !nulls ? `list_sort(${items.text}, ${direction?.text ?? "'ASC'"}, 'NULLS FIRST')` : undefined;

const struct = (members: [name: string, value: Unit][]): string =>
  `{${members.map(([name, value]) => `${identifier(name)}: ${value.text}`).join(', ')}}`;

const RULES = new Map<string, Rule>(
  Object.entries<Rule>({
    // The engine's own estimate is off by a tenth even for a few values.
    approx_distinct: (_, { inner }) => `count(DISTINCT ${textOf(inner)})`,
    approx_percentile_cont: (args, { tail }) =>
      tail?.[0]?.key === 'WITHIN'
        ? `percentile_cont(${list(args.slice(0, 1))})`
        : `quantile_cont(${list(args.slice(0, 2))})`,
    array_sort: sorted,
    arrow_cast: arrowCast('CAST'),
    arrow_try_cast: arrowCast('TRY_CAST'),
    cast: cast('CAST'),
    chr: narrowed(0),
    date_format: formatted,
    date_part: ofTimestamp,
    date_trunc: ofTimestamp,
    factorial: narrowed(0),
    first_value: endValue('first'),
    last_value: endValue('last'),
    list_sort: sorted,
    lpad: narrowed(1),
    named_struct(args) {
      const names = args.filter((_, i) => i % 2 === 0).map(stringValue);
      if (args.length !== 2 * names.length || names.includes(undefined)) return undefined;
      return struct(names.map((name, i) => [name as string, args[2 * i + 1] as Unit]));
    },
    overlay(_, { inner }) {
      const args = splitAt(inner, ',', 'PLACING', 'FROM', 'FOR').map((run) => joined(run));
      return hasMacro('overlay', args.length) ? macroCall('overlay', args) : undefined;
    },
    regexp_match: firstMatch,
    regexp_replace([text, pattern, replacement, ...flags]) {
      if (!text || !pattern || !replacement) return undefined;
      const groups = respelled(replacement, (value) =>
        value.replace(/\$(?:\$|(\d)|\{(\d)\})/g, (_, bare, braced) =>
          (bare ?? braced) ? `\\${bare ?? braced}` : '$',
        ),
      );
      return `regexp_replace(${list([text, pattern, groups, ...flags])})`;
    },
    round: narrowed(1),
    rpad: narrowed(1),
    struct(_, { inner }) {
      // STRUCT(a INT) is a type.
      if (inner.some(({ kind }, i) => kind === 'trailer' && inner[i - 1]?.key !== 'AS')) return undefined;
      const members = splitAt(inner, ',').map((run, i): [string, Unit] => {
        const [value = [], [name] = []] = splitAt(run, 'AS');
        return [name?.text.replace(/^"|"$/g, '').replaceAll('""', '"') ?? `c${i}`, joined(value)];
      });
      return struct(members);
    },
    substr: substring,
    substring,
    to_char: formatted,
    to_date: parsed('to_date'),
    to_time: parsed('to_time'),
    to_timestamp: parsed('to_timestamp'),
    to_timestamp_micros: parsed('to_timestamp_micros'),
    to_timestamp_millis: parsed('to_timestamp_millis'),
    to_timestamp_nanos: parsed('to_timestamp_nanos'),
    to_timestamp_seconds: parsed('to_timestamp_seconds'),
    to_unixtime: parsed('to_unixtime'),
    trunc: narrowed(1),
    try_cast: cast('TRY_CAST'),
  }),
);

/** The call without its tail, or undefined if it goes to the engine as it is. */
export function translateCall(call: WrittenCall): Unit | undefined {
  const name = call.name.text.toLowerCase();
  const whole = [call.name, ...call.inner];
  const renamed = RENAMED.get(name);
  if (renamed) return joined(whole, `${renamed}(${textOf(call.inner)})`);
  const args = splitAt(call.inner, ',').map((run) => joined(run));
  const result =
    RULES.get(name)?.(args, call) ?? (hasMacro(name, args.length) ? macroCall(name, args) : undefined);
  if (result === undefined) return undefined;
  const { text, load } = typeof result === 'string' ? joined(whole, result) : result;
  return { ...joined(whole, text), load };
}
