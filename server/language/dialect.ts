// What an engine needs before it can run SQL that server/sql/dialect has translated.
import type { Database } from '../executor/database.js';
import { macroDefinition } from '../sql/dialect/macros.js';

/** Statements that run when an engine starts. */
export const DIALECT: readonly string[] = [
  'SET GLOBAL integer_division = true',
  "SET GLOBAL default_null_order = 'nulls_last_on_asc_first_on_desc'",
];

/** The dialect's macros in one engine. Each is created when it is first called, since creating all would slow every start. */
export class Macros {
  readonly #created = new Map<string, Promise<void>>();

  constructor(private readonly database: Database) {}

  /** Creates a macro, named without `MACRO_PREFIX`, after those that it calls. */
  async create(name: string): Promise<void> {
    const definition = macroDefinition(name);
    if (!definition) return;
    for (const needed of definition.needs) await this.create(needed);
    const created = this.#created.get(name) ?? this.database.script([definition.sql]);
    this.#created.set(name, created);
    await created.catch((error: unknown) => {
      this.#created.delete(name);
      throw error;
    });
  }
}
