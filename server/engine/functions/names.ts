// What the engine calls a function of ours, and how a function's failure is carried through the engine.
import { randomBytes } from 'node:crypto';
import type { ErrorCode } from '../../../connectors/error.js';

const FAILURE =
  /__fc_failure (invalid|not_found|denied|limit|cancelled|timeout|damaged|unsupported|unavailable): (.*)/s;
const SECRET = /__fc_fn_[0-9a-f]{32}_(?:partition_)?/g;

/** A name that no reader can guess. One engine serves many bundles, and has one catalog of functions. */
export function secretName(name: string): string {
  return `__fc_fn_${randomBytes(16).toString('hex')}_${name}`;
}

/** The name of an aggregate in its form for a whole partition of a window. */
export function partitionName(name: string): string {
  return name.replace(/^(__fc_fn_[0-9a-f]{32}_)?/, '$&partition_');
}

export function withoutSecrets(text: string): string {
  return text.replace(SECRET, '');
}

/** A failure as the engine carries it, which is as text alone. */
export function failureText(code: ErrorCode, message: string): string {
  return `__fc_failure ${code}: ${message.replaceAll('\0', '')}`;
}

/** The message that `failureText` put into the engine's, with its code. Any other text is given back whole. */
export function carriedFailure(text: string): { code?: ErrorCode; message: string } {
  const [, code, message = text] = FAILURE.exec(text) ?? [];
  return { code: code as ErrorCode | undefined, message: message.replace('__fc_failure internal: ', '') };
}
