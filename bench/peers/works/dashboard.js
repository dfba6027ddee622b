import { PEERS } from '../contenders.js';
import { compare, compareWithBefore, figures, printTable, summary, takeTurns } from '../results.js';

const SECONDS = 1;
const REVENUE = 'sum(l_extendedprice * (1 - l_discount)) AS revenue';
const inQuarter = (column) => `${column} >= DATE '1997-10-01' AND ${column} < DATE '1998-01-01'`;

/** The tiles of a sales dashboard: totals, breakdowns, trends and top tens. */
const QUERIES = [
  `SELECT count(*) AS placed, sum(o_totalprice) AS total FROM orders WHERE ${inQuarter('o_orderdate')}`,
  'SELECT o_orderstatus, count(*) AS placed FROM orders GROUP BY o_orderstatus ORDER BY o_orderstatus',
  `SELECT o_orderpriority, sum(o_totalprice) AS total FROM orders WHERE ${inQuarter('o_orderdate')}
    GROUP BY o_orderpriority ORDER BY o_orderpriority`,
  `SELECT o_orderdate, sum(o_totalprice) AS total FROM orders WHERE ${inQuarter('o_orderdate')}
    GROUP BY o_orderdate ORDER BY o_orderdate`,
  'SELECT extract(year FROM o_orderdate) AS yr, count(*) AS placed FROM orders GROUP BY 1 ORDER BY yr',
  'SELECT o_orderkey, o_orderdate, o_totalprice FROM orders ORDER BY o_totalprice DESC, o_orderkey LIMIT 10',
  `SELECT ${REVENUE} FROM lineitem WHERE ${inQuarter('l_shipdate')}`,
  `SELECT l_shipmode, ${REVENUE} FROM lineitem WHERE ${inQuarter('l_shipdate')}
    GROUP BY l_shipmode ORDER BY l_shipmode`,
  `SELECT c_mktsegment, count(*) AS buyers, sum(c_acctbal) AS balance FROM customer
    GROUP BY c_mktsegment ORDER BY c_mktsegment`,
  `SELECT n_name, sum(o_totalprice) AS total FROM orders, customer, nation
    WHERE o_custkey = c_custkey AND c_nationkey = n_nationkey AND ${inQuarter('o_orderdate')}
    GROUP BY n_name ORDER BY n_name`,
  `SELECT r_name, count(*) AS sellers FROM supplier, nation, region
    WHERE s_nationkey = n_nationkey AND n_regionkey = r_regionkey GROUP BY r_name ORDER BY r_name`,
  'SELECT p_brand, count(*) AS items FROM part GROUP BY p_brand ORDER BY items DESC, p_brand LIMIT 10',
].map((sql) => sql.replace(/\s+/g, ' '));

const perSecond = (value) => `${value.toFixed(value < 100 ? 1 : 0)}/s`;
const cores = (value) => value.toFixed(2);

export async function dashboard(bench) {
  const [rates, loads] = [[], []];
  for (const clients of [1, 8, 64]) {
    const what = `${clients} ${clients === 1 ? 'client' : 'clients'}`;
    const samples = await takeTurns(bench, `the dashboard with ${what}`, async (runner, round) => {
      // With no seconds, the warm-up still has every client connect and ask once.
      const reply = await runner.ask('dashboard', QUERIES, clients, round === 0 ? 0 : SECONDS);
      for (const [i, answers] of (reply.answers ?? []).entries())
        for (const answer of answers) bench.answers.check(runner.name, QUERIES[i], answer);
      return reply;
    });
    const row = (field) => figures(samples, (turns) => summary(turns.map((turn) => turn[field])));
    rates.push([what, row('perSecond'), perSecond, clients === 64 ? 10 : undefined]);
    loads.push([`${what}, cores that the client's process used`, row('clientCores'), cores]);
  }
  printTable(bench, 'Dashboard of 12 queries', [...rates, ...loads]);
  for (const [what, row, write, atLeast] of rates) {
    const against = { rivals: PEERS, higher: true, write };
    compare(bench, `Dashboard, ${what}, cache off`, row, against);
    compare(bench, `Dashboard, ${what}, cache on`, row, { ...against, ours: 'flightcase-cached', atLeast });
    compareWithBefore(bench, `Dashboard, ${what}`, row, against);
  }
}
