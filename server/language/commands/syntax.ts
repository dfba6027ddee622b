import type { TokenReader } from '../token-reader.js';

/** One row of the table of commands. */
export interface Syntax<Command> {
  /** The keywords that open the statement; `|` separates other ways to open it. The longest match wins. */
  opens: string;
  /** The statement's form and what it does, as SYNTAX shows them. */
  form: string;
  summary: string;
  /** Reads what follows the opening keywords, which `opened` gives. */
  read(reader: TokenReader, opened: string): Command;
}
