import koffi from 'koffi';
import {
  type CStruct,
  inWindows,
  newArray,
  newSchema,
  readArray,
  readSchema,
  releaseArray,
  releaseSchema,
} from '../arrow/c-data.js';
import type { Field } from '../arrow/field.js';
import type { Frame } from '../arrow/frame.js';
import { type ArrayData, chunkBytes, joinChunks } from '../arrow/join.js';
import { check } from './error-data.js';
import { engineError } from './errors.js';
import { closed, destructor, opened, using } from './handles.js';
import { native, type Out, type Pointer } from './library.js';
import { destroyType, takeType } from './logical-type.js';
import { type Plain, plainLayout, readChunk } from './plain-columns.js';

koffi.struct('duckdb_result', { unused: koffi.array('uint64_t', 5, 'Array'), data: 'void *' });

/** The C API's `duckdb_result`, as plain data. */
export type Result = Record<string, unknown>;

const destroy = native<[Result]>('void duckdb_destroy_result(duckdb_result *)');
const errorOf = native<[Result], string | null>('const char *duckdb_result_error(duckdb_result *)');
const columnCount = native<[Result], number>('uint64_t duckdb_column_count(duckdb_result *)');
const columnName = native<[Result, number], string>(
  'const char *duckdb_column_name(duckdb_result *, uint64_t)',
);
const columnType = native<[Result, number], Pointer>(
  'void *duckdb_column_logical_type(duckdb_result *, uint64_t)',
);
export const fetchChunk = native<[Result], Pointer | null>('void *duckdb_fetch_chunk(duckdb_result)');
export const destroyChunk = destructor('duckdb_destroy_data_chunk');
export const getOptions = native<[Pointer, Out]>(
  'void duckdb_connection_get_arrow_options(void *, _Out_ void **)',
);
const resultOptions = native<[Result], Pointer>('void *duckdb_result_get_arrow_options(duckdb_result *)');
export const destroyOptions = destructor('duckdb_destroy_arrow_options');
export const toArrowSchema = native<[Pointer, Pointer[], string[], number, CStruct], Pointer | null>(
  'void *duckdb_to_arrow_schema(void *, void **, const char **, uint64_t, void *)',
);
export const toArrowArray = native<[Pointer, Pointer, CStruct], Pointer | null>(
  'void *duckdb_data_chunk_to_arrow(void *, void *, void *)',
);

/** The columns of a statement or a result. Whoever calls `type` frees what it returns. */
export interface ColumnSource {
  names: string[];
  type(index: number): Pointer;
}

/** Calls a function that fills a result. The caller closes it; one that holds an error is thrown instead. */
export function openResult(fill: (result: Result) => number): Result {
  const result: Result = opened({});
  if (fill(result) === 0) return result;
  const error = engineError(errorOf(result));
  closeResult(result);
  throw error;
}

export function closeResult(result: Result): void {
  destroy(result);
  closed();
}

export function resultColumns(result: Result): ColumnSource {
  const names = Array.from({ length: columnCount(result) }, (_, i) => columnName(result, i));
  return { names, type: (index) => columnType(result, index) };
}

/** The Arrow fields in which the engine exports these columns. */
export function arrowFields(connection: Pointer, { names, type }: ColumnSource): Field[] {
  const options: Out = [null];
  getOptions(connection, options);
  const types = names.map((_, i) => opened(type(i)));
  const schema = newSchema();
  try {
    using(options[0] as Pointer, destroyOptions, (held) =>
      check(toArrowSchema(held, types, names, names.length, schema)),
    );
    return readSchema(schema).children.map(tidy);
  } finally {
    releaseSchema(schema);
    types.forEach(destroyType);
  }
}

/** Names the members of an unnamed struct, and marks a map's entries and keys as never NULL, as Arrow demands. */
function tidy(field: Field): Field {
  const children = field.children.map((child, i) => tidy({ ...child, name: child.name || `c${i}` }));
  const [entries] = children;
  if (field.format === '+m' && entries?.children[0]) {
    entries.nullable = false;
    entries.children[0].nullable = false;
  }
  return { ...field, children };
}

const TARGET_BYTES = 2 * 1024 * 1024;

/** How the rows of a result are sent. It is plain data. */
export interface Sending {
  fields: Field[];
  /** Undefined unless every column is plain. */
  layouts?: Plain[];
}

export function sendingOf(connection: Pointer, result: Result): Sending {
  const source = resultColumns(result);
  const layouts = source.names.map((_, i) => plainLayout(takeType(source.type(i))));
  const fields = arrowFields(connection, source);
  return layouts.every((layout) => layout !== undefined) ? { fields, layouts } : { fields };
}

/** The next frames of a result: about one full frame, or what has come by `deadline`. */
export function readFrames(
  result: Result,
  { fields, layouts }: Sending,
  deadline: number,
): { frames: Frame[]; done: boolean } {
  const releases: (() => void)[] = [];
  const chunks: ArrayData[] = [];
  try {
    let size = 0;
    do {
      const chunk = fetchChunk(result);
      if (!chunk) {
        // A failure looks like the end of the rows, and must never pass for it.
        const error = errorOf(result);
        if (error) throw engineError(error);
        return { frames: joinChunks(fields, chunks), done: true };
      }
      opened(chunk);
      releases.push(() => destroyChunk(chunk));
      const data = layouts ? readChunk(chunk, layouts) : exportChunk(chunk, result, releases);
      chunks.push(data);
      size += chunkBytes(fields, data);
    } while (size < TARGET_BYTES && performance.now() < deadline);
    return { frames: joinChunks(fields, chunks), done: false };
  } finally {
    for (const release of releases) release();
  }
}

function exportChunk(chunk: Pointer, result: Result, releases: (() => void)[]): ArrayData {
  const array = opened(newArray());
  releases.push(() => {
    releaseArray(array);
    closed();
  });
  using(resultOptions(result), destroyOptions, (options) => check(toArrowArray(options, chunk, array)));
  return readArray(array, inWindows);
}
