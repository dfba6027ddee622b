// A suite's YAML, read piece by piece, so that each mistake is told with its line.
import { type Document, isAlias, isMap, isScalar, isSeq, LineCounter, type Node, parseDocument } from 'yaml';
import { FlightcaseError, messageOf, suggestion } from '../../../connectors/error.js';
import { isNumber } from '../../sql/compared.js';

const MAX_ALIASES = 1000;

/** The parsed file that all its entries share. */
interface SuiteFile {
  file: string;
  document: Document;
  lines: LineCounter;
}

export function suiteError(file: string, line: number, message: string, cause?: unknown): FlightcaseError {
  return new FlightcaseError('invalid', `${file}, line ${line}: ${message}`, { cause });
}

/** The end of a message about an unknown name: the nearest known one, or else all of them. */
export function choices(name: string, known: readonly string[]): string {
  return suggestion(name, known) || ` Use one of ${known.join(', ')}.`;
}

/** One value of the document. `key` is what messages call it. */
export class SuiteEntry {
  readonly #node: Node | undefined;
  readonly line: number;

  static parse(text: string, file: string): SuiteEntry {
    const lines = new LineCounter();
    const document = parseDocument(text, { lineCounter: lines, prettyErrors: false });
    const [error] = document.errors;
    if (error) {
      const fault =
        error.code === 'MULTIPLE_DOCS'
          ? 'A second YAML document starts here. Give each suite a file of its own.'
          : `This is not YAML: ${error.message}.`;
      throw suiteError(file, lines.linePos(error.pos[0]).line, fault);
    }
    try {
      // This refuses aliases that lead nowhere, and those that would multiply without end.
      document.toJS({ maxAliasCount: MAX_ALIASES, mapAsMap: true });
    } catch (cause) {
      throw new FlightcaseError('invalid', `${file} cannot be read: ${messageOf(cause)}.`, { cause });
    }
    return new SuiteEntry({ file, document, lines }, 'A suite', document.contents);
  }

  private constructor(
    private readonly source: SuiteFile,
    readonly key: string,
    node: unknown,
    place = node,
  ) {
    this.#node = (isAlias(node) ? node.resolve(source.document) : node) as Node | undefined;
    this.line = source.lines.linePos((place as Node | undefined)?.range?.[0] ?? 0).line || 1;
  }

  get file(): string {
    return this.source.file;
  }

  get isMapping(): boolean {
    return isMap(this.#node);
  }

  get isNull(): boolean {
    return !this.#node || (isScalar(this.#node) && this.#node.value === null);
  }

  fail(message: string): never {
    throw suiteError(this.file, this.line, message);
  }

  /** The value as it was written, so that `007` and `no` stay what they are. */
  text(): string {
    if (!isScalar(this.#node) || this.isNull) return this.fail(`${this.key} must be one value.`);
    return this.#node.source ?? String(this.#node.value);
  }

  name(): string {
    const text = this.text();
    return /^[^\0]+$/.test(text) ? text : this.fail(`${this.key} must be a name.`);
  }

  names(): string[] {
    return this.items().map((item) => item.name());
  }

  /** A number from 0 to 1. */
  share(): number {
    const value = isNumber(this.text()) ? Number(this.text()) : -1;
    return value >= 0 && value <= 1 ? value : this.fail(`${this.key} must be a number from 0 to 1.`);
  }

  flag(): boolean {
    return this.oneOf(['true', 'false']) === 'true';
  }

  oneOf<Word extends string>(words: readonly Word[]): Word {
    const text = this.text();
    const word = words.find((known) => known.toLowerCase() === text.toLowerCase());
    return word ?? this.fail(`${this.key} cannot be ${text}.${choices(text, words)}`);
  }

  /** The items of a list that is not empty. One value counts as a list of one. */
  items(): SuiteEntry[] {
    const nodes = isSeq(this.#node) ? this.#node.items : undefined;
    if (this.isNull || nodes?.length === 0) this.fail(`${this.key} must list at least one item.`);
    return nodes?.map((node) => new SuiteEntry(this.source, this.key, node)) ?? [this];
  }

  /** The members of a mapping, each with its key as an entry too. */
  members(): [key: SuiteEntry, value: SuiteEntry][] {
    if (!isMap(this.#node)) return this.fail(`${this.key} must be a mapping of names to values.`);
    return this.#node.items.map(({ key, value }) => {
      const name = new SuiteEntry(this.source, `A key of ${this.key}`, key);
      return [name, new SuiteEntry(this.source, name.text(), value, key)];
    });
  }

  get(key: string): SuiteEntry | undefined {
    return this.members().find(([, value]) => value.key === key)?.[1];
  }

  /** `synonym` is another name that the key may go by. */
  require(key: string, synonym?: string): SuiteEntry {
    const [own, other] = [this.get(key), synonym === undefined ? undefined : this.get(synonym)];
    if (own && other) other.fail(`${this.key} has both ${key} and ${synonym}. Keep one.`);
    return own ?? other ?? this.fail(`${this.key} needs ${key}.`);
  }

  /** Refuses any other key, since a misspelled one would leave a rule weaker than it reads. */
  only(keys: readonly string[]): this {
    for (const [, value] of this.members()) {
      if (!keys.includes(value.key))
        value.fail(`${this.key} has no key ${value.key}.${choices(value.key, keys)}`);
    }
    return this;
  }

  /** The same value, under another name in messages. */
  called(key: string): SuiteEntry {
    return Object.assign(new SuiteEntry(this.source, key, this.#node), { line: this.line });
  }
}
