// The one door to every runtime. Whoever holds a `Runnable` has checked allow_external_code.
import { resolve } from 'node:path';
import type { Connector } from '../contract.js';
import { type Entry, splitTarget } from './entry.js';
import type { SharedLibrary } from './ffi/connector.js';
import type { StreamWriter } from './ffi/stream-writer.js';
import { moduleThread } from './node/module-thread.js';
import { commandFor } from './subprocess/command.js';
import type { Subprocess } from './subprocess/plugin-process.js';
import type { Signature } from './subprocess/replies.js';

/** A plug-in that may run, and the terms on which it does. */
export interface Runnable extends Omit<Subprocess, 'command' | 'startThread'> {
  entry: Entry;
  /** The interpreter of Python plug-ins. */
  python?: string;
}

/** Either a library to load, or something that speaks the subprocess protocol, as a module in a worker does too. */
export function hostingOf({ entry, python, ...terms }: Runnable): { library: SharedLibrary } | Subprocess {
  const { runtime, target } = entry;
  if (runtime !== 'ffi' && runtime !== 'node')
    return { ...terms, command: commandFor(runtime, target, python) };
  const { path: given, name } = splitTarget(entry);
  const path = resolve(terms.cwd ?? '', given);
  if (runtime === 'ffi')
    return { library: { name: terms.name, path, maxSilenceSeconds: terms.maxSilenceSeconds } };
  return { ...terms, command: { program: path, args: [] }, startThread: moduleThread(path, name) };
}

export async function connectorOf(plugin: Runnable, write: StreamWriter): Promise<Connector> {
  const hosting = hostingOf(plugin);
  if ('library' in hosting)
    return (await import('./ffi/connector.js')).libraryConnector(hosting.library, write);
  return (await import('./subprocess/connector.js')).subprocessConnector(hosting);
}

/** The functions that a plug-in declares. This runs its code. */
export async function functionsOf(plugin: Runnable, signal?: AbortSignal): Promise<Signature[]> {
  const hosting = hostingOf(plugin);
  if ('library' in hosting)
    return (await import('./ffi/connector.js')).libraryManifest(hosting.library, signal);
  return (await import('./subprocess/functions.js')).readManifest(hosting, signal);
}
