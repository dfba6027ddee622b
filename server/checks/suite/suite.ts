import type { Check } from '../../bundle/operations/checks.js';
import { named } from '../../sql/name.js';
import { readQuality } from './check-types.js';
import { SuiteEntry, suiteError } from './entry.js';
import { readRuleList } from './rule-lists.js';

export interface Suite {
  /** Their names are not tied to tables and columns yet. */
  checks: Check[];
  /** The suite's own name for its first table, which stands for the bundle unless a view or a pack has it. */
  mainTable?: string;
  /** The keys that tell other tools what to read, write and run. A suite does none of that here. */
  ignored: string[];
}

const OWN_KEYS = ['suite', 'checks', 'quality'];

/** Reads a suite of either shape, or of both. `file` is its name in messages. */
export function parseSuite(text: string, file: string): Suite {
  const root = SuiteEntry.parse(text, file);
  const keys = root.isMapping ? root.members().map(([, value]) => value.key) : [];
  if (!keys.includes('checks') && !keys.includes('quality'))
    root.fail('A suite needs a list under checks or under quality.');
  const ignored = keys.filter((key) => !OWN_KEYS.includes(key));
  const misplaced = ignored.find((key) => ['filter', 'target', 'severity', 'level', 'rules'].includes(key));
  if (misplaced) root.require(misplaced).fail(`${misplaced} belongs to one check. Move it there.`);

  const heading = root.get('suite');
  const suite = (heading?.isMapping ? heading.get('name') : heading)?.name();
  const [source] = (root.get('data_sources') ?? root.get('data_source'))?.items() ?? [];
  const mainTable = source?.get('table_name')?.name();
  const checks = [
    ...(root.get('checks')?.items() ?? []).map((item) => readRuleList(item, mainTable ?? 'bundle')),
    ...(root.get('quality')?.items() ?? []).map(readQuality),
  ];
  const twin = checks.find((check) => named(checks, check.name) !== check);
  if (twin) throw suiteError(file, twin.line, `There is already a check ${twin.name}. Choose another name.`);
  return { checks: checks.map((check) => ({ ...check, suite })), mainTable, ignored };
}
