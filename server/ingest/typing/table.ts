// Turns text cells into typed Parquet, with types that hold for the whole file.
//
// A sample gives each column a reading. The engine then converts every row in one pass, and stops at a
// cell that its column's reading does not take. Only then is the file searched for such cells. They are
// observed as the sample was, which widens the readings, and the conversion runs again.

import { readRows } from '../../arrow/values.js';
import { faultOf } from '../../engine/errors.js';
import { identifier } from '../../sql/quote.js';
import { formatType } from '../../sql/type.js';
import type { Intake } from '../intake.js';
import { leftOut, listed, SKIP_CURE, shown, Tally } from '../wording.js';
import { type Habits, isAmong, shortcutOf, TEXT, unpadded, unpaddedSql, when } from './candidate.js';
import type { Cell, Cells } from './cells.js';
import { Column, type ColumnReading, converted, isMisfit } from './column.js';
import { headings } from './names.js';

const MISFIT = 'A cell does not fit its column';
/** How many misfits the first search observes before it tries the wider readings. Later ones go further. */
const FIRST_PATIENCE = 5000;

interface Output {
  name: string;
  /** The position in the source. */
  index: number;
  /** SQL for the cell, or for the finished value when there is no `column` to type it. */
  source: string;
  column?: Column;
  isOptional?: boolean;
}

interface Planned extends Output {
  column: Column;
  reading: ColumnReading;
}

/**
 * The engine hashes a term of a select list by XOR, so a column that is named an even number of times drops out,
 * and each such term is compared with every other. This sets it apart by a constant, which the optimizer removes.
 */
function apart(term: string, index: number): string {
  return when(`${index} IS NOT NULL`, term);
}

class Table {
  readonly #outputs: Output[];
  readonly #nulls: ReadonlySet<string>;
  /** The rows that on_error = 'skip' leaves out, once it is known that there are some. */
  #skipped: Tally | undefined;

  constructor(
    private readonly cells: Cells,
    private readonly intake: Intake,
  ) {
    intake.checkWidth(cells.columns.length);
    this.#nulls = new Set(intake.options.null_values?.map(unpadded));
    this.#outputs = this.#plan();
    for (const row of cells.sample) {
      for (const { column, index } of this.#outputs) this.#observe(column, row[index] ?? null);
    }
  }

  #plan(): Output[] {
    const { cells, intake } = this;
    const { options, context } = intake;
    // The options need not name a column that only a trailing separator made.
    const needed = cells.columns.filter((source) => !source.isOptional).length;
    const named =
      (options.column_names ?? options.columns)?.length === needed ? needed : Number.POSITIVE_INFINITY;
    const order = [...cells.columns.keys()].filter((i) => named !== needed || !cells.columns[i]?.isOptional);
    const found = headings(
      order.map((i) => cells.columns[i]?.name ?? ''),
      intake,
    );
    const byIndex = new Map(order.map((index, i) => [index, found[i]]));
    return cells.columns.map(({ text, value, mark, isQuoted, isOptional }, index) => {
      const { name, declared: given } = byIndex.get(index) ?? { name: `column_${index + 1}` };
      const isText = options.all_text || (value === undefined && context.isText?.(name));
      const declared = given ?? (isText && !isOptional ? TEXT : undefined);
      if (value !== undefined && !declared) return { name, index, source: value };
      const source = this.#nulls.size ? when(`NOT ${isAmong(unpaddedSql(text), this.#nulls)}`, text) : text;
      const column = new Column(`c${index}`, {
        options,
        declared,
        mark,
        isQuoted,
        delimiter: cells.delimiter,
      });
      return { name, index, source, column, isOptional: isOptional && !given };
    });
  }

  #observe(column: Column | undefined, cell: Cell): void {
    if (cell !== null && !this.#nulls.has(unpadded(cell))) column?.observe(cell);
  }

  #readings(): Planned[] {
    const all = this.#outputs.map(({ column }) => column?.habits() ?? {});
    const agreed = (key: keyof Habits): string | undefined => {
      const seen = new Set(all.flatMap((habits) => habits[key] ?? []));
      return seen.size === 1 ? [...seen][0] : undefined;
    };
    const habits = { decimalMark: agreed('decimalMark'), dateOrder: agreed('dateOrder') };
    return this.#outputs.flatMap(({ column, ...output }) =>
      column ? [{ ...output, column, reading: column.reading(habits) }] : [],
    );
  }

  #from(plan: readonly Planned[], place = 'NULL'): string {
    const terms = this.#outputs.map(({ source, index }) => `${source} AS c${index}`);
    const casts = plan.flatMap(({ column, reading: { shortcut } }) =>
      shortcut ? `, ${shortcut.value} AS ${shortcutOf(column.cell)}` : [],
    );
    return `(SELECT *${casts.join('')} FROM (SELECT ${terms.join(', ')}, ${place} AS place FROM ${this.cells.from}))`;
  }

  #query(plan: readonly Planned[]): string {
    const readings = new Map(plan.map(({ index, reading }) => [index, reading]));
    const failure = `error('${MISFIT}')`;
    const select: string[] = [];
    const conditions = ['true'];
    for (const { name, index, column, isOptional } of this.#outputs) {
      const reading = readings.get(index);
      if (!reading || reading.isSure) {
        select.push(`c${index} AS ${identifier(name)}`);
      } else if (isOptional && column?.isEmpty) {
        conditions.push(`CASE WHEN ${isMisfit(`c${index}`, reading)} THEN ${failure} ELSE true END`);
      } else if (this.#skipped && column?.rules.declared) {
        conditions.push(`NOT (${isMisfit(`c${index}`, reading)})`);
        select.push(`${apart(converted(`c${index}`, reading), index)} AS ${identifier(name)}`);
      } else {
        const value = converted(`c${index}`, reading, when(`NOT ${reading.isMissing}`, failure));
        select.push(`${apart(value, index)} AS ${identifier(name)}`);
      }
    }
    return `SELECT ${select.join(', ')} FROM ${this.#from(plan)} WHERE ${conditions.join(' AND ')}`;
  }

  async write(): Promise<string> {
    for (let patience = FIRST_PATIENCE; ; patience *= 4) {
      const plan = this.#readings();
      try {
        const path = await this.intake.write(this.#query(plan));
        this.#report(plan);
        return path;
      } catch (error) {
        if (faultOf(error)?.raised !== MISFIT) throw error;
      }
      await this.#search(plan, patience);
    }
  }

  /** Observes misfits until a reading changes. If none does, the misfits are final, and are dealt with. */
  async #search(plan: readonly Planned[], patience: number): Promise<void> {
    const open = plan.filter(({ reading }) => !reading.isSure);
    const hasChanged = (): boolean =>
      JSON.stringify(this.#readings().map(({ reading }) => reading)) !== before;
    const before = JSON.stringify(plan.map(({ reading }) => reading));
    const first = new Map<Planned, [cell: string, place: string]>();
    const rows = new Tally(this.cells.place.noun);
    let nextLook = patience;
    let seen = 0;
    for await (const [place, ...cells] of this.#misfits(open)) {
      let isBad = false;
      for (const [i, planned] of open.entries()) {
        const cell = cells[i] ?? null;
        if (cell === null) continue;
        seen++;
        planned.column.observe(cell);
        if (!first.has(planned)) first.set(planned, [cell, String(place)]);
        isBad ||= planned.column.rules.declared !== undefined;
      }
      if (isBad) rows.add(String(place));
      if (seen < nextLook) continue;
      if (hasChanged()) return;
      if (this.intake.options.on_error !== 'skip') break;
      nextLook += patience;
    }
    if (!hasChanged()) this.#settle(first, rows);
  }

  /** Each row with a misfit: its place, then for each column the cell if it is one. */
  async *#misfits(open: readonly Planned[]): AsyncGenerator<Cell[]> {
    const { database, signal } = this.intake.context;
    const terms = open.map(
      ({ reading, index }) =>
        `${apart(when(isMisfit(`c${index}`, reading), `c${index}`), index)} AS m${index}`,
    );
    const any = `coalesce(${open.map(({ index }) => `m${index}`).join(', ')})`;
    const marked = `SELECT CAST(place AS VARCHAR), ${terms.join(', ')} FROM ${this.#from(open, this.cells.place.number)}`;
    const rows = await database.stream(`FROM (${marked}) WHERE ${any} IS NOT NULL`, { signal });
    for await (const frame of rows) yield* readRows(rows.fields, frame) as Cell[][];
  }

  #settle(first: ReadonlyMap<Planned, [cell: string, place: string]>, rows: Tally): void {
    const inferred = [...first].filter(([{ column }]) => !column.rules.declared);
    for (const [{ column }, [cell]] of inferred) column.ruleOut(cell);
    if (inferred.length > 0) return;
    const [bad] = first;
    if (!bad) throw this.intake.refusal('it changed while it was being read. Try again.');
    if (!this.cells.place.number) throw new Irregular();
    this.#skipped = rows;
    if (this.intake.options.on_error === 'skip') return;
    const [{ name, column }, [cell, place]] = bad;
    const type = formatType(column.rules.declared ?? TEXT);
    throw this.intake.refusal(
      `${shown(cell)} in column ${shown(name)} does not fit the type ${type}. Correct it, ${/^(DATE|TIME)/.test(type) ? 'set date_format' : 'change columns'}, ${SKIP_CURE}`,
      `${this.cells.place.noun} ${place}`,
    );
  }

  #report(plan: readonly Planned[]): void {
    const { intake } = this;
    const columnsOf = new Map<string, string[]>();
    for (const { name, column, reading } of plan) {
      if (reading.doubt && column.rules.declared) {
        throw intake.refusal(`in column ${shown(name)}, ${reading.doubt}`);
      }
      for (const notice of reading.doubt
        ? [`kept as text, since ${reading.doubt}`]
        : (reading.notices ?? [])) {
        const names = columnsOf.get(notice) ?? [];
        names.push(shown(name));
        columnsOf.set(notice, names);
      }
    }
    for (const [notice, names] of columnsOf) {
      intake.note(`Column${names.length > 1 ? 's' : ''} ${listed(names)}: ${notice}`);
    }
    if (this.#skipped) intake.note(leftOut(this.#skipped, 'did not fit the types in columns'));
    if (intake.options.date_format && !plan.some(({ column }) => column.dates.usesGivenFormat)) {
      intake.note(`No column has dates in the date_format ${shown(intake.options.date_format)}.`);
    }
  }
}

/** The cells must be read again by a reader that knows each row's line, as when one is to be named in a message. */
export class Irregular extends Error {}

/** Writes the cells as Parquet, and gives its path. */
export function writeTable(cells: Cells, intake: Intake): Promise<string> {
  return new Table(cells, intake).write();
}
