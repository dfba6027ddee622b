import { destination, levels, pino, stdTimeFunctions } from 'pino';
import { type ErrorCode, FlightcaseError, messageOf } from '../../connectors/error.js';
import { type Notice, noticeLine } from '../config/notice.js';
import type { EndedRequest } from './request.js';

/** What the operator is told. */
export interface ServiceLog {
  /** `details` are for programs that read the log. */
  notice(notice: Notice, details?: object): void;
  request(ended: EndedRequest): void;
}

const MAX_UNWRITTEN_BYTES = 4 * 1024 ** 2;
const LOGGED_SQL_LENGTH = 2000;
/** The failures that are not the client's doing. */
const OUR_FAULTS: readonly ErrorCode[] = ['internal', 'unavailable', 'damaged'];

/** One JSON object a line, on standard error. Where nobody reads them, lines are dropped, and serving goes on. */
export function openJsonLog(level = 'info'): ServiceLog & { warn(text: string): void } {
  const known = [...Object.keys(levels.values), 'silent'];
  if (!known.includes(level))
    throw new FlightcaseError(
      'invalid',
      `system.log_level must be one of ${known.join(', ')}, not '${level}'.`,
    );
  const lines = pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination({ dest: 2, sync: false, maxLength: MAX_UNWRITTEN_BYTES }),
  );
  return {
    notice: (notice, details = {}) => lines[notice.level](details, noticeLine(notice)),
    warn: (text) => lines.warn(text),
    request(ended) {
      const level = levelOf(ended);
      if (lines.isLevelEnabled(level)) lines[level](entryOf(ended, lines.isLevelEnabled('debug')), 'call');
    },
  };
}

function isOurFault({ failure }: EndedRequest): boolean {
  return failure !== undefined && OUR_FAULTS.includes(failure.told.code);
}

function levelOf(ended: EndedRequest): 'error' | 'warn' | 'info' | 'debug' {
  const { user, failure, facts } = ended;
  if (isOurFault(ended)) return 'error';
  if (user === undefined) return 'warn';
  return failure || facts.isLogin || (facts.rows ?? facts.written) !== undefined ? 'info' : 'debug';
}

/** SQL, and the messages that quote it, may hold people's data. They are logged only with `isVerbose`. */
function entryOf(ended: EndedRequest, isVerbose: boolean): object {
  const { method, status, user, address, milliseconds, facts, failure } = ended;
  const told = isVerbose || user === undefined ? failure?.told.message : undefined;
  return {
    method,
    status,
    user,
    address,
    ms: Math.round(milliseconds * 10) / 10,
    rows: facts.rows,
    written: facts.written,
    sql: isVerbose ? facts.sql?.slice(0, LOGGED_SQL_LENGTH) : undefined,
    error: isOurFault(ended) ? withCause(failure?.cause) : told,
  };
}

function withCause(error: unknown): string {
  if (!(error instanceof FlightcaseError)) return (error instanceof Error && error.stack) || String(error);
  return error.cause === undefined ? error.message : `${error.message} (${messageOf(error.cause)})`;
}
