import { FLIGHT_PEERS, PEERS } from '../contenders.js';
import { compare, compareWithBefore, figures, printTable, takeTurns } from '../results.js';

const FULL = 'SELECT * FROM lineitem';
const NARROW = 'SELECT l_orderkey, l_partkey, l_quantity, l_extendedprice FROM lineitem';

/** The warm-up compares a sum of every column. The timed rounds only count rows, which keeps the client out of the way. */
async function timeStream(bench, what, sql, atMost) {
  const samples = await takeTurns(bench, what, async (runner, round) => {
    const request = round === 0 ? 'stream_totals' : 'stream';
    const reply = await runner.ask(request, sql);
    if (!reply.refusal) bench.answers.check(runner.name, sql, reply.answer, `${request} of ${sql}`);
    return reply;
  });
  const row = figures(samples);
  printTable(bench, 'Stream', [[what, row]]);
  compare(bench, what, row, { rivals: PEERS, atMost });
  compare(bench, `${what}, over Flight`, row, { rivals: FLIGHT_PEERS });
  compare(bench, what, row, { ours: 'flightcase-parquet', rivals: ['a-parquet'] });
  compare(bench, what, row, { rivals: ['engine'] });
  compareWithBefore(bench, what, row);
}

export function stream(bench) {
  return timeStream(bench, 'All of lineitem', FULL, 1);
}

export function narrow(bench) {
  return timeStream(bench, 'Four numeric columns of lineitem', NARROW);
}

export async function first(bench) {
  const what = 'The first batch of lineitem';
  const row = figures(await takeTurns(bench, what, (runner) => runner.ask('first_batch', FULL), 9));
  printTable(bench, 'Stream', [[what, row]]);
  compare(bench, what, row, { rivals: FLIGHT_PEERS });
}
