import { readFile, stat } from 'node:fs/promises';
import { text as readAll } from 'node:stream/consumers';
import { FlightcaseError, messageOf, systemCode } from '../../connectors/error.js';
import type { Configuration } from '../config/configuration.js';
import { type NoticeSink, noticeLine } from '../config/notice.js';
import { Session } from '../session/session.js';
import { literal } from '../sql/quote.js';
import { type CommonOptions, configurationOf, isLogged } from './options.js';
import { reportError, showProgress, tell } from './report.js';
import { type Format, runScript } from './script.js';

interface SqlOptions extends CommonOptions {
  command?: string;
  file?: string;
  at?: number;
  format: Format;
}

/** Tells on standard error the notices that the log level lets through. */
export function noticeOf(configuration: Configuration): NoticeSink {
  return (notice) => {
    if (isLogged(notice.level, configuration)) tell(noticeLine(notice));
  };
}

/** A session that tells its notices and its progress on standard error. */
export async function newSession(options: CommonOptions): Promise<Session> {
  const configuration = await configurationOf(options);
  return new Session({ configuration, notice: noticeOf(configuration), progress: showProgress });
}

export async function runSql(bundle: string | undefined, options: SqlOptions): Promise<void> {
  if (options.at !== undefined && bundle === undefined)
    throw new FlightcaseError('usage', '--at needs a bundle to open.');
  if (bundle !== undefined && (await stat(bundle).catch(() => undefined))?.isFile()) {
    const cure = `To query its rows, name no bundle and begin with ATTACH ${literal(bundle)}`;
    throw new FlightcaseError('not_found', `There is no bundle at ${bundle}, which is a file. ${cure}.`);
  }
  const session = await newSession(options);
  try {
    if (bundle !== undefined) await session.execute({ type: 'open', path: bundle, version: options.at });
    if (options.command === undefined && options.file === undefined && process.stdin.isTTY) {
      await (await import('./shell.js')).runShell(session, options.format);
      return;
    }
    const script = options.command ?? (await readScript(options.file));
    await runScript(session, script, options.format, interruption());
  } catch (error) {
    process.exitCode = reportError(error);
  } finally {
    await session.close();
  }
}

async function readScript(file: string | undefined): Promise<string> {
  if (file === undefined || file === '-') return readAll(process.stdin);
  try {
    return await readFile(file, 'utf8');
  } catch (cause) {
    const reason = systemCode(cause) === 'ENOENT' ? 'there is no such file' : messageOf(cause);
    throw new FlightcaseError('not_found', `Cannot read the statements in ${file}: ${reason}.`, { cause });
  }
}

/** The first Ctrl-C stops the statement and lets us tidy up. A second one ends the process at once. */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => controller.abort());
  return controller.signal;
}
