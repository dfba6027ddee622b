// What has been seen of one column's cells, and the reading that follows from it.
import { formatType, type SqlType } from '../../sql/type.js';
import type { ReadOptions } from '../read-options.js';
import { listed, shown } from '../wording.js';
import { Booleans } from './booleans.js';
import {
  type Candidate,
  type Habits,
  isAmong,
  type Reading,
  shortcutOf,
  TEXT,
  unpadded,
  unpaddedSql,
  when,
} from './candidate.js';
import { MISSING } from './cells.js';
import { Dates } from './dates.js';
import type { Mark } from './number-style.js';
import { Numbers } from './numbers.js';

const WITH_UNIT = /^[-(]?[$€£¥₹] ?-?\d[\d.,]*\)?$|^-?\d[\d.,]* ?[$€£¥₹%]$/;

export interface ColumnRules {
  options: ReadOptions;
  declared?: SqlType;
  delimiter?: string;
  mark?: Mark;
  /** Whether the file itself calls these cells text. They may still be dates, for which JSON has no type. */
  isQuoted?: boolean;
}

export interface ColumnReading extends Reading {
  /** SQL that is true for a cell that is NULL rather than a misfit. */
  isMissing: string;
  /** Whether every cell will do, so that there is nothing to prove. */
  isSure?: boolean;
}

/** SQL for the value of `cell`. `otherwise` is for a cell that the reading does not take. */
export function converted(
  cell: string,
  { type, shortcut, attempts }: ColumnReading,
  otherwise = 'NULL',
): string {
  const value = `CAST(coalesce(${[...attempts, otherwise].join(', ')}) AS ${formatType(type)})`;
  return shortcut
    ? `CASE WHEN ${shortcut.isRight} OR ${cell} IS NULL THEN ${shortcutOf(cell)} ELSE ${value} END`
    : value;
}

export function isMisfit(cell: string, reading: ColumnReading): string {
  return `${converted(cell, reading)} IS NULL AND NOT ${reading.isMissing}`;
}

interface Standing {
  candidate: Candidate;
  fits: number;
  /** The first cell that is not of this kind. */
  misfit?: string;
}

function candidatesFor(rules: ColumnRules, dates: Dates): Candidate[] {
  const { declared, options, isQuoted } = rules;
  if (declared) {
    if (/INT(EGER)?$|^(DECIMAL|DOUBLE|FLOAT)$/.test(declared.id)) return [new Numbers(rules)];
    return /^(DATE|TIME)/.test(declared.id) ? [dates] : [];
  }
  if (isQuoted && !options.decimal_separator && !options.thousands) return [dates];
  return [dates, new Numbers(rules), new Booleans()];
}

export class Column {
  readonly dates: Dates;
  readonly #standings: Standing[];
  readonly #missing = new Set<string>();
  #values = 0;
  #withUnit: string[] = [];

  /** `cell` is the SQL term for this column's text. */
  constructor(
    readonly cell: string,
    readonly rules: ColumnRules,
  ) {
    this.dates = new Dates(rules.options.date_format, rules.declared);
    this.#standings = candidatesFor(rules, this.dates).map((candidate) => ({ candidate, fits: 0 }));
  }

  get isEmpty(): boolean {
    return this.#values === 0 && [...this.#missing].every((text) => text === '');
  }

  observe(cell: string): void {
    const text = unpadded(cell);
    if (text === '' || MISSING.test(text)) {
      this.#missing.add(text);
      return;
    }
    this.#values++;
    if (this.#values <= 3 && WITH_UNIT.test(text)) this.#withUnit.push(text);
    for (const standing of this.#standings) {
      // A kind that nothing has fitted yet is not worth more time.
      if (standing.fits === 0 && this.#values > 20 && !this.rules.declared) continue;
      if (standing.candidate.observe(text, text !== cell)) standing.fits++;
      else standing.misfit ??= text;
    }
  }

  /** Gives up the present kind, since the engine does not take this cell as one. */
  ruleOut(cell: string): void {
    const standing = this.#chosen();
    if (standing) standing.misfit = cell;
  }

  habits(): Habits {
    return this.#chosen()?.candidate.habits() ?? {};
  }

  #chosen(): Standing | undefined {
    if (this.rules.declared) return this.#standings[0];
    return this.#standings.find(({ fits, misfit }) => fits > 0 && misfit === undefined);
  }

  reading(habits: Habits): ColumnReading {
    const { cell } = this;
    const { declared } = this.rules;
    const isNull = `${cell} IS NULL`;
    const isMarker = this.#missing.size > 0 ? isAmong(unpaddedSql(cell), this.#missing) : undefined;
    const reading = this.#chosen()?.candidate.reading(cell, habits) ?? (declared && this.#cast(declared));
    if (declared?.id === 'VARCHAR' || (!reading && this.#values > 0)) {
      return { type: TEXT, attempts: [cell], isMissing: isNull, isSure: true, doubt: this.#doubt() };
    }
    if (!reading || reading.type === TEXT) {
      const attempts = [...(reading?.attempts ?? []), ...(isMarker ? [when(isMarker, cell)] : [])];
      return { ...reading, type: TEXT, attempts, isMissing: isNull };
    }
    const markers = [...this.#missing].filter(Boolean).sort().map(shown);
    const notices = [
      ...(reading.notices ?? []),
      ...(markers.length ? [`read ${listed(markers)} as NULL.`] : []),
    ];
    return { ...reading, notices, isMissing: isMarker ? `(${isNull} OR ${isMarker})` : isNull };
  }

  #cast(type: SqlType): Reading {
    const text = type.id === 'BOOLEAN' || type.id === 'UUID' ? unpaddedSql(this.cell) : this.cell;
    return { type, attempts: [`TRY_CAST(${text} AS ${formatType(type)})`] };
  }

  /** Why a column that looks as if it had a type has none. */
  #doubt(): string | undefined {
    const near = this.#standings.find(({ fits }) => fits * 2 >= this.#values);
    if (near?.misfit !== undefined && !/^0\d+$/.test(near.misfit)) {
      return `there are ${near.candidate.noun}, but also ${shown(near.misfit)}. If that means no value, list it in null_values.`;
    }
    const [example] = this.#withUnit;
    const haveUnits = example && this.#withUnit.length === Math.min(3, this.#values);
    return haveUnits ? `the numbers have a unit, as in ${shown(example)}.` : undefined;
  }
}
