import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** From the top down. Folders on one line do not import each other. */
const LAYERS = [
  ['server/cli', 'server'],
  ['server/serve'],
  ['server/flight', 'server/mcp', 'server/library'],
  ['server/service'],
  ['server/session'],
  ['server/commands'],
  ['server/sources'],
  ['server/change'],
  ['server/query'],
  ['server/functions'],
  ['server/edition'],
  ['server/language'],
  ['server/search', 'server/checks'],
  ['server/ingest'],
  ['server/output'],
  ['server/snapshot-sql'],
  ['server/bundle'],
  ['server/executor'],
  ['server/engine'],
  ['server/arrow'],
  ['server/config', 'server/sql'],
  ['connectors'],
  ['sdk'],
];

const folderOf = (file: string) =>
  file.startsWith('server/') ? dirname(file).split('/').slice(0, 2).join('/') : file.split('/')[0]!;
const layerOf = (folder: string) => LAYERS.findIndex((layer) => layer.includes(folder));

const sources = ['server', 'connectors', 'sdk/typescript']
  .flatMap((top) =>
    readdirSync(join(ROOT, top), { recursive: true, encoding: 'utf8' }).map((name) => `${top}/${name}`),
  )
  .filter((file) => file.endsWith('.ts') && !file.includes('node_modules'))
  .map((file) => {
    const text = readFileSync(join(ROOT, file), 'utf8');
    const specifiers = [...text.matchAll(/(?:\bfrom |\bimport\(\s*|^import )'([^']+)'/gm)].map(
      (match) => match[1]!,
    );
    const local = specifiers
      .filter((name) => name.startsWith('.'))
      .map((name) => relative(ROOT, resolve(ROOT, dirname(file), name)));
    return { file, folder: folderOf(file), specifiers, local, text };
  });

function filesWhere(matches: (source: (typeof sources)[number]) => boolean): string[] {
  return sources.filter(matches).map(({ file }) => file);
}

test('every source folder has its place in the order', () => {
  expect(sources.length).toBeGreaterThan(100);
  expect(filesWhere(({ folder }) => layerOf(folder) < 0)).toEqual([]);
});

test('a folder imports only folders below it', () => {
  const upward = sources.flatMap(({ file, folder, local }) =>
    local
      .filter((target) => folderOf(target) !== folder && layerOf(folderOf(target)) <= layerOf(folder))
      .map((target) => `${file} -> ${target}`),
  );
  expect(upward).toEqual([]);
});

/** The groups of files that can each be reached from the others by imports. */
function circles(): string[][] {
  const imports = new Map(
    sources.map(({ file, local }) => [file, local.map((to) => to.replace(/js$/, 'ts'))]),
  );
  const reach = new Map<string, Set<string>>();
  for (const [file, direct] of imports) {
    const reached = new Set(direct);
    for (const next of reached) for (const further of imports.get(next) ?? []) reached.add(further);
    reach.set(file, reached);
  }
  return [...reach]
    .map(
      ([file, reached]) =>
        [file, [...reached].filter((other) => reach.get(other)?.has(file)).sort()] as const,
    )
    .flatMap(([file, circle]) => (circle[0] === file ? [circle] : []));
}

test('no import circle has more than three files', () => {
  expect(circles().filter((circle) => circle.length > 3)).toEqual([]);
});

test('a protocol is known only in its door', () => {
  const doors = { '@grpc/': 'server/flight', '@modelcontextprotocol/': 'server/mcp' };
  for (const [scope, door] of Object.entries(doors)) {
    const users = sources.filter(({ specifiers }) => specifiers.some((name) => name.startsWith(scope)));
    expect([...new Set(users.map(({ folder }) => folder))]).toEqual([door]);
  }
});

test("a server's doors reach sessions, changes and the engine only through the service", () => {
  const behind =
    /^server\/(session|commands|sources|change|functions)\/|^server\/query\/(queries|planner|local-planning)/;
  const isDoor = (folder: string) => folder === 'server/flight' || folder === 'server/mcp';
  expect(filesWhere(({ folder, local }) => isDoor(folder) && local.some((to) => behind.test(to)))).toEqual(
    [],
  );
});

test('the bundle knows no engine', () => {
  const reachesEngine = (target: string) => /^server\/(executor|engine|arrow)\//.test(target);
  expect(filesWhere(({ folder, local }) => folder === 'server/bundle' && local.some(reachesEngine))).toEqual(
    [],
  );
});

test("only engine/ calls DuckDB's library", () => {
  expect(
    filesWhere(({ folder, text }) => folder !== 'server/engine' && /\bduckdb_\w+\(void|@duckdb\//.test(text)),
  ).toEqual([]);
});

test('pointer code stays in engine/, arrow/ and the runtimes', () => {
  const mayPoint = /^(server\/(engine|arrow)|connectors\/runtimes)\//;
  expect(filesWhere(({ file, specifiers }) => specifiers.includes('koffi') && !mayPoint.test(file))).toEqual(
    [],
  );
});
