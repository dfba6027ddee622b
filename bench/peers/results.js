// Taking turns, and printing what comes of it.
import { median, ms } from '../measure.js';

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);

/**
 * The samples of each runner, by its name. `measure(runner, round)` gives a sample or `{ refusal }`, which ends that
 * runner's part. Round 0 only warms up, and each round starts with another runner.
 */
export async function takeTurns({ runners, note }, what, measure, rounds = ROUNDS) {
  const samples = new Map(runners.map(({ name }) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const i of runners.keys()) {
      const runner = runners[(i + round) % runners.length];
      if (!samples.has(runner.name)) continue;
      let sample = await measure(runner, round);
      // A warm-up is done again for a runner that loads tables because of it. A timed turn always counts.
      if ((await runner.settle?.()) && round === 0) {
        sample = await measure(runner, round);
        await runner.settle();
      }
      if (sample.refusal) {
        note(`${runner.name} cannot run ${what}: ${sample.refusal}`);
        samples.delete(runner.name);
      } else if (round > 0) samples.get(runner.name).push(sample);
    }
  }
  return samples;
}

/** The median of some values, and their spread: half their range, as a share of it. */
export function summary(values) {
  const value = median(values);
  if (values.length === 1) return { value };
  return { value, spread: (Math.max(...values) - Math.min(...values)) / 2 / value };
}

/** A figure for each runner that has samples. */
export function figures(samples, figureOf = (own) => summary(own.map((sample) => sample.ms))) {
  return new Map([...samples].map(([name, own]) => [name, figureOf(own)]));
}

/** A figure for each runner, from one reading. */
export function measured(runners, read) {
  return new Map(runners.map((runner) => [runner.name, { value: read(runner) }]));
}

/** A table with a column for each runner. A row is its label, its figures, and how to write one. */
export function printTable({ runners, note }, title, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  const cell = (figure, write) => {
    if (!figure) return '-';
    return (
      write(figure.value) + (figure.spread === undefined ? '' : ` ±${(figure.spread * 100).toFixed(0)}%`)
    );
  };
  const names = runners.map(({ name }) => name);
  const body = rows.map(([label, row, write = ms]) =>
    line([label, ...names.map((name) => cell(row.get(name), write))]),
  );
  note([line([title, ...names]), `|${'---|'.repeat(names.length + 1)}`, ...body].join('\n'));
}

/** Reports `ours` over the best of those `rivals` that ran. The best is the lowest, unless `higher` is better. */
export function compare(
  { report },
  what,
  row,
  { ours = 'flightcase', rivals, write = ms, higher, ...target },
) {
  const ran = rivals.filter((name) => row.has(name)).sort((a, b) => row.get(a).value - row.get(b).value);
  const best = ran.at(higher ? -1 : 0);
  if (!best || !row.has(ours)) return;
  const [mine, theirs] = [row.get(ours).value, row.get(best).value];
  const name = `${what}: ${ours} / ${best}${ran.length > 1 ? `, the best of ${ran.length}` : ''}`;
  report({ name, ratio: mine / theirs, ...target, detail: `${write(mine)} / ${write(theirs)}` });
}

/** Reports each build of ours over the same from BENCH_BEFORE, if that has run. */
export function compareWithBefore(bench, what, row, options = {}) {
  for (const kind of ['', '-cached'])
    compare(bench, what, row, {
      ...options,
      ours: `flightcase${kind}`,
      rivals: [`flightcase-before${kind}`],
    });
}

export function megabytes(value) {
  return `${value.toFixed(0)} MB`;
}
