import { unescape as percentDecode } from 'node:querystring';
import type { Connection, Connector, Location } from '../../connectors/contract.js';
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { concealedUrl } from '../../connectors/secrets.js';
import type { Transaction } from '../change/transaction.js';
import { writeArrowStream } from '../executor/arrow-stream.js';
import { findPlugin, type KnownPlugin } from '../functions/registry.js';
import { runnable } from '../functions/runnable.js';

/** The imported connector of this name. None of its code runs before a connection is asked something. */
export async function pluginConnector(name: string, transaction: Transaction): Promise<Connector> {
  return connectorFrom(findPlugin(transaction, 'connector', name), transaction);
}

export async function connectorFrom(
  plugin: KnownPlugin,
  { bundle, signal }: Transaction,
): Promise<Connector> {
  const allowed = await runnable(plugin, bundle, signal);
  const { connectorOf } = await import('../../connectors/runtimes/runtime.js');
  const connector = await connectorOf(allowed, async (stream, path, stop) =>
    writeArrowStream(await bundle.reader(), stream, path, { signal: stop }),
  );
  return { connect: async (args, context) => preferringUrls(await connector.connect(args, context)) };
}

/**
 * Where a location need not be copied and has a stable URL, gives no files, so that the caller reads the URL and
 * spares the plug-in.
 */
function preferringUrls(connection: Connection): Connection {
  return {
    ...connection,
    async data(location, heldVersion) {
      const url = location.mustCopy === false && (await connection.stableUrl?.(location));
      return url ? { kind: 'files', files: [] } : connection.data(location, heldVersion);
    },
  };
}

/**
 * The connector behind `acme.crm://location?name=value`. It is given the query as arguments, and offers that
 * one location, or without one all that it has. Each is named by its own such URL.
 */
export async function pluginAttachment(url: string, transaction: Transaction): Promise<Connector> {
  const [, name = '', path = '', query = ''] = /^([^:]*):\/\/([^?]*)(.*)$/s.exec(url) ?? [];
  const connector = await pluginConnector(name, transaction);
  const wanted = percentDecode(path);
  return {
    async connect(args, context) {
      const given = { ...Object.fromEntries(new URLSearchParams(query)), ...args };
      const connection = await connector.connect(given, context);
      const originals = new Map<string, Location>();
      const original = (location: Location): Location => originals.get(location.location) ?? location;
      return {
        async discover() {
          const found = await connection.discover([]);
          return (wanted ? [locationNamed(wanted, found, name)] : found).map((location) => {
            const shown = concealedUrl(`${name}://${path || location.location}${query}`);
            originals.set(shown, location);
            return { ...location, location: shown };
          });
        },
        data: (location) => connection.data(original(location)),
        stableUrl: async (location) => connection.stableUrl?.(original(location)),
        close: () => connection.close(),
      };
    },
  };
}

/** A connector that lists nothing may still give what it is asked for by name. */
function locationNamed(name: string, found: readonly Location[], connector: string): Location {
  const location = found.length === 0 ? { location: name } : found.find(({ location }) => location === name);
  if (location) return location;
  const names = found.map(({ location }) => location);
  const hint = suggestion(name, names) || ` TEST CONNECTOR ${connector} lists those that it has.`;
  throw new FlightcaseError('not_found', `The connector ${connector} has no location ${name}.${hint}`);
}
