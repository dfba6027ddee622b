// Changes a query by replacing spans of its text, so that all else reaches the engine as it was written.
import { FlightcaseError } from '../../connectors/error.js';
import { isKeyword, isSymbol, nesting, type Token, tokenize } from '../sql/tokens.js';
import type { Node } from './syntax-tree.js';

export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** A query's text, with the means to find a node of its tree in it. */
export class QueryText {
  readonly tokens: Token[];
  readonly #byOffset = new Map<number, number>();

  constructor(readonly sql: string) {
    this.tokens = [...tokenize(sql)];
    let bytes = 0;
    let at = 0;
    for (const [index, token] of this.tokens.entries()) {
      bytes += Buffer.byteLength(sql.slice(at, token.start));
      at = token.start;
      this.#byOffset.set(bytes, index);
    }
  }

  /** The index of the token at which a node begins. */
  indexOf(node: Node): number {
    return this.#byOffset.get(node.query_location ?? 0) ?? lost();
  }

  /** The same, or undefined for a node that the parser has made up, and that has no place in the text. */
  findIndex({ query_location: location }: Node): number | undefined {
    return location === undefined ? undefined : this.#byOffset.get(location);
  }

  /** Replaces the first `count` parts of the dotted name `parts`, which stands at `node`. */
  replaceName(node: Node, parts: readonly string[], count: number, text: string): Edit {
    const first = this.indexOf(node);
    for (const [i, part] of parts.entries()) {
      const isDotted = i === 0 || isSymbol(this.tokens[first + 2 * i - 1], '.');
      if (this.tokens[first + 2 * i]?.value !== part || !isDotted) lost();
    }
    return this.span(first, first + 2 * count - 2, text);
  }

  /** The indexes of the first and last tokens of the `AT (…)` that follows a table. */
  atClause(table: Node): { at: number; close: number } {
    const from = this.indexOf(table);
    const at = this.tokens.findIndex(
      (token, i) => i > from && isKeyword(token, 'AT') && isSymbol(this.tokens[i + 1], '('),
    );
    return { at, close: this.closing(at + 1) };
  }

  /** The index of the bracket that closes the one at `open`. */
  closing(open: number): number {
    for (let i = open, depth = 0; i < this.tokens.length; i++) {
      depth += nesting(this.tokens[i] ?? lost());
      if (depth === 0) return i;
    }
    return lost();
  }

  span(first: number, last: number, text: string): Edit {
    return { start: (this.tokens[first] ?? lost()).start, end: (this.tokens[last] ?? lost()).end, text };
  }

  /**
   * The text with the edits made. Identical edits count once, since the parser copies some nodes, and each copy may
   * ask for one.
   */
  apply(edits: readonly Edit[]): string {
    let text = '';
    let at = 0;
    let previous: Edit | undefined;
    for (const edit of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
      if (edit.start === previous?.start && edit.end === previous.end && edit.text === previous.text)
        continue;
      if (edit.start < at) lost();
      text += this.sql.slice(at, edit.start) + edit.text;
      at = edit.end;
      previous = edit;
    }
    return text + this.sql.slice(at);
  }
}

function lost(): never {
  throw new FlightcaseError(
    'invalid',
    'A name in the query is spelled in a way that is not supported. Write it plainly, or in double quotes.',
  );
}
