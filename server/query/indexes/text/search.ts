// One search of one edition: from its text to a query for the rows that it finds.

import { FlightcaseError } from '../../../../connectors/error.js';
import type { Block, Column } from '../../../bundle/model.js';
import type { TextIndex } from '../../../bundle/operations/indexes.js';
import { BASE_PACK, loggedRowCount, type Snapshot, visibleColumns } from '../../../bundle/snapshot.js';
import type { Edition } from '../../../edition/edition.js';
import { faultOf } from '../../../engine/errors.js';
import { linkFunctions } from '../../../functions/link.js';
import type { SandboxContext } from '../../../functions/sandbox.js';
import { functionsOf, hitsSql } from '../../../search/hits-sql.js';
import { BLOCK_SPAN, type Corpus } from '../../../search/postings-sql.js';
import { queryError } from '../../../search/query/parse.js';
import { leavesOf, type QueryLeaf, resolveQuery, type SearchQuery } from '../../../search/query/resolve.js';
import { BLOCK, type BlockPaths, ROW } from '../../../snapshot-sql/scan-sql.js';
import { NO_DATA, pipelineSql, readerItems, type TableOptions } from '../../../snapshot-sql/table-sql.js';
import { comparedSql } from '../../../sql/compared.js';
import { named, sameName } from '../../../sql/name.js';
import { identifier, literal } from '../../../sql/quote.js';
import type { LeaseContext } from '../../query-leases.js';
import { type Coverage, coverageOf, indexedColumns, textIndexes } from '../coverage.js';
import { holdSegments, segmentError } from '../segment-files.js';
import { TEXT_KIND } from './kind.js';

export const SCORE = '_score';

/** Up to this many best rows are found first, so that only their row groups are read. */
const FEW = 500;
const DOC = `${BLOCK} * ${BLOCK_SPAN} + ${ROW}`;

interface Hit {
  doc: bigint;
  score: number;
}

/** Gives a query for a search's rows, as a relation does. */
export type RowsSql = (options: TableOptions) => string;

/**
 * The bundle's columns that a search gives. One that is named `_score` is left out, since the score takes that name.
 */
export function searchColumns(snapshot: Snapshot): Column[] {
  return visibleColumns(snapshot).filter(({ name }) => !sameName(name, SCORE));
}

/** The columns of a search, and no rows. */
export function noRowsSql(snapshot: Snapshot): string {
  const columns = searchColumns(snapshot);
  const items = [...(columns.length > 0 ? columns : [NO_DATA]), { name: SCORE, type: 'DOUBLE' }].map(
    ({ name, type }) => `CAST(NULL AS ${type}) AS ${identifier(name)}`,
  );
  return `SELECT ${items.join(', ')} LIMIT 0`;
}

export class Search {
  readonly index: TextIndex;
  readonly columns: Column[];
  readonly #snapshot: Snapshot;
  readonly #coverage: Coverage[];
  readonly #releases: (() => void)[] = [];

  /** Without a name, it takes the only index. */
  constructor(
    private readonly edition: Edition,
    name: string | undefined,
    private readonly context: SandboxContext & LeaseContext,
  ) {
    this.#snapshot = edition.snapshot;
    this.index = name === undefined ? onlyIndex(this.#snapshot) : findIndex(this.#snapshot, name);
    this.columns = indexedColumns(this.#snapshot, this.index);
    if (this.columns.length === 0) {
      const why = 'its columns have been dropped, cast to other types, or replaced by FILTER WITH';
      throw new FlightcaseError(
        'invalid',
        `The index ${this.index.name} cannot be searched: ${why}. Run DROP INDEX.`,
      );
    }
    this.#coverage = coverageOf(this.#snapshot, this.index);
  }

  /** Reads a query, and has the engine check its values and regular expressions. */
  async read(text: string): Promise<SearchQuery> {
    const { database, signal } = this.context;
    const hasJoins = this.#snapshot.steps.some(({ kind }) => kind === 'join');
    // A joined column, or one made from it, can have several values for one stored row.
    const valued = visibleColumns(this.#snapshot).filter(
      (column) => !TEXT_KIND.canHold(column) && (column.pack === BASE_PACK || !hasJoins),
    );
    const query = resolveQuery(text, { tokenizer: this.index.tokenizer, indexed: this.columns, valued });
    for (const leaf of leavesOf(query)) {
      for (const { sql, fault } of trialsOf(leaf)) {
        await database.rows(`SELECT ${sql}`, { signal }).catch((error: unknown) => {
          const isFault = error instanceof FlightcaseError && error.code === 'invalid';
          throw isFault ? queryError(text, leaf.at, fault(faultOf(error)?.reason ?? error.message)) : error;
        });
      }
    }
    return query;
  }

  /** Runs SQL of ours over the segments, and gives its few rows. */
  async ask<T>(make: (corpus: Corpus) => string): Promise<T[]> {
    const { database, signal } = this.context;
    await this.#holdSegments();
    const sql = (paths: BlockPaths): string => make(this.#corpus(paths));
    const run = async (text: string): Promise<T[]> =>
      database.rows<T>(await linkFunctions(text, this.edition, this.context.sandbox), { signal });
    return this.edition.bundle.files.using(sql, run, signal);
  }

  /** The rows that match, or with `most` only so many of the best, in order. They can be read until `release`. */
  async rows(query: SearchQuery, most?: number): Promise<RowsSql> {
    await this.context.sandbox.addFunctions(functionsOf(query));
    const isRanked = most !== undefined;
    const hits = (corpus: Corpus): string =>
      hitsSql(query, corpus) + (isRanked ? ` ORDER BY score DESC, doc LIMIT ${most}` : '');
    if (isRanked && most <= FEW) return this.#rowsOf(await this.ask<Hit>(hits));
    await this.#holdSegments();
    return (options) => this.#joined(hits(this.#corpus(options.paths)), options, isRanked);
  }

  release(): void {
    for (const release of this.#releases.splice(0)) release();
  }

  async #rowsOf(hits: readonly Hit[]): Promise<RowsSql> {
    if (hits.length === 0) return () => noRowsSql(this.#snapshot);
    const { files } = this.edition.bundle;
    const span = BigInt(BLOCK_SPAN);
    const ids = new Set(hits.map(({ doc }) => Number(doc / span)));
    const copies = new Map(
      this.#coverage.flatMap(({ block, segment }) =>
        ids.has(block.id) && segment?.rowsPath ? [[block.id, segment.rowsPath] as const] : [],
      ),
    );
    this.#releases.push(await holdSegments(this.edition, this.index, [...copies.values()], this.context));
    const values = hits.map(({ doc, score }) => `(CAST(${doc} AS BIGINT), CAST('${score}' AS DOUBLE))`);
    // A step that looks at other rows must still see them all.
    const needsAll = this.#snapshot.steps.some(({ wide }) => wide);
    return (options) => {
      const paths = (block: Block): string => {
        const copy = copies.get(block.id);
        return copy ? files.localPath(copy) : options.paths(block);
      };
      const blocks: TableOptions['blocks'] = (pack) =>
        pack.blocks.filter(({ id }) => needsAll || pack.id !== BASE_PACK || ids.has(id));
      const rows = `${ROW} IN (${hits.map(({ doc }) => doc % span).join(', ')})`;
      return this.#joined(`VALUES ${values.join(', ')}`, { ...options, paths, blocks }, true, rows);
    };
  }

  #joined(hits: string, options: TableOptions, isRanked: boolean, condition = 'true'): string {
    const { prefix, last } = pipelineSql(this.#snapshot, { ...options, addressed: true });
    const items = [
      ...readerItems(this.#snapshot, searchColumns(this.#snapshot), options),
      `hit.score AS ${SCORE}`,
    ];
    return `${prefix}SELECT ${items.join(', ')} FROM ${last} JOIN (${hits}) AS hit(doc, score) ON hit.doc = ${DOC}
      WHERE ${condition}${isRanked ? ' ORDER BY hit.score DESC, hit.doc' : ''}`;
  }

  async #holdSegments(): Promise<void> {
    const paths = this.#coverage.map(({ segment }) => {
      if (!segment) throw segmentError(this.index, 'no segment for one of the blocks');
      return segment.path;
    });
    this.#releases.push(await holdSegments(this.edition, this.index, paths, this.context));
  }

  #corpus(paths: BlockPaths): Corpus {
    const snapshot = this.#snapshot;
    const segments = this.#coverage.flatMap(({ segment }) => segment ?? []);
    const tokens = new Map<number, number>();
    for (const { column, tokens: count } of segments.flatMap(({ columns }) => columns))
      tokens.set(column, (tokens.get(column) ?? 0) + count);
    const rows = loggedRowCount(snapshot);
    return {
      segments: segments.map(({ block, path }) => ({
        block,
        file: this.edition.bundle.files.localPath(path),
      })),
      table() {
        const { prefix, last } = pipelineSql(snapshot, { paths, addressed: true });
        return `${prefix}SELECT *, ${DOC} AS doc FROM ${last} WHERE ${BLOCK} IS NOT NULL`;
      },
      totals: rows === undefined ? undefined : { rows, tokens },
    };
  }
}

function findIndex(snapshot: Snapshot, name: string): TextIndex {
  const indexes = textIndexes(snapshot);
  const index = named(indexes, name);
  if (index) return index;
  const known =
    indexes.length > 0
      ? `There is ${indexes.map((other) => other.name).join(', ')}`
      : 'CREATE TEXT INDEX makes one';
  throw new FlightcaseError('invalid', `There is no text index ${name}. ${known}.`);
}

function onlyIndex(snapshot: Snapshot): TextIndex {
  const indexes = textIndexes(snapshot);
  const [index, other] = indexes;
  if (!index)
    throw new FlightcaseError(
      'invalid',
      'The bundle has no text index. CREATE TEXT INDEX ON (column) makes one.',
    );
  if (!other) return index;
  const names = indexes.map(({ name }) => name).join(', ');
  throw new FlightcaseError(
    'invalid',
    `The bundle has several text indexes: ${names}. Name one, as in search('${index.name}', 'words').`,
  );
}

/**
 * Expressions that the engine fails on if a leaf's regular expression or value is wrong, each with the message for
 * that.
 */
function trialsOf(leaf: QueryLeaf): { sql: string; fault(reason: string): string }[] {
  if (leaf.kind === 'text' && leaf.match.kind === 'regex') {
    const fault = (reason: string): string => `the regular expression is wrong: ${reason}.`;
    return [{ sql: `regexp_full_match('', ${literal(leaf.match.pattern)})`, fault }];
  }
  if (leaf.kind !== 'value') return [];
  const { name, type } = leaf.column;
  return [leaf.from ?? [], leaf.to ?? []].flat().map(({ text }) => ({
    sql: `${comparedSql(text, type)} IS NULL`,
    fault: () => `${name} is ${type}, and ${text} is not.`,
  }));
}
