import { FlightcaseError } from '../../connectors/error.js';

/** How far the readers of an engine are trusted. */
export interface Policy {
  /** They are a server's clients, who may not see hidden rows, this machine's paths or the bundle's workings. */
  isServed: boolean;
  allowHistory: boolean;
}

/** Guards all that reads or names an earlier version. */
export function requireHistory({ allowHistory }: Pick<Policy, 'allowHistory'>): void {
  if (allowHistory) return;
  const why =
    'they would show what has been dropped or deleted since. Start it with --allow-history to allow that';
  throw new FlightcaseError('denied', `This server does not serve earlier versions, because ${why}.`);
}
