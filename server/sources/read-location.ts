import { isAbsolute, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { connectAttachment, connectorFor } from '../../connectors/attachment.js';
import { checkArguments, loadBuiltin } from '../../connectors/builtin/connectors.js';
import type { Connection, ConnectorContext } from '../../connectors/contract.js';
import type { Arrival } from '../change/arrival.js';
import type { Transaction } from '../change/transaction.js';
import { checkOptions } from '../ingest/options.js';
import type { Options } from '../sql/options.js';
import { FileBatch } from './batch.js';
import { asArguments, splitOptions, withConnection } from './connector.js';
import { pluginAttachment } from './plugin-connector.js';
import { take } from './take.js';

interface Attachment {
  connect(context: ConnectorContext): Promise<Connection>;
  options: Options;
}

/** Reads what ATTACH is given into staged blocks, in the order of the files' names. */
export async function readLocation(
  transaction: Transaction,
  pack: number,
  target: string,
  given: Options,
): Promise<Arrival[]> {
  const { connect, options } = await attachmentOf(transaction, target, given);
  return FileBatch.of(transaction, async (batch) => {
    const taken = await withConnection(
      transaction,
      { isOwn: true, scratch: batch.scratch },
      connect,
      async (opened) => {
        const { root = '' } = opened.connection;
        const all = await opened.connection.discover([]);
        const wanted = all.map((location) => {
          if (!isAbsolute(root)) return { location, source: root + location.location };
          // A copy of a local file has another time, so its version is its hash.
          return {
            location: { ...location, version: undefined },
            source: asGiven(target, root + location.location),
          };
        });
        return take(batch, opened, wanted, { pack, options, all });
      },
    );
    return [...(await batch.stage(taken.flatMap(({ files }) => files))).values()].flat();
  });
}

async function attachmentOf(transaction: Transaction, target: string, given: Options): Promise<Attachment> {
  if (/^\w+(\.\w+)+:\/\//.test(target)) {
    const connector = await pluginAttachment(target, transaction);
    return { connect: (context) => connector.connect(asArguments(given), context), options: {} };
  }
  const name = connectorFor(target);
  const { argumentNames } = await loadBuiltin(name);
  const [forConnector, options] = splitOptions(
    given,
    argumentNames.filter((other) => !['url', 'patterns', 'copy'].includes(other)),
  );
  checkOptions(options);
  const args =
    name === 'remote_dir' ? {} : await checkArguments(name, { ...asArguments(forConnector), url: target });
  return { connect: (context) => connectAttachment(target, args, context), options };
}

/** A local file's path in the manner in which the user wrote the target, so that DETACH knows it again. */
function asGiven(target: string, path: string): string {
  if (/^file:/i.test(target)) return pathToFileURL(path).href;
  return isAbsolute(target) || target.startsWith('~') ? path : relative('.', path);
}
