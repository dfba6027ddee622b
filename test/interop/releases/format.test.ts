// This build and release 2f7eb82, which knows only format 1, on each other's bundles.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MAIN, resultsOf, run } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { release } from '../../support/tools.js';

const FILES = { 'a.csv': 'id,note\n1,a\n2,b\n', 'b.csv': 'id,note\n3,c\n-4,d\n', 'c.csv': 'id,note\n5,e\n' };
const more = (count: number) => "SET NAME 'n'; COMMIT 'More';".repeat(count);
/** 35 versions, so that there are checkpoints. */
const STORY = `CREATE 'b'; ALWAYS DELETE WHERE id < 0; ATTACH 'a.csv'; COMMIT 'One'; ATTACH 'b.csv'; CREATE INDEX ON id;
  CREATE VIEW odd AS FROM bundle WHERE id % 2 = 1; COMMIT 'Two'; UPDATE SET note = 'x' WHERE id = 2; DELETE WHERE id = 99;
  COMPACT; COMMIT 'Three'; ${more(32)}`;
const LOOK = `OPEN 'b'; VERIFY DATA; SELECT string_agg(id || note, ' ' ORDER BY id) AS rows FROM bundle;
  SELECT count(*) AS odd FROM odd; SELECT count(*) AS first FROM bundle AT (VERSION => 1);
  SELECT count(*) AS commits, arg_min(message, version) AS oldest FROM bundle_info.history`;
const seen = (rows: string, odd: number, commits: number) => [
  { rows },
  { odd },
  { first: 2 },
  { commits, oldest: 'One' },
];

function builds() {
  const cwd = folder(FILES);
  const using = (main: string) => async (statements: string) =>
    resultsOf(await run(process.execPath, [main, 'sql', '--format', 'json', '-c', statements], { cwd }))
      .flat()
      .slice(-4);
  return { cwd, released: using(release('2f7eb82')), current: using(MAIN) };
}

test.each([
  ['released', 'current'],
  ['current', 'released'],
] as const)(
  'a bundle of the %s build opens whole in the %s one, and both go on writing it',
  async (maker, other) => {
    const build = builds();
    await build[maker](STORY);
    expect(await build[other](LOOK)).toEqual(seen('1a 2x 3c', 2, 35));
    await build[other](`OPEN 'b'; EXTEND; ATTACH 'c.csv'; COMMIT 'Five'; ${more(14)} VACUUM`);
    expect(await build[maker](LOOK)).toEqual(seen('1a 2x 3c 5e', 3, 50));
    await build[maker](`OPEN 'b'; EXTEND; ${more(15)}`);
    expect(await build[other](LOOK)).toEqual(seen('1a 2x 3c 5e', 3, 65));
  },
);

test('the released build reads a backup', async () => {
  const { cwd, released, current } = builds();
  await current(STORY);
  expect((await run(process.execPath, [MAIN, 'backup', 'b', 'copy'], { cwd })).status).toBe(0);
  rmSync(`${cwd}/b`, { recursive: true });
  cpSync(`${cwd}/copy`, `${cwd}/b`, { recursive: true });
  expect(await released(LOOK)).toEqual(seen('1a 2x 3c', 2, 35));
});

test('once a bundle has a tag, the released build says to upgrade, even past a later checkpoint', async () => {
  const { cwd, released, current } = builds();
  await current(`${STORY} CREATE TAG audited; COMMIT 'Tag'; ${more(14)}`);
  const heading = (name: string) => readFileSync(`${cwd}/b/_flightcase/${name}.yaml`, 'utf8').split('\n')[0];
  expect(['00000035', '00000036', '00000037'].map(heading)).toEqual(['format: 1', 'format: 2', 'format: 1']);
  await expect(released(LOOK)).rejects.toThrow(/newer Flightcase.*Upgrade/);
  await expect(released("OPEN 'b'; EXTEND; VACUUM KEEP 1 VERSIONS")).rejects.toThrow('Upgrade');
  expect(await current(LOOK)).toEqual(seen('1a 2x 3c', 2, 50));
});
