// The one place that lets a plug-in run.
import { FlightcaseError } from '../../connectors/error.js';
import { codeFileOf, parseEntry } from '../../connectors/runtimes/entry.js';
import type { Runnable } from '../../connectors/runtimes/runtime.js';
import type { Configuration } from '../config/configuration.js';
import type { BundleHandle } from '../edition/edition.js';
import type { KnownPlugin } from './registry.js';
import { runnableCopy } from './stored-code.js';

export function requireExternalCode(configuration: Configuration, name: string): void {
  if (configuration.isOn('allow_external_code')) return;
  throw new FlightcaseError(
    'denied',
    `The plug-in ${name} is external code, which runs only with the setting allow_external_code. ` +
      "If you trust it, start with --allow-external-code or run SET CONFIG allow_external_code = 'true'.",
  );
}

export async function runnable(
  { name, entry: text, file, temporary }: KnownPlugin,
  { configuration, files }: BundleHandle,
  signal?: AbortSignal,
): Promise<Runnable> {
  requireExternalCode(configuration, name);
  const entry = parseEntry(text);
  const copy = file && codeFileOf(entry)?.at(await runnableCopy(name, file, files, signal));
  const { max_plugin_message_bytes, max_plugin_silence_seconds } = configuration.limits;
  const isLogged = /^(debug|trace)$/.test(configuration.get('system', 'log_level') ?? '');
  return {
    name,
    entry: copy ?? entry,
    cwd: temporary?.cwd,
    python: configuration.get('system', 'python'),
    grantedVariables: configuration.get('system', 'plugin_variables')?.split(/[\s,]+/),
    maxMessageBytes: max_plugin_message_bytes,
    maxSilenceSeconds: max_plugin_silence_seconds,
    onLog: isLogged ? (log) => void process.stderr.write(log) : undefined,
  };
}
