// Tries every fence of every page, in order, in a folder that holds the page's givens. A fence with a name after its
// language makes that file, and a `result` fence is what the one before it prints.
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { decodeCommit, encodeCommit } from '../../server/bundle/commit.js';
import { Configuration } from '../../server/config/configuration.js';
import { hooksOf } from '../../server/config/hooks.js';
import { DEFAULT_LIMITS } from '../../server/config/limits.js';
import { parseScript } from '../../server/language/parser.js';
import { hashPassword } from '../../server/service/login/password.js';
import { readSettings } from '../../server/service/settings.js';
import { type Outcome, run } from '../support/command.js';
import { folder } from '../support/folder.js';
import { flightcase, newProgram, sql } from '../support/in-process.js';
import { startServer } from '../support/server.js';
import { GIVENS } from './givens.js';
import { fencesOf, PAGES, ROOT } from './pages.js';

interface Place {
  cwd: string;
  bundle?: string;
}

/** What needs a server, a compiler, a certificate or a shell. It is parsed, and never run. */
const NEEDS_MORE = /\w:\/\/|\b(ipc|ffi|java|python|docker)::|--tls-|\$[({A-Z]/;
/** Plain text, and the languages of test/interop. */
const OTHER_LANGUAGES = ['', 'text', 'nginx', 'python', 'java', 'go', 'r'];

const TRIALS: Record<string, (code: string, place: Place) => Promise<Outcome | undefined>> = {
  sql: tryStatements,
  js: tryScript,
  async ts(code, place) {
    writeFileSync(join(place.cwd, 'example.mts'), code);
    const flags = ['--ignoreConfig', '--strict', '--skipLibCheck', '--module', 'nodenext', '--noEmit'];
    succeeded(code, await run(join(ROOT, 'node_modules/.bin/tsc'), [...flags, 'example.mts'], place));
    return tryScript(code, place);
  },
  async sh(code, place) {
    for (const line of code.replaceAll('\\\n', '').split('\n')) await tryCommand(line, place);
  },
  async json(code) {
    const { mcpServers = {} } = JSON.parse(code);
    for (const { args } of Object.values<any>(mcpServers)) parseArguments(args);
  },
  yaml: tryYaml,
};

function succeeded(code: string, outcome: Outcome) {
  expect(outcome.status, `${code}\n${outcome.stdout}${outcome.stderr}`).toBe(0);
  return outcome;
}

async function tryScript(code: string, { cwd }: Place) {
  writeFileSync(join(cwd, 'example.mjs'), code);
  const flags = NEEDS_MORE.test(code) ? ['--check'] : [];
  return succeeded(code, await run(process.execPath, [...flags, 'example.mjs'], { cwd }));
}

async function tryStatements(code: string, { cwd, bundle }: Place) {
  if (NEEDS_MORE.test(code)) return parseStatements(code);
  const script = bundle ? `OPEN '${bundle}'; EXTEND; ${code}` : code;
  return succeeded(code, await flightcase(['sql', '--format', 'csv', '-c', script], { cwd }));
}

async function parseStatements(code: string): Promise<undefined> {
  for (const command of parseScript(code, DEFAULT_LIMITS)) {
    // Only the engine can parse a query, and none can reach outside.
    if (command.type === 'query')
      expect((await flightcase(['sql', '-c', command.request.sql])).stderr).not.toMatch(/syntax error/i);
  }
}

const { program } = await newProgram();
for (const command of program.commands) command.action(() => {});

/** The options of a command line, as the real parser takes them. */
function parseArguments(args: string[]) {
  return program
    .parse(args, { from: 'user' })
    .commands.find((command) => command.name() === args[0])!
    .opts();
}

/** A line of a shell, if it runs `flightcase`. */
async function tryCommand(line: string, { cwd }: Place) {
  const written = line.match(/(?:'[^']*'|"[^"]*"|[^\s'"])+/g) ?? [];
  const end = written.findIndex((word) => /^[#|&<>]/.test(word));
  const words = written
    .slice(0, end < 0 ? undefined : end)
    .map((word) => word.replace(/(['"])(.*?)\1/g, '$2'));
  const start = words.findIndex((word) => !/^\w+=/.test(word));
  if (words[start] !== 'flightcase') return;
  const env = Object.fromEntries(words.slice(0, start).map((word) => word.split(/=(.*)/)));
  const args = words.slice(start + 1);
  const { command = '' } = parseArguments(args);
  if (NEEDS_MORE.test(words.join(' '))) await parseStatements(command);
  else if (args[0] !== 'serve') succeeded(line, await flightcase(args, { cwd, env }));
  else {
    const server = await startServer([...args.slice(1), '--host', '127.0.0.1', '--port', '0'], { cwd, env });
    expect(await server.stop()).toBe(0);
  }
}

/** A commit, a suite of checks, or else a configuration. Hashes are shortened with `…`. */
async function tryYaml(code: string, place: Place): Promise<undefined> {
  const { format, checks, quality } = parse(code);
  if (format) {
    const { checksum: _, ...commit } = parse(code.replace(/\b[\da-f]{4}…/g, 'a'.repeat(64)));
    decodeCommit(encodeCommit(commit), 'the example');
  } else if (checks ?? quality) {
    await tryStatements(`IMPORT CHECKS AS $$${code}$$; CHECK`, place);
  } else {
    const [file, hash] = [join(place.cwd, 'config.yaml'), await hashPassword('secret')];
    writeFileSync(
      file,
      code.replace(/\$scrypt\S*…/g, () => `'${hash}'`),
    );
    const configuration = await Configuration.load(file);
    hooksOf(configuration);
    readSettings(configuration.section('server'));
  }
}

test.each(PAGES.filter((page) => fencesOf(page).length > 0))('the examples of %s work', async (page) => {
  const { files, statements, bundle } = GIVENS[page] ?? {};
  const cwd = folder(files);
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/flightcase'));
  if (statements) await sql(cwd, statements);
  let last: Outcome | undefined;
  for (const { language, file, code } of fencesOf(page)) {
    if (file) writeFileSync(join(cwd, file), code);
    else if (language === 'result') expect(last?.stdout).toBe(code);
    else if (TRIALS[language]) last = await TRIALS[language](code, { cwd, bundle });
    else expect(OTHER_LANGUAGES).toContain(language);
  }
});
