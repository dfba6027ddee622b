import type { FlightServer, ServeOptions } from './options.js';

export type { TlsOptions } from '../service/listen.js';
export type { ServerSection } from '../service/settings.js';
export type { FlightServer, ServeOptions } from './options.js';

/**
 * Serves bundles and data files over Arrow Flight SQL, until `close`. Each is a path or a URL, or
 * `NAME=PATH` to choose its schema.
 */
export async function serve(
  bundles: string | readonly string[],
  options: ServeOptions = {},
): Promise<FlightServer> {
  const { startServer } = await import('./start.js');
  return startServer([bundles].flat(), options);
}
