import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { beforeAll, expect } from 'vitest';
import { parse } from 'yaml';
import { LocalStore } from '../../connectors/stores/local.js';
import { CHECKPOINT_FOLDER } from '../../server/bundle/checkpoint.js';
import { decodeCommit, encodeCommit, sha256 } from '../../server/bundle/commit.js';
import { Log } from '../../server/bundle/log.js';
import { logPath, numbered, type Version } from '../../server/bundle/version.js';
import type { Dice } from './dice.js';
import { forgeLog, sealed } from './forgery.js';
import { type Case, fuzz } from './fuzz.js';
import { inCopy, ORIGINAL, type Run } from './rich-bundle.js';
import { mutated } from './text.js';

let files: Buffer[];
let latest: Version;
beforeAll(async () => {
  latest = await new Log(new LocalStore(`${ORIGINAL}/b`)).open();
  // With the same bytes on every machine, a seed gives the same case.
  const heading = { id: 'x', author: 'a', parent: null, timestamp: '2026-01-01T00:00:00.000Z' };
  const read = (version: number) => decodeCommit(readFileSync(`${ORIGINAL}/b/${logPath(version)}`), 'f');
  files = Array.from({ length: latest.number }, (_, i) => i + 1).map((version) =>
    Buffer.from(encodeCommit({ ...read(version), ...heading })),
  );
});

const YAML = [
  '&a ',
  '*a',
  '!!binary ',
  '!!set ',
  '<<: ',
  '? ',
  '- ',
  '---\n',
  '|\n',
  '.inf',
  '0x10',
  '~',
  '\t',
  '  ',
];

fuzz(
  'a commit with any bytes changed is refused, or means what it did',
  { runs: 40, reaches: { 'not YAML': 0.05, checksum: 0.05 } },
  async ({ dice, given, attempt }) => {
    const commit = await attempt('reading', () => decodeCommit(given(dice.damaged(files[0]!)), 'f'));
    if (commit) expect(commit).toEqual(decodeCommit(files[0]!, 'f'));
  },
);

fuzz(
  'any YAML under a valid checksum is a commit or is refused',
  { runs: 40, reaches: { 'not YAML': 0.1, 'reading done': 0.02, Invalid: 0.02 } },
  async ({ dice, given, attempt }) => {
    const pieces = String(files[dice.below(2)])
      .replace(/checksum: .*\n$/, '')
      .split(/\b/);
    await attempt('reading', () => decodeCommit(sealed(given(mutated(dice, pieces, YAML).join(''))), 'f'));
  },
);

type Member = { parent: any; key: string; path: string };

function membersOf(parent: any, path = ''): Member[] {
  if (typeof parent !== 'object' || parent === null) return [];
  return Object.keys(parent).flatMap((key) => [
    { parent, key, path: `${path}.${key}` },
    ...membersOf(parent[key], `${path}.${key}`),
  ]);
}

const TEXTS = [
  '',
  'x"y\'z',
  'id',
  'ID',
  'NULL',
  '1) --',
  'count(*)',
  '__proto__',
  'BLOB',
  'BIGINT[]',
  'DATE',
  '\0',
];

/** Changes one member, mostly to a value of its own type, so that the change gets past the schema. */
function forge(dice: Dice, root: object): string {
  const members = membersOf(root);
  // By name first, or nearly every change would fall on the blocks' many columns.
  const nameOf = ({ path }: Member) => path.replace(/\d+/g, '');
  const name = dice.pick([...new Set(members.map(nameOf))]);
  const { parent, key, path } = dice.pick(members.filter((member) => nameOf(member) === name));
  const old = parent[key];
  const alike = members.filter((other) => other.key === key).map((other) => other.parent[key]);
  if (Array.isArray(parent) && dice.oneIn(2))
    parent.splice(Number(key), dice.below(2), ...dice.some(0, 1, () => dice.pick(parent)));
  else if (dice.oneIn(10)) parent[key] = dice.pick([undefined, null, [], {}, 1.5]);
  else if (typeof old === 'number')
    parent[key] = dice.oneIn(3) ? Math.abs(Number(dice.wrong(old))) : dice.below(latest.snapshot.nextId);
  else if (typeof old === 'string' && dice.oneIn(2)) parent[key] = dice.pick(TEXTS);
  else parent[key] = Array.isArray(old) && dice.oneIn(2) ? [] : structuredClone(dice.pick(alike));
  return `${path}: ${JSON.stringify(old)?.slice(0, 200)} is now ${JSON.stringify(parent[key])?.slice(0, 200)}`;
}

const USES =
  `FROM fewer; FROM search('fish'); SHOW COUNT; SHOW COLUMNS; SHOW BLOCKS; SHOW PACKS; SHOW VIEWS; SHOW RULES;
  SHOW INDEXES; SHOW SOURCES; SHOW DETAILS; SHOW CHECKS; CHECK; VERIFY DATA; DIFF VERSION 1 TO 3; ATTACH 'a.csv'; COMPACT;
  DELETE WHERE id = 1; UPDATE SET name = 'x'; DROP JOIN crew; DETACH 'a.csv'; FETCH ALL SYNC; REINDEX; VACUUM;
  CAST COLUMN id TO VARCHAR; RENAME COLUMN id TO key; EXPORT BUNDLE TO 'copy'; FROM information_schema.columns`.split(
    /;\s+/,
  );

async function use({ dice, given, attempt }: Case, run: Run): Promise<void> {
  if (!(await attempt('opening', () => run("OPEN 'b'; EXTEND")))) return;
  await attempt('reading', () => run('FROM bundle'));
  for (const statement of dice.some(4, 4, () => dice.pick(USES)))
    await attempt('using', () => run(given(statement)));
}

fuzz(
  'a forged commit under valid checksums gives a bundle that answers or refuses',
  { runs: 15, reaches: { 'opening done': 0.3, 'reading done': 0.2, 'is damaged': 0.1 } },
  (fuzzed) =>
    inCopy(async (run) => {
      const commits = files.map((file) => parse(String(file)).changes);
      fuzzed.given(forge(fuzzed.dice, fuzzed.dice.pick(commits)));
      forgeLog('b', commits);
      await use(fuzzed, run);
    }),
);

function writeCheckpoint({ past, ...version }: Version, change = (bytes: Buffer) => bytes): void {
  const body = JSON.stringify({ ...version, entry: past?.entry });
  mkdirSync(`b/${CHECKPOINT_FOLDER}`, { recursive: true });
  writeFileSync(
    `b/${CHECKPOINT_FOLDER}/${numbered(latest.number)}.json`,
    change(Buffer.from(`["${sha256(body)}",${body}]`)),
  );
}

fuzz('a damaged checkpoint is passed over', { runs: 5, reaches: {} }, ({ dice, given }) =>
  inCopy(async () => {
    writeCheckpoint(latest, (bytes) => given(dice.damaged(bytes)));
    expect(await new Log(new LocalStore('b')).open()).toEqual(latest);
  }),
);

fuzz(
  'a forged checkpoint under a valid checksum gives a bundle that answers or refuses',
  { runs: 5, reaches: { believed: 0.2, 'reading done': 0.4 } },
  (fuzzed) =>
    inCopy(async (run) => {
      const version = structuredClone(latest);
      fuzzed.given(forge(fuzzed.dice, version));
      writeCheckpoint(version);
      const opened = await new Log(new LocalStore('b')).open();
      if (!isDeepStrictEqual(JSON.parse(JSON.stringify(opened)), JSON.parse(JSON.stringify(latest))))
        fuzzed.reached('believed');
      await use(fuzzed, run);
    }),
);
