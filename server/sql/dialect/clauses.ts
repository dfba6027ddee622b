// What is translated above the level of an expression: the names of result columns, and a few clauses.
import { identifier } from '../quote.js';
import { joined, splitAt, textOf, type Unit, words } from './unit.js';

const AFTER_SELECT_LIST = words(
  'FROM WHERE GROUP HAVING WINDOW QUALIFY ORDER LIMIT OFFSET FETCH FOR USING INTO UNION INTERSECT EXCEPT ;',
);

/** `spelling` gives a unit as the user wrote it. */
export function translateClauses(units: Unit[], spelling: (unit: Unit) => string): Unit[] {
  return withColumnNames(
    withValuesNames(withAliasBeforeAt(units.map(withExclude).filter(isNeeded))),
    spelling,
  );
}

/** `* EXCEPT (a)`, which is told from the set operation by the star. */
function withExclude(unit: Unit, i: number, units: Unit[]): Unit {
  const isOfStar = unit.key === 'EXCEPT' && isStar(units[i - 1]) && units[i + 1]?.inner;
  return isOfStar ? { ...unit, key: 'EXCLUDE', text: 'EXCLUDE' } : unit;
}

/** The engine's semi and anti joins are all left ones, and do not say so. */
function isNeeded(unit: Unit, i: number, units: Unit[]): boolean {
  return unit.key !== 'LEFT' || !/^(SEMI|ANTI)$/.test(units[i + 1]?.key ?? '');
}

function isStar(unit: Unit | undefined): boolean {
  return unit?.key === '*' || Boolean(unit?.isName && unit.text.endsWith('*'));
}

/** The engine takes `t AS a AT (…)`, and `t AT (…) AS a` is as natural. */
function withAliasBeforeAt(units: Unit[]): Unit[] {
  for (let i = 0; i < units.length; i++) {
    if (units[i]?.key !== 'AT' || !units[i + 1]?.inner) continue;
    let end = units[i + 2]?.key === 'AS' ? i + 3 : i + 2;
    if (units[end++]?.kind !== 'trailer') continue;
    if (units[end]?.inner) end++;
    const moved = [...units.slice(i + 2, end), ...units.slice(i, i + 2)];
    for (const unit of moved) units[i++] = { ...unit, gap: ' ' };
  }
  return units;
}

/** Stands around a tag's name in `AT (…)`. The planner takes it out, so the engine never calls it. */
export const TAG_MARK = '__fc_tag';

/** The engine's `AT (…)` takes only a version or a time, so `TAG => x` is passed as a version that has a mark. */
export function withTagAsVersion(units: Unit[]): Unit[] {
  const [unit, arrow, ...name] = units;
  if (unit?.key !== 'TAG' || arrow?.key !== '=>' || name.length === 0) return units;
  return [joined(units, `VERSION => ${TAG_MARK}(${textOf(name)})`)];
}

/** The columns of VALUES are column1, column2 and so on. */
function withValuesNames(units: Unit[]): Unit[] {
  const width = splitAt(units[1]?.inner ?? [], ',').filter((run) => run.length > 0).length;
  if (units[0]?.key !== 'VALUES' || width === 0) return units;
  let end = 2;
  while (units[end]?.key === ',' && units[end + 1]?.inner) end += 2;
  const rows = units.slice(0, end);
  const names = Array.from({ length: width }, (_, i) => `column${i + 1}`);
  const query = joined(rows, `SELECT * FROM (${textOf(rows)}) AS valueslist(${names.join(', ')})`);
  return [query, ...units.slice(end)];
}

/** Names each result column that has no name as it was written, and not as it was translated. */
function withColumnNames(units: Unit[], spelling: (unit: Unit) => string): Unit[] {
  /** Where the item of a select list that we are in began. */
  let start: number | undefined;
  for (let i = 0; i <= units.length; i++) {
    const key = units[i]?.key ?? '';
    const isComparison = key === 'FROM' && units[i - 1]?.key === 'DISTINCT';
    const endsList =
      i === units.length || (AFTER_SELECT_LIST.has(key) && units[i - 1]?.key !== 'AS' && !isComparison);
    if (start !== undefined && (endsList || key === ',')) {
      const item = units.slice(start, i);
      const last = item.at(-1);
      const name = last && needsName(item) ? spelling(joined(item)) : undefined;
      // COLUMNS(…) stands for several columns, each with a name of its own.
      if (last && name && !/\bcolumns ?\(/i.test(name))
        units[i - 1] = { ...last, text: `${last.text} AS ${identifier(name)} ` };
      start = endsList ? undefined : i + 1;
    }
    const isModifier = start === i && units[i]?.kind === 'keyword' && key !== 'NOT';
    if (key === 'SELECT' || isModifier) start = i + 1;
  }
  return units;
}

function needsName(item: Unit[]): boolean {
  const [first, second] = item;
  const [previous, last] = [item.at(-2), item.at(-1)];
  if (last?.kind !== 'operand' || isStar(first) || first?.key === '#' || second?.key === ':') return false;
  if (!previous) return !last.isName;
  if (previous.kind === 'trailer') return previous.key === 'ZONE' || previous.key === 'ESCAPE';
  return previous.key !== 'AS';
}
