import type { Edition } from '../../edition/edition.js';
import type { TableOptions } from '../../snapshot-sql/table-sql.js';
import type { literal } from '../../sql/quote.js';

export type InfoCell = Parameters<typeof literal>[0];

/** A table of `bundle_info`: either rows that are worked out here, or a query that gives them. */
export type InfoTable = {
  /** Whether a server shows it to its clients. Tables without this name hidden rows and columns, where files came from, or settings. */
  isServed?: boolean;
  /** Its rows can change while the edition stays the same. */
  isLive?: boolean;
  /** Whether a server shows it only with `--allow-history`. */
  needsHistory?: boolean;
} & (
  | {
      columns: Readonly<Record<string, string>>;
      rows(edition: Edition, isServed: boolean): InfoCell[][] | Promise<InfoCell[][]>;
    }
  | { sql(edition: Edition, options: TableOptions): string }
);
