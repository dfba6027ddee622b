// The shape of suite that has `checks:`, each with a `level` and a list of `rules` such as `is_complete: id`.
import type {
  Check,
  CheckRule,
  ColumnKind,
  Format,
  KeyKind,
  Measure,
  Severity,
} from '../../bundle/operations/checks.js';
import { ALL } from '../bounds.js';
import { BOUND_KEYS, boundsOf, severityOf } from './assertion.js';
import { filterOf } from './check-types.js';
import { choices, type SuiteEntry } from './entry.js';

interface RuleType {
  /** Its keys besides the assertion's. A rule that is given one value, or a list, takes that as the first. */
  keys: string[];
  measure(get: (key: string) => SuiteEntry): Measure;
  /** It measures a share, which must be 1 unless the rule says otherwise. */
  isShare?: boolean;
}

function ofColumn(kind: ColumnKind, isShare = false): RuleType {
  return { keys: ['column'], measure: (get) => ({ kind, column: get('column').name() }), isShare };
}

function ofKey(kind: KeyKind, isShare = false): RuleType {
  return { keys: ['columns'], measure: (get) => ({ kind, columns: get('columns').names() }), isShare };
}

function ofFormat(format: Format): RuleType {
  return {
    keys: ['column'],
    measure: (get) => ({ kind: 'validity', column: get('column').name(), format }),
    isShare: true,
  };
}

function ofCondition(key: string): RuleType {
  return { keys: [key], measure: (get) => ({ kind: 'condition', sql: get(key).text() }), isShare: true };
}

function ofTables(kind: 'rowCountMatch' | 'schemaMatch'): RuleType {
  return {
    keys: ['table_a', 'table_b'],
    measure: (get) => ({ kind, other: get('table_b').name() }),
    isShare: true,
  };
}

const RULE_TYPES: Readonly<Record<string, RuleType>> = {
  has_size: { keys: [], measure: () => ({ kind: 'rowCount' }) },
  has_column_count: { keys: [], measure: () => ({ kind: 'columnCount' }) },
  has_column: {
    keys: ['column'],
    measure: (get) => ({ kind: 'schema', required: get('column').names(), forbidden: [], types: [] }),
    isShare: true,
  },
  is_complete: ofColumn('completeness', true),
  has_completeness: ofColumn('completeness', true),
  is_unique: ofKey('uniqueness', true),
  is_primary_key: ofKey('primaryKey', true),
  has_uniqueness: ofKey('uniqueness', true),
  has_distinctness: ofKey('distinctness'),
  has_unique_value_ratio: ofKey('uniqueValueRatio'),
  has_min: ofColumn('min'),
  has_max: ofColumn('max'),
  has_mean: ofColumn('mean'),
  has_sum: ofColumn('sum'),
  has_stddev: ofColumn('stddev'),
  has_min_length: ofColumn('minLength'),
  has_max_length: ofColumn('maxLength'),
  has_approx_count_distinct: ofColumn('distinctCount'),
  has_approx_quantile: {
    keys: ['column', 'quantile'],
    measure: (get) => ({
      kind: 'quantile',
      column: get('column').name(),
      quantile: get('quantile').share(),
      approximate: true,
    }),
  },
  has_pattern: {
    keys: ['column', 'pattern'],
    measure: (get) => ({ kind: 'validity', column: get('column').name(), pattern: get('pattern').text() }),
    isShare: true,
  },
  contains_email: ofFormat('email'),
  contains_url: ofFormat('url'),
  contains_credit_card: ofFormat('credit_card'),
  contains_ssn: ofFormat('ssn'),
  satisfies: ofCondition('predicate'),
  custom_sql: ofCondition('expression'),
  has_correlation: {
    keys: ['column_a', 'column_b'],
    measure: (get) => ({ kind: 'correlation', columns: [get('column_a').name(), get('column_b').name()] }),
  },
  referential_integrity: {
    keys: ['child_column', 'child_table', 'parent_table', 'parent_column'],
    measure: (get) => ({
      kind: 'reference',
      column: get('child_column').name(),
      other: get('parent_table').name(),
      otherColumn: get('parent_column').name(),
    }),
    isShare: true,
  },
  row_count_match: ofTables('rowCountMatch'),
  schema_match: ofTables('schemaMatch'),
};

/** The other name that a key may go by. */
const SYNONYMS: Readonly<Record<string, string>> = { columns: 'column', predicate: 'expression' };

/** One item of `checks:`. `target` is the table of those that name none. */
export function readRuleList(item: SuiteEntry, target: string): Check {
  const check = item.called('A check').only(['name', 'level', 'description', 'target', 'filter', 'rules']);
  const severity = severityOf(check.get('level'), 'error');
  return {
    file: check.file,
    line: (check.get('target') ?? check).line,
    name: check.require('name').name(),
    description: check.get('description')?.text(),
    target: check.get('target')?.name() ?? target,
    filter: filterOf(check),
    rules: check
      .require('rules')
      .items()
      .map((rule) => readRule(rule.called('A rule'), severity)),
    tables: [],
  };
}

function readRule(item: SuiteEntry, severity: Severity): CheckRule {
  const [[, given] = [], [, stray] = []] = item.members();
  if (!given) return item.fail('A rule needs a type, such as is_complete.');
  const type = Object.hasOwn(RULE_TYPES, given.key) ? RULE_TYPES[given.key] : undefined;
  if (!type)
    return given.fail(`There is no rule ${given.key}.${choices(given.key, Object.keys(RULE_TYPES))}`);
  stray?.fail(`${stray.key} must be indented under ${given.key}, or begin a rule of its own.`);

  const { keys } = type;
  const mapping = given.isMapping
    ? given.only([
        ...keys,
        ...keys.flatMap((key) => SYNONYMS[key] ?? []),
        ...BOUND_KEYS,
        'name',
        'description',
      ])
    : undefined;
  const measure = type.measure((key) => {
    if (mapping) return mapping.require(key, SYNONYMS[key]);
    return key === keys[0] ? given : given.fail(`${given.key} needs ${keys.join(' and ')}.`);
  });
  const bounds = mapping ? boundsOf(mapping) : [];
  if (bounds.length === 0 && !type.isShare)
    given.fail(`${given.key} needs an assertion, such as gte: 1 or between: [1, 10].`);
  return {
    type: given.key,
    description: (mapping?.get('name') ?? mapping?.get('description'))?.text(),
    line: given.line,
    severity,
    table: (mapping?.get('child_table') ?? mapping?.get('table_a'))?.name(),
    measure,
    bounds: bounds.length > 0 ? bounds : ALL,
  };
}
