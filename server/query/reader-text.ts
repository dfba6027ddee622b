// What the engine says, in the reader's terms: without our catalogs and macros, other bundles, or this machine's paths.
import { FlightcaseError } from '../../connectors/error.js';
import { blockError } from '../edition/block-files.js';
import { PRIVATE_PREFIX } from '../search/functions/definitions.js';
import { MACRO_PREFIX } from '../sql/dialect/macros.js';
import { CATALOG_PREFIX } from './mounts.js';
import type { Policy } from './resolve.js';

const OUR_PREFIXES = new RegExp(
  `"?${CATALOG_PREFIX}\\d+"?\\.|${MACRO_PREFIX}|'${PRIVATE_PREFIX}[0-9a-f]*', |${PRIVATE_PREFIX}\\d*`,
  'g',
);

export function readerText(text: string): string {
  return text.replace(OUR_PREFIXES, '');
}

/** The engine quotes the statement that we built, and offers our own names for columns. */
export function withoutOurSql(message: string): string {
  return message.replace(
    /\s+(LINE \d+:|Candidate bindings:.*__fc\d|when casting from source column __fc)[\s\S]*/,
    '',
  );
}

export function readerError(thrown: unknown, { isServed }: Policy): unknown {
  // A name that the reader wrote may look like a block's.
  const isOfText = thrown instanceof Error && /^(Parser|Catalog) Error/.test(thrown.message);
  const error = isOfText ? thrown : blockError(thrown);
  if (!(error instanceof FlightcaseError) || !/^[\w ]+ Error: /.test(error.message)) return error;
  const said = (message: string): FlightcaseError =>
    new FlightcaseError(error.code, message, { cause: error });
  if (isServed && /^(IO|Permission) Error/.test(error.message))
    return said('The server could not read or write one of its files. Try again, or tell its operator.');
  if (/^Conversion Error: .*['"]Division by zero['"]/.test(error.message))
    return said('Division by zero. To get NULL there, divide by nullif(divisor, 0).');
  const message = withoutOurSql(error.message)
    // For a name that it lacks, the engine looks through every catalog, those of other readers too.
    .replace(/^(Catalog Error: [\s\S]*?)\s+Did you mean "[^\n]*(?:\.|__fc)[^\n]*/, '$1');
  return said(readerText(message));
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
