import { boundsText } from '../../checks/bounds.js';
import { ruleText } from '../../checks/result.js';
import type { InfoTable } from './table.js';

const TEXT = 'VARCHAR';

export const CHECK_TABLES = {
  // A row for each rule, in the words of its suite.
  checks: {
    columns: {
      name: TEXT,
      suite: TEXT,
      target: TEXT,
      filter: TEXT,
      rule: TEXT,
      expected: TEXT,
      severity: TEXT,
      description: TEXT,
    },
    rows: ({ snapshot }) =>
      snapshot.checks.flatMap((check) =>
        check.rules.map((rule) => [
          check.name,
          check.suite,
          rule.table ?? check.target,
          check.filter?.sql,
          ruleText(rule.type, rule.measure),
          boundsText(rule.bounds),
          rule.severity,
          rule.description ?? check.description,
        ]),
      ),
  },
} satisfies Record<string, InfoTable>;
