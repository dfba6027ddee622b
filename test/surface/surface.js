// All that users' scripts can depend on, one fact a line, as the built package has it.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { BUILTIN_NAMES, loadBuiltin } from '#dist/connectors/builtin/connectors.js';
import { program } from '#dist/server/cli/program.js';
import { KEYS } from '#dist/server/config/keys.js';
import { FORMATS, OPTION_NAMES } from '#dist/server/ingest/options.js';
import { SYNTAX } from '#dist/server/language/parser.js';
import { INFO_TABLES } from '#dist/server/query/info-tables.js';
import { exportedTypes } from './types.js';

const inRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const RECORD = inRoot('test/surface/recorded.txt');

async function* packageLines() {
  const { bin, exports } = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
  for (const name of Object.keys(bin)) yield `bin ${name}`;
  for (const [entry, { types, default: code }] of Object.entries(exports)) {
    const name = `import flightcase${entry.slice(1)}`;
    yield name;
    if (!types) continue;
    for (const value of Object.keys(await import(inRoot(code)))) yield `${name} ${value} is a value`;
    for (const line of exportedTypes(inRoot(types))) yield `${name} ${line}`;
  }
}

function* commandLines() {
  for (const command of program.commands) {
    const name = `command ${command.name()}`;
    const words = command.registeredArguments;
    for (let count = words.filter(({ required }) => required).length; count <= words.length; count++)
      yield `${name} takes ${count}`;
    if (words.at(-1)?.variadic) yield `${name} takes more`;
    for (const { long, short, required, argChoices = [], defaultValue } of command.options) {
      for (const flag of [long, short].filter(Boolean)) yield `${name} ${flag}${required ? ' VALUE' : ''}`;
      for (const choice of argChoices) yield `${name} ${long} ${choice}`;
      if (defaultValue !== undefined) yield `${name} ${long} is ${defaultValue} by default`;
    }
  }
}

async function* statementLines() {
  for (const { opens, form } of SYNTAX) {
    for (const opening of opens.split('|')) {
      yield `statement ${opening}`;
      const clauses = form.replace(/'[^']*'/g, '').match(/\b[A-Z]{2,}\b/g);
      for (const word of clauses)
        if (!opens.split(/[ |]/).includes(word)) yield `statement ${opening} … ${word}`;
    }
  }
  for (const [topic, { columns = {} }] of Object.entries(INFO_TABLES)) {
    yield `table bundle_info.${topic}`;
    for (const [name, type] of Object.entries(columns)) yield `table bundle_info.${topic} ${name} ${type}`;
  }
  for (const name of OPTION_NAMES) yield `file option ${name}`;
  for (const name of FORMATS) yield `file format ${name}`;
  for (const name of BUILTIN_NAMES)
    for (const argument of (await loadBuiltin(name)).argumentNames) yield `connector ${name} ${argument}`;
}

/** The keys of the section `server` are among the library's types, as ServerSection. */
function* settingLines() {
  for (const [scope, keys] of Object.entries(KEYS))
    for (const key of Object.keys(keys)) yield `setting ${scope}.${key}`;
  for (const line of exportedTypes(inRoot('dist/server/config/hooks.d.ts')))
    if (line.startsWith('HookPoint: ')) yield `setting hooks.${JSON.parse(line.slice('HookPoint: '.length))}`;
}

/** The recorded lines, those of them that no longer hold, and those that are new. */
export async function compareSurface() {
  const present = new Set();
  for (const lines of [packageLines, commandLines, statementLines, settingLines])
    for await (const line of lines()) present.add(line);
  const recorded = new Set(readFileSync(RECORD, 'utf8').match(/.+/g));
  return {
    recorded: [...recorded],
    lost: [...recorded].filter((line) => !present.has(line)),
    added: [...present].filter((line) => !recorded.has(line)),
  };
}
