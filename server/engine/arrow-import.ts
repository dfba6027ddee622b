// The two ways by which Arrow arrays enter the engine. It believes them, so those from outside the process
// pass through arrow/ipc-decoder.ts and arrow/adapt.ts first.
import { type CStruct, releaseArray } from '../arrow/c-data.js';
import { check } from './error-data.js';
import { engineError } from './errors.js';
import { destructor, using } from './handles.js';
import { native, type Out, type Pointer } from './library.js';

const scan = native<[Pointer, string, Pointer], number>(
  'int duckdb_arrow_scan(void *, const char *, void *)',
);
const convertSchema = native<[Pointer, Pointer, Out], Pointer | null>(
  'void *duckdb_schema_from_arrow(void *, void *, _Out_ void **)',
);
const convertArray = native<[Pointer, CStruct, Pointer, Out], Pointer | null>(
  'void *duckdb_data_chunk_from_arrow(void *, void *, void *, _Out_ void **)',
);
const destroySchema = destructor('duckdb_destroy_arrow_converted_schema');
const destroyChunk = destructor('duckdb_destroy_data_chunk');

/** Creates a view that reads an ArrowArrayStream, once. The engine releases the arrays, but not the stream. */
export function viewArrowStream(connection: Pointer, view: string, stream: Pointer): void {
  if (scan(connection, view, stream) !== 0)
    throw engineError('The engine cannot read the types of this Arrow data.');
}

/**
 * Gives `use` a struct array as a data chunk, which is good until `use` returns. The array is released
 * however that ends; the schema stays the caller's.
 */
export function withArrowChunk<T>(
  connection: Pointer,
  schema: Pointer,
  array: CStruct,
  use: (chunk: Pointer) => T,
): T {
  try {
    const types: Out = [null];
    check(convertSchema(connection, schema, types));
    return using(types[0] as Pointer, destroySchema, (held) => {
      const chunk: Out = [null];
      check(convertArray(connection, array, held, chunk));
      return using(chunk[0] as Pointer, destroyChunk, use);
    });
  } finally {
    releaseArray(array);
  }
}
