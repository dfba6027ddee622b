// The shape of suite that has `quality:`, each with a `target` and a list of `checks` such as `type: volume`.
import {
  type Bound,
  type Check,
  type CheckRule,
  FORMATS,
  type Measure,
  type Severity,
} from '../../bundle/operations/checks.js';
import { ALL } from '../bounds.js';
import { isTypeName } from '../schema.js';
import { between, bound, boundsOf, severityOf } from './assertion.js';
import { choices, type SuiteEntry } from './entry.js';

/** One rule that a check of the suite stands for. A check such as `statistical` stands for several. */
type RulePart = Pick<CheckRule, 'measure' | 'bounds'> & Partial<Pick<CheckRule, 'type' | 'line'>>;

interface CheckType {
  keys: string[];
  parts(check: SuiteEntry): RulePart[];
}

const STATISTICS = { mean: 'mean', min: 'min', max: 'max', sum: 'sum', stdev: 'stddev' } as const;
const VALIDITY_KEYS = ['acceptedValues', 'range', 'pattern', 'format', 'lengthBetween'];
const DURATION = /^P(\d+Y)?(\d+M)?(\d+W)?(\d+D)?(?:T(\d+H)?(\d+M)?(\d+(?:\.\d+)?S)?)?$/i;
const EMPTY = 'This check asks for nothing, and could never fail. Fill it in, or remove it.';
const DAY = 86_400;
const UNIT_SECONDS = [365 * DAY, 30 * DAY, 7 * DAY, DAY, 3600, 60, 1];

function ofShare(keys: string[], measure: (check: SuiteEntry) => Measure): CheckType {
  return {
    keys: [...keys, 'threshold'],
    parts: (check) => [{ measure: measure(check), bounds: check.get('threshold') ? boundsOf(check) : ALL }],
  };
}

const CONDITION = ofShare(['condition'], (check) => ({
  kind: 'condition',
  sql: check.require('condition').text(),
}));

const CHECK_TYPES: Readonly<Record<string, CheckType>> = {
  schema: { keys: ['columns', 'types'], parts: (check) => [{ measure: schemaOf(check), bounds: ALL }] },
  completeness: ofShare(['column'], (check) => ({ kind: 'completeness', column: columnOf(check) })),
  uniqueness: ofShare(['columns', 'column'], (check) => ({
    kind: 'uniqueness',
    columns: check.require('columns', 'column').names(),
  })),
  validity: ofShare(['column', ...VALIDITY_KEYS], validityOf),
  statistical: { keys: ['column', ...Object.keys(STATISTICS), 'quantiles'], parts: statisticsOf },
  volume: {
    keys: ['rowCount', 'columnCount'],
    parts: (check) =>
      someOf(check, ['rowCount', 'columnCount']).map(([kind, entry]) => bounded(entry, { kind })),
  },
  freshness: {
    keys: ['column', 'maxAge'],
    parts: (check) => [
      {
        measure: { kind: 'age', column: columnOf(check) },
        bounds: [{ operator: '<=', value: String(secondsOf(check.require('maxAge'))) }],
      },
    ],
  },
  referential: ofShare(['column', 'reference'], (check) => {
    const reference = check.require('reference').only(['asset', 'column']);
    const other = reference.require('asset').name();
    return { kind: 'reference', column: columnOf(check), other, otherColumn: columnOf(reference) };
  }),
  crossColumn: CONDITION,
  custom: CONDITION,
};

export function filterOf(check: SuiteEntry): Check['filter'] {
  const entry = check.get('filter');
  return entry && { sql: entry.text(), line: entry.line };
}

/** One item of `quality:`. */
export function readQuality(item: SuiteEntry): Check {
  const suite = item
    .called('A suite')
    .only(['suite', 'description', 'target', 'filter', 'severity', 'checks']);
  const severity = severityOf(suite.get('severity'), 'error');
  return {
    file: suite.file,
    line: (suite.get('target') ?? suite).line,
    name: suite.require('suite').name(),
    description: suite.get('description')?.text(),
    target: suite.get('target')?.name() ?? 'bundle',
    filter: filterOf(suite),
    rules: suite
      .require('checks')
      .items()
      .flatMap((check) => readCheck(check.called('A check'), severity)),
    tables: [],
  };
}

function readCheck(item: SuiteEntry, severity: Severity): CheckRule[] {
  const entry = item.require('type');
  const name = entry.text();
  const type = Object.hasOwn(CHECK_TYPES, name) ? CHECK_TYPES[name] : undefined;
  if (!type) return entry.fail(`There is no rule ${name}.${choices(name, Object.keys(CHECK_TYPES))}`);
  const check = item.called(name).only(['type', 'description', 'severity', 'escalate', ...type.keys]);
  const parts = type.parts(check);
  if (parts.length === 0) check.fail(EMPTY);
  return parts.map((part) => ({
    type: name,
    description: check.get('description')?.text(),
    line: check.line,
    severity: severityOf(check.get('severity'), severity),
    ...part,
    escalation: escalationOf(check.get('escalate'), part, type.keys.includes('threshold')),
  }));
}

function columnOf(check: SuiteEntry): string {
  return check.require('column').name();
}

/** Those of `keys` that the mapping has, which must be at least one. */
function someOf<Key extends string>(mapping: SuiteEntry, keys: readonly Key[]): [Key, SuiteEntry][] {
  const given = keys.filter((key) => mapping.get(key));
  if (given.length === 0) mapping.fail(`${mapping.key} needs at least one of ${keys.join(', ')}.`);
  return given.map((key) => [key, mapping.require(key)]);
}

function bounded(entry: SuiteEntry, measure: Measure, type = entry.key): RulePart {
  const keys = ['min', 'max', 'between'];
  someOf(entry.only(keys), keys);
  return { type, line: entry.line, measure, bounds: boundsOf(entry) };
}

function schemaOf(check: SuiteEntry): Measure {
  someOf(check, ['columns', 'types']);
  const columns = check.get('columns')?.only(['required', 'forbidden']);
  const types = (check.get('types')?.members() ?? []).map(([column, type]) => {
    if (!isTypeName(type.text()))
      type.fail(`${type.text()} is not a type. Use one such as string, integer, double or DECIMAL(10,2).`);
    return { column: column.name(), type: type.text() };
  });
  const names = (key: string): string[] => columns?.get(key)?.names() ?? [];
  const [required, forbidden] = [names('required'), names('forbidden')];
  if (required.length + forbidden.length + types.length === 0) check.fail(EMPTY);
  return { kind: 'schema', required, forbidden, types };
}

function validityOf(check: SuiteEntry): Measure {
  const given = Object.fromEntries(someOf(check, VALIDITY_KEYS));
  return {
    kind: 'validity',
    column: columnOf(check),
    accepted: given.acceptedValues?.items().flatMap((value) => (value.isNull ? [] : [value.text()])),
    range: given.range && rangeOf(given.range),
    length: given.lengthBetween && between(given.lengthBetween),
    pattern: given.pattern?.text(),
    format: given.format?.oneOf(FORMATS),
  };
}

function rangeOf(range: SuiteEntry): Bound[] {
  range.only(['min', 'max', 'strictMin', 'strictMax']);
  return someOf(range, ['min', 'max']).map(([key, entry]) =>
    key === 'min'
      ? bound(range.get('strictMin')?.flag() ? '>' : '>=', entry)
      : bound(range.get('strictMax')?.flag() ? '<' : '<=', entry),
  );
}

function statisticsOf(check: SuiteEntry): RulePart[] {
  const column = columnOf(check);
  const keys = [...(Object.keys(STATISTICS) as (keyof typeof STATISTICS)[]), 'quantiles' as const];
  return someOf(check, keys).flatMap(([key, entry]) =>
    key === 'quantiles'
      ? entry
          .members()
          .map(([share, bounds]) =>
            bounded(bounds, { kind: 'quantile', column, quantile: share.share() }, 'quantile'),
          )
      : [bounded(entry, { kind: STATISTICS[key], column })],
  );
}

function secondsOf(entry: SuiteEntry): number {
  const amounts = DURATION.exec(entry.text())?.slice(1) ?? [];
  if (!amounts.some(Boolean)) entry.fail(`${entry.key} must be an ISO 8601 duration, such as PT48H or P7D.`);
  return UNIT_SECONDS.reduce((sum, seconds, i) => sum + seconds * Number.parseFloat(amounts[i] ?? '0'), 0);
}

/** The threshold is a share, a fraction of the least row count, or how far past its age the data may be. */
function escalationOf(
  entry: SuiteEntry | undefined,
  part: RulePart,
  isShare: boolean,
): CheckRule['escalation'] {
  if (!entry) return undefined;
  const threshold = entry.only(['threshold', 'severity']).require('threshold').share();
  const severity = severityOf(entry.require('severity'), 'error');
  const least = part.bounds.find(({ operator }) => operator === '>=');
  const beyond = (operator: Bound['operator'], value: number): CheckRule['escalation'] => ({
    bounds: [{ operator, value: String(value) }],
    severity,
  });
  if (isShare) return beyond('>=', threshold);
  if (part.measure.kind === 'rowCount' && least) return beyond('>=', threshold * Number(least.value));
  if (part.measure.kind === 'age') return beyond('<=', (1 + threshold) * Number(part.bounds[0]?.value));
  return entry.fail('escalate needs a check that has a threshold, a least rowCount or a maxAge.');
}
