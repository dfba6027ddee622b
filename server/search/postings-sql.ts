// The SQL that reads segments.
//
// A segment is a Parquet file sorted by `term` and `field` (a column's id), so the footer tells which row groups
// hold a term. Each of its rows is a piece of a term's postings, as lists: see `Postings` in invert.ts.
import { parquetFiles } from '../snapshot-sql/scan-sql.js';
import { literal } from '../sql/quote.js';
import { EVERY_TOKEN } from './invert.js';

/** A row's address as one number, its `doc`: the id of its block times this, and its number there. */
export const BLOCK_SPAN = 2 ** 32;

/** The pieces of the terms that a query names. */
export const PIECES = '__fc_pieces';
/** For each of them, by `field` and `term`: its `frequency` in rows, its `idf`, and its column's `average` length. */
export const STATISTICS = '__fc_statistics';

export interface Corpus {
  segments: readonly { block: number; file: string }[];
  /** A query for the rows that readers see: each one's `doc`, and each column under its `valueName`. */
  table(): string;
  /**
   * How many rows there are, and how many tokens in each column, if no row is hidden. Otherwise they are counted
   * among the rows of `table`, since a hidden row must not affect a score.
   */
  totals?: { rows: number; tokens: ReadonlyMap<number, number> };
}

export interface FieldTerm {
  column: number;
  term: string;
}

const VISIBLE = '__fc_visible';
const NO_SEGMENTS = `(SELECT 0 AS file_index, 0 AS field, '' AS term, [0] AS rows, [0] AS counts, [0] AS lengths,
  [[0]] AS positions LIMIT 0)`;

export function double(value: number): string {
  return `CAST('${value}' AS DOUBLE)`;
}

export class PostingsSql {
  /** The common tables that the other SQL needs before it. */
  readonly prefix: string;

  constructor(
    private readonly corpus: Corpus,
    terms: readonly FieldTerm[],
    withPositions: boolean,
  ) {
    const tables = corpus.totals
      ? []
      : [`${VISIBLE} AS MATERIALIZED (SELECT DISTINCT doc FROM (${corpus.table()}))`];
    if (terms.length > 0) {
      const columns = [...new Set(terms.map(({ column }) => column))];
      const test = `term IN (${[...new Set(terms.map(({ term }) => literal(term)))].join(', ')})`;
      const items = withPositions ? '*' : '* EXCLUDE (positions)';
      tables.push(
        `${PIECES} AS MATERIALIZED (SELECT ${items} FROM ${this.read(columns, test)})`,
        `${STATISTICS} AS MATERIALIZED (${this.#statistics(columns)})`,
      );
    }
    this.prefix = tables.length > 0 ? `WITH ${tables.join(', ')} ` : '';
  }

  /** The pieces of one column or some that pass a test of their `term`. */
  read(columns: number | readonly number[], test: string): string {
    const { segments } = this.corpus;
    const files = segments.length > 0 ? parquetFiles(segments.map(({ file }) => file)) : NO_SEGMENTS;
    const firsts = segments.map(({ block }) => block * BLOCK_SPAN);
    const first = `CAST([${firsts.join(', ')}] AS BIGINT[])[CAST(file_index AS BIGINT) + 1]`;
    return `(SELECT field, term, rows, counts, lengths, positions, ${first} AS first FROM ${files}
      WHERE field IN (${[columns].flat().join(', ')}) AND ${test})`;
  }

  /** The `doc`, `count` and `length` of each posting in some pieces that is of a visible row, and further items. */
  of(pieces: string, items: readonly string[] = []): string {
    const lists = ['first + unnest(rows) AS doc', 'unnest(counts) AS count', 'unnest(lengths) AS length'];
    const all = `(SELECT ${[...lists, ...items].join(', ')} FROM ${pieces})`;
    return this.corpus.totals ? all : `(SELECT * FROM ${all} WHERE doc IN (FROM ${VISIBLE}))`;
  }

  #statistics(columns: readonly number[]): string {
    const { totals } = this.corpus;
    const idf = (rows: string): string => `ln((${rows} + 1) / (frequency + ${double(0.5)})) AS idf`;
    if (totals) {
      const averages = columns.map(
        (id) => `WHEN ${id} THEN ${double((totals.tokens.get(id) || 1) / (totals.rows || 1))}`,
      );
      return `SELECT field, term, CAST(sum(len(rows)) AS BIGINT) AS frequency, ${idf(double(totals.rows))},
        CASE field ${averages.join(' ')} END AS average FROM ${PIECES} GROUP BY field, term`;
    }
    const lengths = this.of(this.read(columns, `term = ${literal(EVERY_TOKEN)}`), ['field']);
    return `SELECT field, term, frequency, ${idf('total')}, tokens / total AS average
      FROM (SELECT field, term, count(*) AS frequency FROM ${this.of(PIECES, ['field', 'term'])} GROUP BY ALL)
      JOIN (SELECT field, sum(count) AS tokens FROM ${lengths} GROUP BY field) USING (field),
      (SELECT CAST(count(*) AS DOUBLE) AS total FROM ${VISIBLE})`;
  }
}
