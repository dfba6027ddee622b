// The outcome of a call to another thread. An error's class does not cross threads, so a failure travels as plain data.
import { type ErrorCode, FlightcaseError, messageOf } from '../../connectors/error.js';
import { EngineError, type EngineFault, faultOf } from '../engine/errors.js';

export interface Failure {
  code: ErrorCode;
  message: string;
  fault?: EngineFault;
}

export type Reply = { value: unknown } | Failure;

export function failureOf(error: unknown): Failure {
  const code = error instanceof FlightcaseError ? error.code : 'internal';
  return { code, message: messageOf(error), fault: faultOf(error) };
}

/** The value of a reply. A failure is thrown as the error that it was. */
export function valueIn(reply: Reply): unknown {
  if (!('code' in reply)) return reply.value;
  const { code, message, fault } = reply;
  throw fault ? new EngineError(code, message, fault) : new FlightcaseError(code, message);
}
