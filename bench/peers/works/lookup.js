import { quantile } from '../../measure.js';
import { FLIGHT_PEERS } from '../contenders.js';
import { compare, compareWithBefore, figures, printTable, summary, takeTurns } from '../results.js';

const ROUNDS = 5;
/** A turn ends after so many keys or seconds. The fast need many for a p99, and the slow are far from the target. */
const [KEYS, SECONDS] = [400, 1];

/** Order keys from all over the table, none twice. TPC-H uses the first 8 of every 32 numbers. */
function orderKeys(scale, turn) {
  return Array.from({ length: KEYS }, (_, i) => {
    const n = 1 + (((turn * KEYS + i) * 1_000_003) % Math.floor(1_500_000 * scale));
    return 32 * Math.floor(n / 8) + (n % 8);
  });
}

const KINDS = {
  sorted: ['SELECT * FROM orders WHERE o_orderkey = $1', (key) => key],
  unsorted: ['SELECT * FROM parcels WHERE tracking = $1', (key) => Math.imul(key, 2654435761) >>> 0],
};

/** The quantile of all look-ups, with the spread of that quantile between the rounds. */
function pooled(samples, q) {
  return figures(samples, (turns) => ({
    value: quantile(
      turns.flatMap(({ times }) => times),
      q,
    ),
    spread: summary(turns.map(({ times }) => quantile(times, q))).spread,
  }));
}

export async function lookup(bench) {
  const [rows, counts] = [[], []];
  for (const [kind, [sql, keyOf]] of Object.entries(KINDS)) {
    for (const isPrepared of [false, true]) {
      const what = `${kind} key, ${isPrepared ? 'prepared' : 'literal'}`;
      const measure = async (runner, round) => {
        const keys = orderKeys(bench.data.scale, 2 * round + Number(isPrepared)).map(keyOf);
        const reply = await runner.ask('look_up', sql, keys, isPrepared, SECONDS);
        for (const [i, answer] of (reply.answers ?? []).entries()) {
          if (answer.rows.length !== 1)
            throw new Error(`${runner.name} has ${answer.rows.length} rows for ${keys[i]}.`);
          bench.answers.check(runner.name, sql.replace('$1', keys[i]), answer);
        }
        return reply;
      };
      const samples = await takeTurns(bench, `a look-up (${what})`, measure, ROUNDS);
      rows.push([`${what}, p50`, pooled(samples, 0.5)], [`${what}, p99`, pooled(samples, 0.99)]);
      const count = (turns) => ({ value: turns.flatMap(({ times }) => times).length });
      counts.push([`${what}, look-ups timed`, figures(samples, count), String]);
    }
  }
  printTable(bench, 'One-row look-up', [...rows, ...counts]);
  for (const [what, row] of rows) {
    compare(bench, `Look-up, ${what}`, row, { rivals: FLIGHT_PEERS, atMost: 1 });
    compareWithBefore(bench, `Look-up, ${what}`, row);
  }
}
