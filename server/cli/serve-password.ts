import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { text as readAll } from 'node:stream/consumers';
import { FlightcaseError } from '../../connectors/error.js';
import { hashPassword } from '../service/login/password.js';

/** The password is never an argument, which other users of the machine could see. */
export async function runHashPassword(): Promise<void> {
  const password = process.stdin.isTTY
    ? await askTwice()
    : (await readAll(process.stdin)).replace(/\r?\n$/, '');
  if (password === '')
    throw new FlightcaseError('usage', 'The password is empty. Type it, or give it on standard input.');
  process.stdout.write(`${await hashPassword(password)}\n`);
}

async function askTwice(): Promise<string> {
  const unseen = new Writable({ write: (_chunk, _encoding, done) => done() });
  const terminal = createInterface({ input: process.stdin, output: unseen, terminal: true, historySize: 0 });
  const answers: string[] = [];
  process.stderr.write('Password: ');
  for await (const line of terminal) {
    if (answers.push(line) === 2) break;
    process.stderr.write('\nAgain: ');
  }
  terminal.close();
  process.stderr.write('\n');
  if (answers[0] === answers[1]) return answers[0] ?? '';
  throw new FlightcaseError('invalid', 'The two passwords differ. Try again.');
}
