import { appendFile, mkdir, readFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Session } from '../session/session.js';
import { isSymbol, tokenize } from '../sql/tokens.js';
import { complete } from './completion.js';
import { reportError, tell } from './report.js';
import { type Format, runScript } from './script.js';

const HISTORY_SIZE = 1000;
/** A statement that may hold a secret stays out of the history file. */
const MAY_HOLD_SECRET = /config|password|passphrase|secret|token|authorization|headers|:\/\/\S*[@?]/i;

export async function runShell(session: Session, format: Format): Promise<void> {
  const historyFile = join(session.configuration.configFolder, 'history');
  const history = (await readFile(historyFile, 'utf8').catch(() => ''))
    .split('\n')
    .filter(Boolean)
    .slice(-HISTORY_SIZE)
    .reverse();
  let entered = '';
  let running: AbortController | undefined;

  const lines = createInterface({
    input: process.stdin,
    output: process.stderr,
    history,
    historySize: HISTORY_SIZE,
    completer: (line: string) => complete(entered + line, session.bundle.edition),
  });

  function prompt(): void {
    const { schema, access, changes } = session.bundle;
    const name = `${access === 'temporary' ? 'flightcase' : schema}${changes.length > 0 ? '*' : ''}`;
    lines.setPrompt(`${entered ? '…'.padStart(name.length) : name}> `);
    lines.prompt();
  }

  lines.on('SIGINT', () => {
    if (running) return running.abort();
    entered = '';
    lines.write(null, { ctrl: true, name: 'e' });
    lines.write(null, { ctrl: true, name: 'u' });
    process.stderr.write('^C\n');
    prompt();
  });

  tell('End each statement with a semicolon. SYNTAX; lists the commands, Ctrl-C cancels, and Ctrl-D leaves.');
  prompt();
  for await (const line of lines) {
    if (entered === '' && /^\s*(exit|quit|\\q)\s*;?\s*$/i.test(line)) break;
    entered += `${line}\n`;
    const last = [...tokenize(entered)].at(-1);
    if (!last) entered = '';
    if (isSymbol(last, ';')) {
      const script = entered;
      entered = '';
      running = new AbortController();
      await remember(script, history, historyFile);
      await runScript(session, script, format, running.signal).catch(reportError);
      running = undefined;
    }
    prompt();
  }
  lines.close();
  process.stderr.write('\n');
}

/** Keeps a statement as one line of history, in place of the lines on which it was typed. */
async function remember(script: string, history: string[], file: string): Promise<void> {
  const tokens = [...tokenize(script)];
  const line = tokens
    .map(({ start, end }, i) => (i > 0 && tokens[i - 1]?.end !== start ? ' ' : '') + script.slice(start, end))
    .join('');
  if (line.includes('\n')) return;
  const typed = script.split('\n');
  while (history.length > 0 && typed.includes(history[0] as string)) history.shift();
  if (history[0] !== line) history.unshift(line);
  if (MAY_HOLD_SECRET.test(line)) return;
  // The shell works without a history file.
  await mkdir(dirname(file), { recursive: true })
    .then(() => appendFile(file, `${line}\n`, { mode: 0o600 }))
    .catch(() => {});
}
