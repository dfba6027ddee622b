import { FlightcaseError } from '../../../connectors/error.js';
import type { HashedFile } from '../../../connectors/stores/store.js';
import type { Block } from '../../bundle/model.js';
import { BlockFiles } from '../../edition/block-files.js';

/**
 * Why a store or a source failed is for the server's log. It names paths and hosts, and a client would take
 * a store's refusal for a refusal of its own login.
 */
export class ServedFiles extends BlockFiles {
  override hold(blocks: readonly Block[], signal?: AbortSignal): Promise<() => void> {
    return super.hold(blocks, signal).catch(conceal);
  }

  override holdFiles(files: readonly HashedFile[], signal?: AbortSignal): Promise<() => void> {
    return super.holdFiles(files, signal).catch(conceal);
  }
}

/** `hold` calls `holdFiles`, and an error is concealed only once. */
const concealed = new WeakSet<FlightcaseError>();

function conceal(cause: unknown): never {
  if (cause instanceof FlightcaseError && (cause.code === 'cancelled' || concealed.has(cause))) throw cause;
  const message = "The server cannot read the bundle's data. Its log tells why.";
  const error = new FlightcaseError('unavailable', message, { cause });
  concealed.add(error);
  throw error;
}
