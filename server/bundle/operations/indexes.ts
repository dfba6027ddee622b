import { z } from 'zod';
import type { HashedFile } from '../../../connectors/stores/store.js';
import { Count, Id, Name, TypeName } from '../model.js';
import { changed, operationOn, without } from './operation.js';

const IndexPath = z.string().regex(/^indexes\/[0-9a-f]{64}\.parquet$/, {
  error: (issue) => `${String(issue.input)} is not the path of a segment inside the bundle`,
});

/** A name that this release does not know fails a search, and not the opening of the bundle. */
const Tokenizer = z.strictObject({
  name: Name,
  grams: z
    .strictObject({ min: z.int().positive(), max: z.int().positive(), prefixOnly: z.boolean() })
    .optional(),
});

/** What an index knows of one block of the base pack. */
const Segment = z.strictObject({
  block: Id,
  path: IndexPath,
  /** A copy of a large block in small row groups, from which a few rows are quickly read. */
  rowsPath: IndexPath.optional(),
  bytes: Count,
  /** The columns that it covers, as the types they had, and how many tokens each holds. To a btree, a value is one. */
  columns: z.array(z.strictObject({ column: Id, type: TypeName, tokens: Count })),
});

const Text = z.strictObject({
  id: Id,
  name: Name,
  kind: z.literal('text'),
  columns: z.array(Id).min(1),
  tokenizer: Tokenizer,
});
const Btree = z.strictObject({
  id: Id,
  name: Name,
  kind: z.literal('btree'),
  columns: z.array(Id).length(1),
});
const Definition = z.discriminatedUnion('kind', [Text, Btree]);

const built = { segments: z.array(Segment) };
const Index = z.discriminatedUnion('kind', [Text.extend(built), Btree.extend(built)]);

export type Tokenizer = z.infer<typeof Tokenizer>;
export type Segment = z.infer<typeof Segment>;
export type Index = z.infer<typeof Index>;
export type TextIndex = Extract<Index, { kind: 'text' }>;

export const INDEX_STATE = { indexes: z.array(Index).default([]) };

const operation = operationOn<{ indexes: Index[] }>();

export const INDEX_OPERATIONS = [
  operation('createIndex', { index: Definition }, ({ indexes }, { index }) => ({
    indexes: [...indexes, { ...index, segments: [] }],
  })),

  operation('dropIndex', { index: Id }, ({ indexes }, { index }) => ({ indexes: without(indexes, index) })),

  // It takes the place of the segment that the block had.
  operation('indexBlock', { index: Id, ...Segment.shape }, ({ indexes }, { index, ...segment }) => ({
    indexes: changed(indexes, index, ({ segments }) => ({
      segments: [...segments.filter(({ block }) => block !== segment.block), segment],
    })),
  })),

  operation('dropSegments', { index: Id, blocks: z.array(Id) }, ({ indexes }, { index, blocks }) => {
    const gone = new Set(blocks);
    return {
      indexes: changed(indexes, index, ({ segments }) => ({
        segments: segments.filter(({ block }) => !gone.has(block)),
      })),
    };
  }),
];

/** The indexes after one column has become part of another. */
export function withMergedColumn(indexes: readonly Index[], column: number, into: number): Index[] {
  return indexes.map((index) => ({
    ...index,
    columns: [...new Set(index.columns.map((id) => (id === column ? into : id)))],
  }));
}

export function indexFile(path: string): HashedFile {
  return { path, hash: path.slice('indexes/'.length, -'.parquet'.length) };
}

export function indexFiles({ indexes }: { indexes: Index[] }): HashedFile[] {
  const paths = indexes.flatMap(({ segments }) => segments.flatMap(({ path, rowsPath }) => [path, rowsPath]));
  return paths.filter((path) => path !== undefined).map(indexFile);
}
