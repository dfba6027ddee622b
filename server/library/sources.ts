// The layer of `Bundle` that defines sources and fetches from them.

import { FlightcaseError } from '../../connectors/error.js';
import { FETCH_MODES, type FetchMode } from '../language/commands/sources.js';
import type { FetchResults } from '../sources/results.js';
import type { Options } from '../sql/options.js';
import type { Bundle } from './bundle.js';
import type { CallOptions, Chain } from './reading.js';
import { Shaping, statementOptions } from './shaping.js';

export type { FetchedBlock } from '../sources/results.js';
export type { FetchMode, FetchResults };

export interface SourceOptions extends CallOptions {
  /** The pack that it fills, which is made if it is new. By default, the base pack. */
  pack?: string;
  /** The same as `pack`. */
  name?: string;
  /** Fetches it at once. */
  fetch?: boolean;
}

export interface FetchOptions extends CallOptions {
  /** Tells what would change, and changes nothing. */
  dryRun?: boolean;
}

export class Sourcing extends Shaping {
  /** Defines a source. A built-in connector takes its arguments in snake or camel case; a plug-in gets them as they are. */
  createSource(connector: string, args: Options = {}, options: SourceOptions = {}): Chain {
    const { name, pack = name, fetch = false } = options;
    const given = connector.includes('.') ? args : statementOptions(args);
    return this.run({ type: 'createSource', pack, connector, options: given, fetch }, options);
  }

  dropSource(id: number): Chain {
    return this.run({ type: 'dropSource', id });
  }

  /** Fetches the sources of a pack, and gives one result for each. */
  fetch(
    pack = 'base',
    mode: FetchMode = 'add',
    options: FetchOptions = {},
  ): Promise<FetchResults[]> & Bundle {
    return this.continued(this.#fetch(pack, mode, options));
  }

  /** Fetches every source, and gives one result for each. */
  fetchAll(mode: FetchMode = 'add', options: FetchOptions = {}): Promise<FetchResults[]> & Bundle {
    return this.continued(this.#fetch(undefined, mode, options));
  }

  async #fetch(pack: string | undefined, given: string, options: FetchOptions): Promise<FetchResults[]> {
    const mode = FETCH_MODES.find((known) => known === String(given).toLowerCase());
    if (!mode)
      throw new FlightcaseError(
        'usage',
        `The mode must be one of ${FETCH_MODES.join(', ')}, not '${given}'.`,
      );
    const dryRun = options.dryRun ?? false;
    return this.ask({ type: 'fetch', pack, mode, dryRun }, ({ report }) => report as FetchResults[], options);
  }
}
