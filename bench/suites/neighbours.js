// What a query on one bundle costs when 99 others are served beside it, over what it costs with that one alone.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { create, open } from '#dist/server/index.js';
import { makeBundles, ROWS, withServer } from '../flight/setting.js';
import { median, medians, ms } from '../measure.js';

const NEIGHBOURS = 99;
const ROUNDS = 31;
const QUERIES_A_TURN = 100;
const DEFAULTS = ['--hot-tables', '2GB', '--result-cache', '128MB'];
const TOTAL = 'SELECT count(DISTINCT customer) FROM orders.bundle';

async function makeNeighbours(folder) {
  const rows = join(folder, 'neighbour.csv');
  writeFileSync(rows, 'n\n1\n');
  const paths = Array.from({ length: NEIGHBOURS }, (_, i) => join(folder, `neighbour_${i}`));
  for (const path of paths) await create(path).attach(rows).commit('A row').close();
  return paths;
}

/** A turn of look-ups, each for a key that its server has not seen. */
function lookUps({ ask }) {
  let count = 0;
  return async () => {
    const keys = Array.from({ length: QUERIES_A_TURN }, () => (++count * 1_000_003) % ROWS);
    const results = await ask(
      'time_each',
      keys.map((key) => `SELECT * FROM orders.bundle WHERE id = ${key}`),
    );
    if (results.some(({ value }, i) => value !== keys[i])) throw new Error('A look-up gave another row.');
    return median(results.map((result) => result.ms));
  };
}

function repeats({ ask }) {
  return async () =>
    median((await ask('time_each', Array(QUERIES_A_TURN).fill(TOTAL))).map((result) => result.ms));
}

/** The time of the first repeat after the server has moved to a new version of `neighbour_0`, and of a full run. */
async function afterCommit({ ask }, path, round) {
  await open(path).extend().setName(`Round ${round}`).commit('Rename').close();
  const name = 'SELECT name FROM neighbour_0.bundle_info.details';
  while ((await ask('time_each', [name]))[0].value !== `Round ${round}`);
  const [, repeat, fresh] = await ask('time_each', ['SELECT 1', TOTAL, `${TOTAL} WHERE id > -${round + 1}`]);
  return [repeat.ms, fresh.ms];
}

export async function run({ folder, report }) {
  const [orders] = await makeBundles(folder, { orders: 1 });
  const neighbours = await makeNeighbours(folder);
  await withServer([...DEFAULTS, orders], (alone) =>
    withServer([...DEFAULTS, ...neighbours, orders], async (crowded) => {
      // Every neighbour has been read, as on a server in use.
      await crowded.ask(
        'time_each',
        neighbours.map((_, i) => `FROM neighbour_${i}.bundle`),
      );
      for (const [what, turn] of [
        ['A look-up', lookUps],
        ['A cached query', repeats],
      ]) {
        const [among, single] = await medians(ROUNDS, turn(crowded), turn(alone));
        const name = `${what}, with ${NEIGHBOURS + 1} bundles served / with its own alone`;
        report({ name, ratio: among / single, atMost: 1.1, detail: `${ms(among)} / ${ms(single)}` });
      }
      const rounds = [];
      for (let round = 0; round < 5; round++) rounds.push(await afterCommit(crowded, neighbours[0], round));
      const [repeat, fresh] = [0, 1].map((i) => median(rounds.map((times) => times[i])));
      report({
        name: 'That query just after a commit to another bundle / one like it that is not cached',
        ratio: repeat / fresh,
        detail: `${ms(repeat)} / ${ms(fresh)}`,
      });
    }),
  );
}
