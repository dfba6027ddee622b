// The only file that knows how the engine words its errors, which its C API gives as text alone. The rest of the code
// asks `faultOf`. When the engine is upgraded, test/engine/errors.test.ts tells which patterns no longer hold.
//
// It loads no native code, so any folder above may import it.
import { type ErrorCode, FlightcaseError } from '../../connectors/error.js';
import { carriedFailure, withoutSecrets } from './functions/names.js';

/** What an error of the engine says. It is plain data, so that it can cross to another thread or process. */
export interface EngineFault {
  /**
   * - `memory`: the engine's limit is reached.
   * - `file`: a file could not be read or written, or lies outside the sandbox. The message names its path.
   * - `ungrouped`: a column stands beside an aggregate, and is not grouped by.
   */
  kind: 'memory' | 'file' | 'divisionByZero' | 'ungrouped' | 'other';
  /** The message without the engine's name for its kind of error. */
  reason: string;
  /** A column that the SQL names and no table has. */
  missingColumn?: string;
  /** A Parquet file that could not be read, if it is named by the hash of its content. */
  hashedFile?: { hash: string; isMissing: boolean };
  /** The first line of a complaint about a value, which is how the text of SQL's `error(text)` comes back. */
  raised?: string;
  /** What the producer of an ArrowArrayStream said when it failed to give a batch. */
  streamFailure?: string;
}

export class EngineError extends FlightcaseError {
  constructor(
    code: ErrorCode,
    message: string,
    readonly fault: EngineFault,
  ) {
    super(code, message);
  }
}

/** Undefined for an error that does not come straight from the engine. */
export function faultOf(error: unknown): EngineFault | undefined {
  return error instanceof EngineError ? error.fault : undefined;
}

const HEADING = /^[\w ]+ Error: /;

const CODES: readonly [RegExp, ErrorCode][] = [
  [/^(INTERRUPT Error|Interrupted)/i, 'cancelled'],
  [/^Out of Memory Error/, 'limit'],
  [/^Permission Error/, 'denied'],
  [/^IO Error/, 'unavailable'],
  [/^(INTERNAL|FATAL) Error/, 'internal'],
];

const KINDS: readonly [RegExp, EngineFault['kind']][] = [
  [/^Out of Memory Error/, 'memory'],
  [/^(IO|Permission) Error/, 'file'],
  // The dialect's division fails by casting these words to a number.
  [/^Conversion Error: .*['"]Division by zero['"]/, 'divisionByZero'],
  [/^Binder Error: .*must appear in the GROUP BY/, 'ungrouped'],
];

/** Our error for a message of the engine. */
export function engineError(text: string | null | undefined): FlightcaseError {
  const carried = carriedFailure(text ?? 'The engine gave no reason.');
  const message = withoutSecrets(carried.message.replace(/\s*Did you mean "[^"]*__fc_fn_[^"]*"\?/g, ''))
    .replace(/^.*Attempting to execute an unsuccessful or closed pending query result\s+Error: /, '')
    .replace(/\s+Stack Trace:[\s\S]*/, '')
    // The engine's own advice is to change settings that are locked.
    .replace(
      /^(Out of Memory Error: .*)\s+Possible solutions:[\s\S]*/,
      '$1. Raise memory_limit, or ask for less at once.',
    );
  const code = carried.code ?? CODES.find(([pattern]) => pattern.test(message))?.[1] ?? 'invalid';
  return HEADING.test(message)
    ? new EngineError(code, message, faultIn(message))
    : new FlightcaseError(code, message);
}

function faultIn(message: string): EngineFault {
  return {
    kind: KINDS.find(([pattern]) => pattern.test(message))?.[1] ?? 'other',
    reason: message.replace(HEADING, ''),
    missingColumn: /Referenced column "(.*)" (?:was )?not found/.exec(message)?.[1],
    hashedFile: hashedFileIn(message),
    raised: /Invalid Input Error: (.*)/.exec(message)?.[1],
    streamFailure: /get_next failed\(\): (.*)/s.exec(message)?.[1],
  };
}

function hashedFileIn(message: string): EngineFault['hashedFile'] {
  // These errors, and the quoted SQL in any other, repeat what the user wrote, which may only look like such a file.
  if (/^(Parser|Catalog) Error/.test(message)) return undefined;
  const [complaint = ''] = message.split('\nLINE ');
  const hash = /[/\\-]([0-9a-f]{64})\.parquet/.exec(complaint)?.[1];
  return hash === undefined ? undefined : { hash, isMissing: /No files found|No such file/.test(complaint) };
}

/** Classifies the `error_message` that `json_serialize_sql` gives in place of a tree. */
export function parseFaultOf(message: string): 'tooDeep' | 'notSelect' | 'syntax' {
  if (/^Max expression depth|^memory exhausted/.test(message)) return 'tooDeep';
  return message.startsWith('Only SELECT') ? 'notSelect' : 'syntax';
}

// The functions below shorten a text for a user. They decide nothing, so the text may have words of ours before it.

/** Cuts off the engine's quotation of the statement that we built, and its offers of our own names for columns. */
export function withoutOurSql(message: string): string {
  return message.replace(
    /\s+(LINE \d+:|Candidate bindings:.*__fc\d|when casting from source column __fc)[\s\S]*/,
    '',
  );
}

/** Cuts off the columns or the function signatures that the engine lists as what may have been meant. */
export function withoutCandidates(message: string): string {
  return message.replace(/\s+Candidate (bindings|functions)[\s\S]*/, '');
}

/** For a name that it lacks, the engine suggests one from any catalog, which may be another reader's. */
export function withoutOtherCatalogs(message: string): string {
  return message.replace(/^(Catalog Error: [\s\S]*?)\s+Did you mean "[^\n]*(?:\.|__fc)[^\n]*/, '$1');
}
