import { editText, stepText } from '../bundle/describe.js';
import type { Plugin } from '../bundle/operations/plugins.js';
import { liveSteps, type Snapshot } from '../bundle/snapshot.js';
import { callsIn } from '../language/calls.js';
import { ruleExpressions } from '../language/snapshot-gate.js';

const known = new WeakMap<Snapshot, Map<string, string>>();

/** The stored functions that a snapshot's views call, on every platform. */
export function functionsOfViews({ views, plugins }: Snapshot): Plugin[] {
  const names = new Set(views.flatMap(({ sql }) => callsIn(sql).map(({ name }) => name)));
  return plugins.filter(({ role, name }) => role === 'function' && names.has(name));
}

/** Each `ns.name` that a snapshot's stored SQL calls, with words for the first thing that calls it. */
export function storedCalls(snapshot: Snapshot): ReadonlyMap<string, string> {
  const calls = known.get(snapshot) ?? new Map<string, string>();
  if (known.has(snapshot)) return calls;
  const note = (sql: string, user: () => string): void => {
    for (const { name } of callsIn(sql)) if (!calls.has(name)) calls.set(name, user());
  };
  for (const step of liveSteps(snapshot)) note(step.sql, () => stepText(snapshot, step));
  for (const rule of snapshot.rules)
    for (const sql of ruleExpressions(rule)) note(sql, () => `ALWAYS ${editText(rule)}`);
  for (const view of snapshot.views) note(view.sql, () => `the view ${view.name}`);
  for (const { name, filter, rules } of snapshot.checks) {
    const conditions = rules.flatMap(({ measure }) => (measure.kind === 'condition' ? [measure] : []));
    for (const { sql } of filter ? [filter, ...conditions] : conditions) note(sql, () => `the check ${name}`);
  }
  known.set(snapshot, calls);
  return calls;
}
