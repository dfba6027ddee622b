import { FlightcaseError } from '../../connectors/error.js';
import type { Rule, Step, View } from '../bundle/model.js';
import type { Snapshot } from '../bundle/snapshot.js';
import type { Database } from '../executor/database.js';
import { checkExpression, checkQuery } from '../language/stored-sql.js';
import type { ParseContext } from '../language/syntax-tree.js';

/** For each engine, since the gate also creates there the macros that the SQL calls. */
const passedIn = new WeakMap<Database, WeakSet<Step | Rule | View>>();

/** The expressions of a rule. */
export function ruleExpressions({
  assignments = [],
  condition,
}: Pick<Rule, 'assignments' | 'condition'>): string[] {
  return [...assignments.map(({ sql }) => sql), ...(condition === undefined ? [] : [condition])];
}

/** Puts all SQL that a snapshot stores through the gate. No SQL is built from a snapshot before this. */
export async function checkStoredSql(snapshot: Snapshot, context: ParseContext): Promise<void> {
  const passed = passedIn.get(context.database) ?? new WeakSet();
  passedIn.set(context.database, passed);
  for (const owner of [...snapshot.steps, ...snapshot.rules, ...snapshot.views]) {
    if (passed.has(owner)) continue;
    try {
      await checkOne(owner, context);
    } catch (cause) {
      if (!(cause instanceof FlightcaseError) || !['denied', 'invalid'].includes(cause.code)) throw cause;
      throw new FlightcaseError('denied', `The bundle holds SQL that may not run. ${cause.message}`, {
        cause,
      });
    }
    passed.add(owner);
  }
}

async function checkOne(owner: Step | Rule | View, context: ParseContext): Promise<void> {
  if ('uses' in owner)
    await checkQuery(
      owner.sql,
      owner.uses.map(({ name }) => name),
      context,
    );
  else if (!('kind' in owner)) for (const sql of ruleExpressions(owner)) await checkExpression(sql, context);
  else if (owner.kind === 'query') await checkQuery(owner.sql, [], context);
  else await checkExpression(owner.sql, context);
}
