// OPEN stands apart from its family, so that a process which only reads loads nothing that changes a bundle.
import { FlightcaseError } from '../../connectors/error.js';
import { openStore } from '../../connectors/stores/open-store.js';
import { Log } from '../bundle/log.js';
import type { BundleCommand } from '../language/commands/bundles.js';
import type { Handlers } from './handler.js';

export function requirePath(path: string): string {
  if (path.trim() === '')
    throw new FlightcaseError('invalid', 'A bundle needs a path, and this one is empty.');
  return path;
}

export const OPEN_HANDLERS: Handlers<Extract<BundleCommand, { type: 'open' }>> = {
  async open({ path, version }, { session }) {
    const log = new Log(await openStore(requirePath(path), session.configuration));
    const bundle = await session.switchTo(log, await log.open(version), 'reading');
    bundle.isPinned = version !== undefined;
  },
};
