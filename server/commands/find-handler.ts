import type { Command } from '../language/parser.js';
import type { Handler, Handlers } from './handler.js';
import { OPEN_HANDLERS } from './open.js';
import { QUERY_HANDLERS } from './query.js';

/** A process that only opens bundles and queries them never loads the other commands. */
const LOADED_AT_START: Partial<Handlers<Command>> = { ...QUERY_HANDLERS, ...OPEN_HANDLERS };

export async function findHandler({ type }: Command): Promise<Handler> {
  const row = LOADED_AT_START[type] ?? (await import('./handlers.js')).HANDLERS[type];
  return typeof row === 'function' ? { run: row } : row;
}
