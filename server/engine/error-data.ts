import { engineError } from './errors.js';
import { destructor, using } from './handles.js';
import { native, type Pointer } from './library.js';

const hasError = native<[Pointer], boolean>('bool duckdb_error_data_has_error(void *)');
const errorMessage = native<[Pointer], string>('const char *duckdb_error_data_message(void *)');
const destroyErrorData = destructor('duckdb_destroy_error_data');

/** Throws what a function that returns `duckdb_error_data` reported. */
export function check(errorData: Pointer | null): void {
  if (!errorData) return;
  using(errorData, destroyErrorData, () => {
    if (hasError(errorData)) throw engineError(errorMessage(errorData));
  });
}
