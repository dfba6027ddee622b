// What a command's handler is given, and what it gives back.
import type { FlightcaseError } from '../../connectors/error.js';
import type { Log } from '../bundle/log.js';
import type { Version } from '../bundle/version.js';
import type { Configuration } from '../config/configuration.js';
import type { Rows } from '../executor/cursor.js';
import type { InfoCell } from '../query/info/table.js';
import type { Parameter } from '../sql/parameter.js';
import { valuesQuery } from '../sql/quote.js';
import type { BundleAccess, OpenBundle } from './open-bundle.js';

/** What a handler needs of the session that runs it. */
export interface BundleHolder {
  readonly bundle: OpenBundle;
  readonly configuration: Configuration;
  /** Leaves the open bundle for another. */
  switchTo(log: Log, version: Version, access: BundleAccess): Promise<OpenBundle>;
  /** Tells the user how to get to the newest version after a conflict, such as "Run RESET". It begins a sentence. */
  readonly howToStartOver: string;
}

export interface Statement {
  session: BundleHolder;
  signal?: AbortSignal;
  parameters?: readonly Parameter[];
  /** Tells the user one line: what was done, guessed or changed. */
  notice(text: string): void;
  /** The same for something that the user should attend to. */
  warn(text: string): void;
  /** Tells how far long work has come, from 0 to 1. */
  progress(label: string, fraction: number): void;
}

export interface Outcome {
  /** The caller reads or closes them. */
  rows?: Rows;
  /** How many rows it has attached, detached, updated or deleted. */
  affectedRows?: number;
  /** The same facts as objects, for the library, where rows would lose their shape. */
  report?: unknown;
  /** The statement has failed, and its rows tell how. A door shows them, and then reports this. */
  failure?: FlightcaseError;
}

/** An outcome with these rows, under these column names and types. */
export async function tableOutcome(
  statement: Statement,
  columns: Readonly<Record<string, string>>,
  rows: readonly InfoCell[][],
): Promise<Outcome> {
  const { database } = await statement.session.bundle.queries();
  return { rows: await database.stream(valuesQuery(columns, rows), { signal: statement.signal }) };
}
