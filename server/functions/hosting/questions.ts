// What a plug-in's function thread asks of the main thread, which owns the plug-in's process and decides whether it
// may run.
import type { SharedLibrary } from '../../../connectors/runtimes/ffi/connector.js';
import type { Signature } from '../../../connectors/runtimes/subprocess/replies.js';

/**
 * Arguments and results are Arrow IPC streams. An aggregate is computed one group at a time, so no question names
 * its group.
 */
export type PluginQuestion =
  | { method: 'open' }
  | { method: 'invoke'; signature: Signature; args: Uint8Array }
  | { method: 'accumulate'; signature: Signature; args: Uint8Array; isFirst: boolean }
  | { method: 'evaluate'; signature: Signature; isFirst: boolean };

/** The answer to `open`: a library that the thread may load, or else the limit on what a result unpacks to. */
export type OpenedPlugin = { library: SharedLibrary } | { name: string; maxMessageBytes: number };
