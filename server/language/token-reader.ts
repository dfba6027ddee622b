import type { Options, OptionValue } from '../sql/options.js';
import { isKeyword, isSymbol, nesting, type Token } from '../sql/tokens.js';
import { syntaxError, textOf } from './script-text.js';

const CONSTANTS: Readonly<Record<string, OptionValue>> = { TRUE: true, FALSE: false, NULL: null };
const MAX_OPTION_DEPTH = 32;

/** Reads one statement's tokens. It remembers all that was tried at a place, so an error can list it. */
export class TokenReader {
  #at = 0;
  #expected: string[] = [];

  constructor(
    private readonly text: string,
    private readonly tokens: readonly Token[],
  ) {}

  get isAtEnd(): boolean {
    return this.#at >= this.tokens.length;
  }

  get #next(): Token | undefined {
    return this.tokens[this.#at];
  }

  /** Takes `keywords`, such as 'IF NOT EXISTS', if the first of them comes next. */
  accept(keywords: string): boolean {
    const [first = '', ...rest] = keywords.split(' ');
    if (!this.#take(keywords, (token) => isKeyword(token, first))) return false;
    for (const keyword of rest) this.expect(keyword);
    return true;
  }

  expect(keywords: string): void {
    if (!this.accept(keywords)) this.fail();
  }

  /** Takes one of some keywords, which are given and returned in lower case. */
  acceptOneOf<Keyword extends string>(keywords: readonly Keyword[]): Keyword | undefined {
    return keywords.find((keyword) => this.accept(keyword.toUpperCase()));
  }

  oneOf<Keyword extends string>(keywords: readonly Keyword[]): Keyword {
    return this.acceptOneOf(keywords) ?? this.fail();
  }

  acceptSymbol(symbol: string): boolean {
    return this.#take(`"${symbol}"`, (token) => isSymbol(token, symbol)) !== undefined;
  }

  symbol(symbol: string): void {
    if (!this.acceptSymbol(symbol)) this.fail();
  }

  /** `what` is its name in an error, such as 'a path'. */
  acceptString(what: string): string | undefined {
    return this.#take(`${what} in single quotes`, (token) => token.kind === 'string')?.value;
  }

  string(what: string): string {
    return this.acceptString(what) ?? this.fail();
  }

  /** A name, bare or in either kind of quotes. */
  name(what: string): string {
    const isName = (token: Token): boolean =>
      ['word', 'name', 'string'].includes(token.kind) && token.value !== '';
    return this.#take(what, isName)?.value ?? this.fail();
  }

  /** A name such as `acme.crm`, whose last part may be `*`. */
  dottedName(what: string): string {
    const parts = [this.name(what)];
    while (this.acceptSymbol('.')) parts.push(this.acceptSymbol('*') ? '*' : this.name(what));
    return parts.join('.');
  }

  integer(what: string): number {
    const token = this.#take(what, ({ kind, value }) => kind === 'number' && /^\d{1,15}$/.test(value));
    return token ? Number(token.value) : this.fail();
  }

  /** SQL for the engine to parse: up to the statement's end, or to a token outside brackets that `ends` it. */
  sql(what: string, ends?: (token: Token) => boolean): string {
    const start = this.#at;
    for (let depth = 0; this.#next && !(depth === 0 && ends?.(this.#next)); this.#at++)
      depth += nesting(this.#next);
    if (this.#at > start) {
      this.#expected = [];
      return textOf(this.text, this.tokens.slice(start, this.#at));
    }
    this.#expected.push(what);
    return this.fail();
  }

  /** `WITH (k = v, …)`, if it comes next. A query that opens with WITH is left alone. */
  options(): Options {
    if (!isSymbol(this.tokens[this.#at + 1], '(')) {
      this.#expected.push('WITH (…)');
      return {};
    }
    if (!this.accept('WITH')) return {};
    this.symbol('(');
    const names = new Set<string>();
    return Object.fromEntries(
      this.list(')', () => {
        const start = this.#next?.start ?? 0;
        const name = this.name('the name of an option').toLowerCase();
        if (names.has(name)) throw syntaxError(this.text, start, `the option ${name} is given twice.`);
        names.add(name);
        this.symbol('=');
        return [name, this.value()];
      }),
    );
  }

  /** Items separated by commas, up to and including `close`. */
  list<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.acceptSymbol(close)) {
      items.push(item());
      if (this.acceptSymbol(',')) continue;
      this.symbol(close);
      break;
    }
    return items;
  }

  value(depth = 0): OptionValue {
    const open = this.#next;
    if (depth < MAX_OPTION_DEPTH && isSymbol(open, '[({')) {
      this.#advance();
      if (open?.value !== '{') return this.list(open?.value === '[' ? ']' : ')', () => this.value(depth + 1));
      const entry = (): [string, OptionValue] => {
        const name = this.name('a name');
        if (!this.acceptSymbol('=')) this.symbol(':');
        return [name, this.value(depth + 1)];
      };
      return Object.fromEntries(this.list('}', entry));
    }
    const sign =
      isSymbol(open, '-') && this.tokens[this.#at + 1]?.kind === 'number' ? this.#advance().value : '';
    const token =
      this.#take('a value', ({ kind }) => kind !== 'symbol' && kind !== 'unclosed') ?? this.fail();
    if (token.kind === 'word' && Object.hasOwn(CONSTANTS, token.value.toUpperCase())) {
      return CONSTANTS[token.value.toUpperCase()] ?? null;
    }
    // A number that JavaScript would spell another way stays text, so that no digit is lost.
    const text = sign + token.value;
    return token.kind === 'number' && String(Number(text)) === text ? Number(text) : text;
  }

  /** Fails unless the statement has been read to its end. */
  end(): void {
    if (this.isAtEnd) return;
    this.#expected.push('the end of the statement');
    this.fail();
  }

  /** Throws an error that gives the place, and all that was tried there. */
  fail(): never {
    const token = this.#next;
    const all = [...new Set(this.#expected)];
    const expected = all.length > 1 ? `${all.slice(0, -1).join(', ')} or ${all.at(-1)}` : all[0];
    const offset = token?.start ?? this.tokens.at(-1)?.end ?? 0;
    throw syntaxError(this.text, offset, `expected ${expected}, but found ${this.#describe(token)}.`);
  }

  #describe(token: Token | undefined): string {
    if (!token) return 'the end of the statement';
    if (token.kind === 'unclosed') return 'a quote or comment that is never closed';
    // A string may be a password.
    return token.kind === 'string'
      ? 'a string'
      : this.text.slice(token.start, Math.min(token.end, token.start + 60));
  }

  #take(what: string, matches: (token: Token) => boolean): Token | undefined {
    if (this.#next && matches(this.#next)) return this.#advance();
    this.#expected.push(what);
    return undefined;
  }

  #advance(): Token {
    this.#expected = [];
    return this.tokens[this.#at++] as Token;
  }
}
