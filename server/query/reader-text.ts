// What the engine says, in the reader's terms: without our catalogs and macros, other bundles, or this machine's paths.

import { FlightcaseError } from '../../connectors/error.js';
import { blockError } from '../edition/block-files.js';
import { EngineError, withoutOtherCatalogs, withoutOurSql } from '../engine/errors.js';
import { PRIVATE_PREFIX } from '../search/functions/definitions.js';
import { MACRO_PREFIX } from '../sql/dialect/macros.js';
import { CATALOG_PREFIX } from './mounts.js';

const OUR_PREFIXES = new RegExp(
  `"?${CATALOG_PREFIX}\\d+"?\\.|${MACRO_PREFIX}|'${PRIVATE_PREFIX}[0-9a-f]*', |${PRIVATE_PREFIX}\\d*`,
  'g',
);

export function readerText(text: string): string {
  return text.replace(OUR_PREFIXES, '');
}

/** An error of the engine as a reader may see it. Any other error stays as it is. */
export function readerError(thrown: unknown, { isServed }: { isServed: boolean }): unknown {
  const error = blockError(thrown);
  if (!(error instanceof EngineError)) return error;
  const reworded = (message: string): FlightcaseError =>
    new FlightcaseError(error.code, message, { cause: error });
  if (isServed && error.fault.kind === 'file')
    return reworded('The server could not read or write one of its files. Try again, or tell its operator.');
  if (error.fault.kind === 'divisionByZero')
    return reworded('Division by zero. To get NULL there, divide by nullif(divisor, 0).');
  return reworded(readerText(withoutOtherCatalogs(withoutOurSql(error.message))));
}

/** Runs `attempt`. When the engine finds fault with the SQL, `lead` is put before its message. */
export async function explained<T>(lead: string, attempt: () => Promise<T>): Promise<T> {
  try {
    return await attempt();
  } catch (cause) {
    if (!(cause instanceof FlightcaseError) || cause.code !== 'invalid') throw cause;
    throw new FlightcaseError('invalid', `${lead}: ${withoutOurSql(cause.message)}`, { cause });
  }
}
