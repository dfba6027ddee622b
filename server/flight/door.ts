// What happens around every call: the login, the time-out, the error's status, the log and the metrics.
import type { Logger } from 'pino';
import { abortError, FlightcaseError, messageOf } from '../../connectors/error.js';
import type { Logins } from '../service/login/logins.js';
import type { Metrics } from '../service/metrics.js';
import type { Answer, Call, Status } from './call.js';
import { readCarried } from './carried-session.js';
import { type Context, currentDraft, rowOf, type Shared } from './context.js';
import { METHODS } from './methods.js';
import { OK, STATUS_NAMES, statusOf } from './status.js';

export interface ServiceParts {
  shared: Shared;
  logins: Logins;
  log: Logger;
  metrics?: Metrics;
  /** Seconds. With 0, none. */
  queryTimeout: number;
}

const LOGGED_SQL_LENGTH = 2000;

export function flightService(parts: ServiceParts): Answer {
  return async (call) => {
    const startedAt = performance.now();
    const timer = parts.queryTimeout > 0 ? startTimeout(call, parts.queryTimeout) : undefined;
    let context: Context | undefined;
    let failure: unknown;
    let status = OK;
    try {
      context = await contextOf(call, parts);
      const method = rowOf(METHODS, call.method);
      if (!method) throw new FlightcaseError('unsupported', `This server does not support ${call.method}.`);
      await method(context);
    } catch (error) {
      failure = call.signal.aborted ? abortError(call.signal) : error;
      status = statusOf(forClient(failure, context));
    }
    clearTimeout(timer);
    record({ call, context, status, failure, ms: performance.now() - startedAt }, parts);
    return status;
  };
}

function startTimeout(call: Call, seconds: number): NodeJS.Timeout {
  const message = `The query timed out: the limit is ${seconds} s, set by --query-timeout.`;
  return setTimeout(() => call.abort(new FlightcaseError('timeout', message)), seconds * 1000);
}

async function contextOf(call: Call, { shared, logins }: ServiceParts): Promise<Context> {
  const { authorization, session } = readCarried(call);
  const login = await logins.identify(authorization, call);
  // In Node.js 20, to spread these into a literal is many times slower.
  const context: Context = Object.assign({ call, session, facts: {} }, shared, login);
  shared.statements.sessions.touch(context);
  return context;
}

function forClient(error: unknown, context: Context | undefined): FlightcaseError {
  if (!(error instanceof FlightcaseError) || error.code === 'internal')
    return new FlightcaseError('internal', 'The server met a fault of its own. Its log tells more.');
  const draft = context && !context.call.signal.aborted ? currentDraft(context) : undefined;
  return (draft ?? context?.bundles)?.concealed(error) ?? error;
}

interface Ended {
  call: Call;
  context?: Context;
  status: Status;
  failure: unknown;
  ms: number;
}

/** SQL, and the messages that quote it, may hold people's data. They are logged only at the level `debug`. */
function record({ call, context, status, failure, ms }: Ended, { log, metrics }: ServiceParts): void {
  const name = STATUS_NAMES[status.code] ?? 'UNKNOWN';
  const { sql, rows, written } = context?.facts ?? {};
  metrics?.count({ method: call.method, status: name, seconds: ms / 1000, rows });

  const isOurs = ['INTERNAL', 'UNAVAILABLE', 'DATA_LOSS'].includes(name);
  const isNotable = status !== OK || (rows ?? written) !== undefined || call.method === 'Handshake';
  const level = isOurs ? 'error' : !context ? 'warn' : isNotable ? 'info' : 'debug';
  if (!log.isLevelEnabled(level)) return;
  const isVerbose = log.isLevelEnabled('debug');
  const entry = {
    method: call.method,
    status: name,
    user: context?.user.id,
    address: call.connection.address,
    ms: Math.round(ms * 10) / 10,
    rows,
    written,
    sql: isVerbose ? sql?.slice(0, LOGGED_SQL_LENGTH) : undefined,
    error: isOurs ? explained(failure) : ((isVerbose || !context) && status.message) || undefined,
  };
  log[level](entry, 'call');
}

function explained(error: unknown): string {
  if (!(error instanceof FlightcaseError)) return (error instanceof Error && error.stack) || String(error);
  return error.cause === undefined ? error.message : `${error.message} (${messageOf(error.cause)})`;
}
