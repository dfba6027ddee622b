import { FlightcaseError } from '../../connectors/error.js';
import type { Rule, Step, View } from '../bundle/model.js';
import { allNeeds, checkExpression, checkQuery, type Needs } from './stored-sql.js';
import type { ParseContext } from './syntax-tree.js';

/** A part of a snapshot that holds SQL. */
export type SqlOwner = Step | Rule | View;

/** The expressions of a rule. */
export function ruleExpressions({
  assignments = [],
  condition,
}: Pick<Rule, 'assignments' | 'condition'>): string[] {
  return [...assignments.map(({ sql }) => sql), ...(condition === undefined ? [] : [condition])];
}

/** Puts the SQL of a step, rule or view through the gate, and tells what it needs. */
export async function checkStoredSql(owner: SqlOwner, context: ParseContext): Promise<Needs> {
  try {
    return await needsOf(owner, context);
  } catch (cause) {
    if (!(cause instanceof FlightcaseError) || !['denied', 'invalid'].includes(cause.code)) throw cause;
    throw new FlightcaseError('denied', `The bundle holds SQL that may not run. ${cause.message}`, { cause });
  }
}

async function needsOf(owner: SqlOwner, context: ParseContext): Promise<Needs> {
  if ('uses' in owner) {
    const views = owner.uses.map(({ name }) => name);
    return checkQuery(owner.sql, views, context);
  }
  if ('kind' in owner)
    return owner.kind === 'query' ? checkQuery(owner.sql, [], context) : checkExpression(owner.sql, context);
  const needs: Needs[] = [];
  for (const sql of ruleExpressions(owner)) needs.push(await checkExpression(sql, context));
  return allNeeds(needs);
}
