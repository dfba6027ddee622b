// The options that the methods of `Bundle` take.
import type { JoinStep } from '../bundle/model.js';
import type { Options, OptionValue } from '../sql/options.js';

export interface CallOptions {
  /** Stops the call. A change that is stopped leaves the bundle as it was. */
  signal?: AbortSignal;
}

/** A statement's `WITH (…)`, with names in snake or camel case. */
export interface FileOptions extends CallOptions {
  [option: string]: OptionValue | AbortSignal | undefined;
}

export interface AttachOptions extends FileOptions {
  /** The pack that gets the rows, if not the base pack. */
  pack?: string;
}

export interface JoinOptions extends FileOptions {
  /** The condition, such as `bundle.customer_id = customers.id`. */
  on?: string;
  /** A file to join, or a pack that a source has filled. By default, the pack with the join's name. */
  from?: string;
  how?: JoinStep['how'];
}

export interface SourceOptions extends CallOptions {
  /** The pack that it fills, which is made if it is new. By default, the base pack. */
  pack?: string;
  /** The same as `pack`. */
  name?: string;
  /** Fetches it at once. */
  fetch?: boolean;
}

export interface FetchOptions extends CallOptions {
  /** Tells what would change, and changes nothing. */
  dryRun?: boolean;
}

export interface PluginOptions extends CallOptions {
  /** Such as `linux/amd64`. By default, every platform. */
  platform?: string;
}

/** The path of a suite's file, or its text. */
export type CheckSuite = string | { yaml: string };

export interface IndexOptions {
  /** By default `idx_` and the columns, joined by `_`. */
  name?: string;
  /** What follows WITH in the statement, such as `{ tokenizer: 'en_stem' }`. */
  args?: Options;
}

export interface ExportOptions extends FileOptions {
  /** The rows to write, if not the whole bundle. */
  query?: string;
  /** In CSV, puts an apostrophe before text that a spreadsheet would take for a formula. */
  escapeFormulas?: boolean;
}

export interface DeltaOptions extends CallOptions {
  /** Replaces what other engines have written to the table since the last export. */
  overwrite?: boolean;
}
