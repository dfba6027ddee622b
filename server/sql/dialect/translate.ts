// Turns SQL in DataFusion's dialect into the engine's. Readers' queries and SQL stored in a bundle both
// come this way, and our own SQL does not, so no function of the engine has to be shadowed.
//
// It works on tokens and not on the engine's tree, since it must be synchronous and accept syntax that the
// engine lacks. What it does not recognise it leaves as written. It vouches for nothing: the gate judges
// the text that comes out.
import { FlightcaseError } from '../../../connectors/error.js';
import { enclosed } from '../quote.js';
import { isKeyword, isSymbol, nesting, type Token, tokenize } from '../tokens.js';
import { translateCall } from './calls.js';
import { translateCast } from './casts.js';
import { translateClauses, withTagAsVersion } from './clauses.js';
import { macroCall } from './macros.js';
import { translateOperators } from './operators.js';
import { joined, textOf, type Unit, words } from './unit.js';

const KEYWORDS = words(`
  ALL AND ANTI ANY AS ASC ASOF BETWEEN BOTH BY COLLATE CROSS DESC DESCRIBE DISTINCT ELSE END EXCEPT FETCH FOR FROM
  FULL GLOB GROUP HAVING ILIKE IN INNER INTERSECT INTO IS JOIN LATERAL LEADING LIKE LIMIT NATURAL NOT OFFSET ON OR
  ORDER PIVOT PLACING POSITIONAL QUALIFY SELECT SEMI SIMILAR SOME SUMMARIZE TABLE TABLESAMPLE THEN TO TRAILING UNION
  UNPIVOT USING WHEN WHERE WINDOW WITH`);
const SYMBOL = /::|:=|!?~~[~*]?|!?~\*?|<[=-]>|\*\*|\/\/|\^@|->>?|<<|>>|\|\||&&|[<>!=]=|<>|=>|@>|<@|[\s\S]/y;
const INTERVAL_UNIT = /^(year|quarter|month|week|day|hour|minute|(milli|micro)?second|decade)s?$/i;
/** What stands for the first word of each escape. */
const ESCAPES = new Map(
  Object.entries({ D: 'DATE', T: 'TIME', TS: 'TIMESTAMP', ESCAPE: 'ESCAPE', FN: '', OJ: '' }),
);
const VALUE_WORDS = words('NULL TRUE FALSE');
const SESSION_WORDS = words('CURRENT_SCHEMA CURRENT_CATALOG');

class Unreadable extends Error {}

/** The engine's text for a statement, or undefined if its brackets or quotes do not pair up. */
export function translate(sql: string): string | undefined {
  try {
    return new Translation(sql).run();
  } catch (error) {
    if (error instanceof Unreadable) return undefined;
    throw error;
  }
}

/** A user's expression or query that has passed the gate, as one term of the engine's SQL. */
export function userTerm(sql: string): string {
  const term = translate(enclosed(sql));
  if (term === undefined)
    throw new FlightcaseError('invalid', `The brackets or quotes of ${sql} do not pair up.`);
  return term;
}

class Translation {
  readonly #tokens: Token[];
  #at = 0;

  constructor(private readonly sql: string) {
    this.#tokens = [...tokenize(sql)];
  }

  run(): string {
    const units = this.#units();
    if (this.#peek()) throw new Unreadable();
    return textOf(units);
  }

  #peek(ahead = 0): Token | undefined {
    return this.#tokens[this.#at + ahead];
  }

  #isNext(...keywords: string[]): boolean {
    return keywords.every((keyword, i) => isKeyword(this.#peek(i), keyword));
  }

  /** Whether the next token follows the last with no space between. */
  #touches(): boolean {
    return this.#peek()?.start === this.#peek(-1)?.end;
  }

  /** The next tokens, as they are written. Comments and exotic spaces become plain ones. */
  #take(kind: Unit['kind'] = 'operand', count = 1): Unit {
    const [previous, token, last] = [this.#peek(-1), this.#peek(), this.#peek(count - 1)];
    if (!token || !last || token.kind === 'unclosed') throw new Unreadable();
    // The engine would carry an E string's escapes on into the next, and so find other ends than we do.
    if (token.kind === 'string' && previous?.kind === 'string' && /e/i.test(this.sql.charAt(previous.start)))
      throw new Unreadable();
    const space = this.sql.slice(previous?.end ?? token.start, token.start);
    const text = this.sql.slice(token.start, last.end);
    const key = token.kind === 'word' || token.kind === 'symbol' ? text.toUpperCase() : undefined;
    const gap = space && (/[\n\r]/.test(space) ? '\n' : ' ');
    this.#at += count;
    return { kind, gap, text, key, first: this.#at - count, last: this.#at - 1, load: 0 };
  }

  #takeWords(...keywords: string[]): Unit[] {
    return this.#isNext(...keywords) ? keywords.map(() => this.#take()) : [];
  }

  /** The units up to a closing bracket, or in a CASE up to its END. */
  #units(isCase = false): Unit[] {
    const units: Unit[] = [];
    for (let token = this.#peek(); token && nesting(token) >= 0; token = this.#peek()) {
      const previous = units.at(-1);
      if (isCase && isKeyword(token, 'END')) break;
      const unit = this.#unit(token, previous);
      const before = units.at(-2)?.key ?? '';
      const isSyntax =
        (before === 'DISTINCT' && previous?.key === 'ON') ||
        (/^(TABLE)?SAMPLE$/.test(before) && unit.key === '%');
      units.push(isSyntax ? { ...unit, kind: 'keyword', key: undefined } : unit);
    }
    return translateClauses(translateOperators(units), (unit) => this.#spelling(unit));
  }

  #unit(token: Token, previous: Unit | undefined): Unit {
    if (token.kind === 'symbol' && !isSymbol(token, '([{?$')) {
      SYMBOL.lastIndex = token.start;
      return this.#take('symbol', SYMBOL.exec(this.sql)?.[0].length);
    }
    if (token.kind === 'word' || token.kind === 'name') {
      if (previous?.key === 'AS') return this.#take('trailer');
      const word = token.kind === 'word' ? token.value.toUpperCase() : '';
      const isCalled = isSymbol(this.#peek(1), '(');
      if (KEYWORDS.has(word) || (/^(LEFT|RIGHT)$/.test(word) && !isCalled) || (word === 'VALUES' && isCalled))
        return this.#take('keyword');
      if (previous?.kind === 'operand') return this.#take('trailer');
    }
    if (token.kind === 'string' && previous?.kind === 'operand') return this.#take('trailer');
    // What follows `x IN (…)` applies to all of it, and not to the brackets.
    return previous?.key === 'IN' && isSymbol(token, '(')
      ? this.#bracket()
      : this.#suffixed(this.#primary(token));
  }

  #primary(token: Token): Unit {
    if (this.#isEscape()) return this.#escape();
    if (isSymbol(token, '([{')) return this.#bracket();
    if (token.kind === 'string') return { ...this.#take(), literal: token };
    if (token.kind === 'word') return this.#wordOperand();
    if (token.kind === 'name') return { ...this.#take(), isName: true };
    // A number or a parameter, which may go on as in 1_000 and $1.
    const parts = [this.#take()];
    const rest = token.kind === 'number' ? /^[_.\d]/ : /^\w/;
    while (
      this.#touches() &&
      /^(word|number)$/.test(this.#peek()?.kind ?? '') &&
      rest.test(this.#peek()?.value ?? '')
    )
      parts.push(this.#take());
    const operand = joined(parts);
    if (token.kind === 'number' && parts.length === 1) operand.literal = token;
    return operand;
  }

  /** An escape of JDBC and ODBC, such as `{d '2024-01-31'}`. A struct has a colon after its first word. */
  #isEscape(): boolean {
    const word =
      isSymbol(this.#peek(), '{') && this.#peek(1)?.kind === 'word' ? this.#peek(1)?.value : undefined;
    return word !== undefined && ESCAPES.has(word.toUpperCase()) && !isSymbol(this.#peek(2), ':');
  }

  #escape(): Unit {
    const [open, { key = '' }] = [this.#take(), this.#take()];
    const inner = this.#units();
    if (!isSymbol(this.#peek(), '}')) throw new Unreadable();
    const escaped = joined([open, ...inner, this.#take()], ` ${ESCAPES.get(key)} ${textOf(inner)} `);
    return key === 'ESCAPE' ? { ...escaped, kind: 'trailer', key } : escaped;
  }

  #wordOperand(): Unit {
    const word = this.#take();
    const next = this.#peek();
    if (word.key === 'CASE') {
      const body = this.#units(true);
      if (!this.#isNext('END')) throw new Unreadable();
      return joined([word, ...body, this.#take()]);
    }
    if (word.key === 'INTERVAL' && next && (/^(string|number)$/.test(next.kind) || isSymbol(next, '(?$'))) {
      return this.#interval(word, next);
    }
    if (isSymbol(next, '(')) return this.#call(word);
    if (word.key === 'MAP' && isSymbol(next, '{')) return joined([word, this.#bracket()]);
    const type = [word, ...this.#zone()];
    if (this.#peek()?.kind === 'string') {
      const value = this.#take();
      const hasOffset =
        word.key === 'TIMESTAMP' && type.length === 1 && /:\d\d[\d.]* ?[-+]\d/.test(value.text);
      return joined([...type, value], hasOffset ? macroCall('cast_timestamp', [value]).text : undefined);
    }
    if (SESSION_WORDS.has(word.key ?? ''))
      return translateCall({ name: word, inner: [] }) ?? joined(type, `${word.text}()`);
    return { ...joined(type), isName: !VALUE_WORDS.has(word.key ?? '') };
  }

  #interval(word: Unit, next: Token): Unit {
    const amount = this.#primary(next);
    if (this.#peek()?.kind !== 'word' || !INTERVAL_UNIT.test(this.#peek()?.value ?? ''))
      return joined([word, amount]);
    const unit = this.#take();
    // With the unit outside the string, the engine drops a fraction.
    const fraction = /^-?\d*\.\d+$/.exec(amount.literal?.value ?? '');
    return joined([word, amount, unit], fraction ? `INTERVAL '${fraction[0]} ${unit.text}'` : undefined);
  }

  #call(name: Unit): Unit {
    const bracket = this.#bracket();
    const isCommonTable =
      this.#isNext('USING', 'KEY') ||
      (this.#isNext('AS') && /^(\(|NOT|MATERIALIZED)$/i.test(this.#peek(1)?.value ?? ''));
    if (isCommonTable) return joined([name, bracket]);
    // The engine wants IGNORE NULLS inside the brackets.
    const nulls = [...this.#takeWords('IGNORE', 'NULLS'), ...this.#takeWords('RESPECT', 'NULLS')];
    const inner = [...(bracket.inner ?? []), ...nulls.map((unit) => ({ ...unit, gap: ' ' }))];
    const tail = this.#callTail();
    const call =
      translateCall({ name, inner, tail }) ?? joined([name, bracket], `${name.text}(${textOf(inner)})`);
    return { ...joined([{ ...call, gap: name.gap }, ...tail]), first: name.first, last: this.#at - 1 };
  }

  #callTail(): Unit[] {
    const tail: Unit[] = [];
    if (this.#isNext('WITHIN', 'GROUP')) tail.push(this.#take(), this.#take(), this.#bracket());
    if (this.#isNext('FILTER') && isSymbol(this.#peek(1), '(')) tail.push(this.#take(), this.#bracket());
    if (this.#isNext('OVER'))
      tail.push(this.#take(), isSymbol(this.#peek(), '(') ? this.#bracket() : this.#take());
    return tail;
  }

  #bracket(): Unit {
    const open = this.#take('symbol');
    const closer = ')]}'['([{'.indexOf(open.text)];
    if (!closer) throw new Unreadable();
    const inner = isKeyword(this.#peek(-2), 'AT') ? withTagAsVersion(this.#units()) : this.#units();
    if (!isSymbol(this.#peek(), closer)) throw new Unreadable();
    const bracket = joined([open, ...inner, this.#take('symbol')]);
    if (inner.some(({ key }) => key === 'SELECT') || inner[0]?.key === 'FROM')
      bracket.load = Number.POSITIVE_INFINITY;
    return open.text === '('
      ? { ...bracket, inner, isName: inner.length === 1 && inner[0]?.isName }
      : bracket;
  }

  /** An operand with the members, subscripts and casts that follow it. */
  #suffixed(primary: Unit): Unit {
    for (let operand = primary; ; ) {
      if (isSymbol(this.#peek(), '[')) {
        operand = joined([operand, this.#bracket()]);
      } else if (isSymbol(this.#peek(), '.')) {
        // A dotted call is never translated, so `main.f(x)` is the engine's own f.
        const member = [operand, this.#take(), this.#take()];
        const isCall = isSymbol(this.#peek(), '(');
        operand = isCall
          ? joined([...member, this.#bracket(), ...this.#callTail()])
          : { ...joined(member), isName: true };
      } else if (isSymbol(this.#peek(), ':') && isSymbol(this.#peek(1), ':')) {
        const [colons, type] = [this.#take('symbol', 2), this.#type()];
        const written = joined([operand, colons, type]);
        const cast = translateCast('CAST', operand, type.text);
        operand = cast ? { ...written, text: cast.text, load: cast.load } : written;
      } else {
        return operand;
      }
    }
  }

  #type(): Unit {
    const parts = [this.#take()];
    for (const word of ['PRECISION', 'VARYING', 'UNSIGNED']) parts.push(...this.#takeWords(word));
    if (isSymbol(this.#peek(), '(')) parts.push(this.#bracket());
    parts.push(...this.#zone());
    while (isSymbol(this.#peek(), '[')) parts.push(this.#bracket());
    return joined(parts);
  }

  #zone(): Unit[] {
    return [...this.#takeWords('WITH', 'TIME', 'ZONE'), ...this.#takeWords('WITHOUT', 'TIME', 'ZONE')];
  }

  /** A unit as the user wrote it, on one line, with its functions in lower case. A long one is cut short. */
  #spelling({ first, last }: Unit): string {
    let text = '';
    for (let i = first; i <= last; i++) {
      const [previous, token, next] = [this.#tokens[i - 1], this.#tokens[i] as Token, this.#tokens[i + 1]];
      const written = this.sql.slice(token.start, token.end);
      if (text.length + written.length > 250) return `${text}...`;
      const isCalled = token.kind === 'word' && isSymbol(next, '(') && next?.start === token.end;
      text +=
        (i > first && previous?.end !== token.start ? ' ' : '') +
        (isCalled ? written.toLowerCase() : written);
    }
    return text;
  }
}
