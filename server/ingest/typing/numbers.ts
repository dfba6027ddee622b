// Chooses between a decimal point and a decimal comma.
import type { SqlType } from '../../sql/type.js';
import type { ReadOptions } from '../read-options.js';
import { shown } from '../wording.js';
import { type Candidate, type Habits, type Reading, TEXT, when } from './candidate.js';
import { isSpecial, type Mark, NumberStyle } from './number-style.js';

const SPACES = ' \u00a0\u202f';
const OTHER_SEPARATORS = `${SPACES}'’`;
const NAMES = { '.': 'point', ',': 'comma' };
const NEGATIVES = 'read numbers in brackets, or with a minus after them, as negative.';
const ADDRESS = /^(?:(?:1?\d?\d|2[0-4]\d|25[0-5])(?:\.|$)){4}$/;

export interface NumberRules {
  options: ReadOptions;
  /** The only mark that the format has. */
  mark?: Mark;
  /** The file's field separator, which hints at what 1,234 means. */
  delimiter?: string;
  declared?: SqlType;
}

export class Numbers implements Candidate {
  readonly noun = 'numbers';
  /** The styles that take every number so far. */
  #styles: NumberStyle[];
  /** The first number with a point or a comma. */
  #marked: string | undefined;
  #hasDigits = false;
  #areAddresses = true;

  constructor(private readonly rules: NumberRules) {
    const { decimal_separator, thousands } = rules.options;
    const given = rules.mark ?? decimal_separator;
    const marks = (['.', ','] as const).filter((mark) => (given ? mark === given : mark !== thousands));
    this.#styles = marks.map((mark) => {
      const usual = (mark === '.' ? ',' : '.') + OTHER_SEPARATORS;
      const allowed = thousands === ' ' ? SPACES : (thousands ?? usual);
      return new NumberStyle(mark, allowed.replace(mark, ''), rules.declared);
    });
  }

  observe(text: string, isPadded: boolean): boolean {
    const styles = this.#styles.filter((style) => style.takes(text));
    if (styles.length === 0) return false;
    this.#styles = styles;
    for (const style of styles) style.remember(text, isPadded);
    if (/[.,]/.test(text)) this.#marked ??= text;
    this.#hasDigits ||= !isSpecial(text);
    this.#areAddresses &&= ADDRESS.test(text);
    return true;
  }

  habits(): Habits {
    const isSettled = this.#styles.length === 1 && this.#marked && !this.#areAddresses && !this.rules.mark;
    return isSettled ? { decimalMark: this.#styles[0]?.mark } : {};
  }

  reading(cell: string, habits: Habits): Reading {
    const [first, second] = this.#styles as [NumberStyle, NumberStyle?];
    const marked = this.#marked ?? '';
    const takenByAll = this.#styles.map((style) => style.takesSql(cell)).join(' AND ');
    if (!this.rules.declared && (!this.#hasDigits || (this.#areAddresses && !this.rules.options.thousands))) {
      const isAlike = this.#hasDigits ? `${cell} LIKE '%.%.%.%'` : `NOT regexp_matches(${cell}, '\\d')`;
      return { type: TEXT, attempts: [when(`${takenByAll} AND ${isAlike}`, cell)] };
    }
    if (!second || !marked) return this.#read(first, cell);

    const { delimiter } = this.rules;
    const usual = delimiter === ',' || marked.includes('.') ? '.' : delimiter === ';' ? ',' : undefined;
    const mark = habits.decimalMark ?? usual;
    if (!mark) {
      const doubt = `the comma in ${shown(marked)} may mark decimals or thousands. Say which with decimal_separator or thousands.`;
      return { type: TEXT, attempts: [when(takenByAll, cell)], doubt };
    }
    const style = mark === first.mark ? first : second;
    if (mark === '.' && marked.includes('.') && (delimiter !== ';' || habits.decimalMark)) {
      return this.#read(style, cell);
    }
    const meaning = marked.includes(mark) ? 'decimals' : 'thousands';
    const guess = `took the ${NAMES[marked.includes('.') ? '.' : ',']} in ${shown(marked)} to mark ${meaning}. If that is wrong, set decimal_separator.`;
    const reading = this.#read(style, cell);
    return reading.doubt
      ? reading
      : {
          type: reading.type,
          attempts: [when(takenByAll, style.fullAttempt(cell))],
          notices: style.hasAccounting ? [guess, NEGATIVES] : [guess],
        };
  }

  #read(style: NumberStyle, cell: string): Reading {
    const { type } = style;
    if (type === TEXT) {
      const doubt =
        'no type of number keeps all the digits. To round them, set the type DOUBLE with columns.';
      return { type, attempts: [when(style.takesSql(cell), cell)], doubt };
    }
    const { decimal_separator, thousands } = this.rules.options;
    const notices: string[] = [];
    if (style.mark === ',' && !decimal_separator && !thousands) notices.push('read with a decimal comma.');
    if (style.separators.size > 0 && !thousands) {
      notices.push(`read with ${[...style.separators].map(shown).join(' and ')} between thousands.`);
    }
    if (style.hasAccounting) notices.push(NEGATIVES);
    const shortcut = style.shortcut(cell);
    const attempts = style.isPlain ? [] : [style.fullAttempt(cell)];
    const takesPoints = this.rules.declared || type.id === 'DOUBLE';
    if (!takesPoints || this.#marked || this.#styles.length === 1)
      return { type, shortcut, attempts, notices };
    // No mark has been seen, so the first cell with a point must come to be observed.
    const isUnmarked = `NOT contains(${cell}, '.')`;
    shortcut.isRight = `${isUnmarked} AND (${shortcut.isRight})`;
    return { type, shortcut, attempts: attempts.map((attempt) => when(isUnmarked, attempt)), notices };
  }
}
