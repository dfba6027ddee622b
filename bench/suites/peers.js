// Flightcase beside other ways to serve the same data, with the same client and the same answers.
//
// BENCH_SCALE     TPC-H's scale factor, 1 by default
// BENCH_WORK      some of tpch, stream, narrow, first, lookup, dashboard, start, ingest
// BENCH_PEERS     some of bench/peers/contenders.js; `flightcase` always runs, and `flightcase-cached` for the dashboard
// BENCH_BEFORE    a built checkout of another commit, which then takes turns with this one
// BENCH_QUERIES   some of TPC-H's queries, by number
// BENCH_ROUNDS    the timed rounds after the warm-up, 3 by default
import { SCALE } from '../flight/setting.js';
import { memoryOf } from '../measure.js';
import { Answers } from '../peers/answers.js';
import { CONTENDERS, PEERS } from '../peers/contenders.js';
import { Data } from '../peers/data.js';
import { cpuSecondsOf, resetPeakMemory } from '../peers/processes.js';
import { compare, measured, megabytes, printTable } from '../peers/results.js';
import { withRunners } from '../peers/runner.js';
import { PACKAGES } from '../peers/tools.js';
import { ingest, start } from '../peers/works/cold.js';
import { dashboard } from '../peers/works/dashboard.js';
import { lookup } from '../peers/works/lookup.js';
import { first, narrow, stream } from '../peers/works/stream.js';
import { tpch } from '../peers/works/tpch.js';

const WARM = { tpch, stream, narrow, first, lookup, dashboard };
const COLD = { start, ingest };

/** The names that a variable of the environment lists, or else all. */
function chosen(variable, all) {
  const names = process.env[variable]?.split(',').filter(Boolean) ?? all;
  const unknown = names.find((name) => !all.includes(name));
  if (unknown) throw new Error(`${variable} has no ${unknown}. Choose from: ${all.join(', ')}.`);
  return names;
}

async function runWarm(bench, works, all) {
  const outOfTurn = (runner) => cpuSecondsOf(runner.pid) - runner.cpuInTurns;
  const atStart = measured(all, outOfTurn);
  const peaks = [];
  for (const work of works) {
    const runners = all.filter(({ name }) => !name.endsWith('-cached') || work === 'dashboard');
    for (const { pid } of runners) resetPeakMemory(pid);
    await WARM[work]({ ...bench, runners });
    peaks.push([`Peak memory in ${work}`, measured(runners, ({ pid }) => memoryOf(pid)), megabytes]);
  }
  const ours = all.filter(({ isOurs }) => isOurs);
  const hot = measured(ours, ({ hotBytes }) => hotBytes / 2 ** 20);
  const idle = measured(all, (runner) => Math.abs(outOfTurn(runner) - atStart.get(runner.name).value));
  printTable({ ...bench, runners: all }, 'The process that holds the data', [
    ...peaks,
    ['Hot tables at the end', hot, megabytes],
    ["Processor time in the others' turns", idle, (seconds) => `${seconds.toFixed(1)} s`],
  ]);
  for (const [what, row, write] of peaks) compare(bench, what, row, { rivals: PEERS, write });
}

export async function run({ folder, report, note }) {
  const works = chosen('BENCH_WORK', Object.keys({ ...WARM, ...COLD }));
  const others = chosen('BENCH_PEERS', Object.keys(CONTENDERS));
  const names = Object.keys(CONTENDERS).filter((name) =>
    name.endsWith('-cached')
      ? works.includes('dashboard')
      : ['flightcase', 'flightcase-before'].includes(name) || others.includes(name),
  );
  const data = new Data(SCALE, folder, { hasParcels: works.includes('lookup') });
  const bench = { data, folder, report, note, answers: new Answers() };
  const versions = new Set([...PACKAGES.main, ...PACKAGES.roapi, ...PACKAGES.bundlebase]);
  note(`TPC-H at scale factor ${data.scale}, with ${[...versions].join(', ').replaceAll('==', ' ')}.
A figure is a median, and ± is half the range of its rounds.`);

  const warm = works.filter((work) => work in WARM);
  const contenders = Object.fromEntries(names.map((name) => [name, CONTENDERS[name]]));
  if (warm.length > 0) await withRunners(contenders, { data, folder }, (all) => runWarm(bench, warm, all));
  const runners = names.filter((name) => !name.startsWith('flightcase-')).map((name) => ({ name }));
  for (const work of works) await COLD[work]?.({ ...bench, runners });
}
