import type { ColumnTypes } from './column-types.js';

export interface Sample {
  size: number;
  unit: 'rows' | 'percent';
  method: 'reservoir' | 'bernoulli' | 'system';
}

/** The options of a file once `checkOptions` has validated them. docs/files.md explains each. */
export interface ReadOptions {
  /** The name of a format, never one of its aliases. */
  readonly format?: string;
  readonly delimiter?: string;
  readonly header?: boolean;
  readonly skip_rows?: number;
  readonly encoding?: string;
  readonly thousands?: string;
  readonly decimal_separator?: '.' | ',';
  readonly date_format?: string;
  readonly null_values?: string[];
  readonly column_names?: string[];
  readonly columns?: ColumnTypes;
  readonly all_text?: boolean;
  readonly sheet?: string | number;
  readonly sample?: Sample;
  readonly on_error?: 'fail' | 'skip';
  readonly json_record_path?: string;
  readonly json_sep?: string;
  readonly json_meta?: string[];
}
