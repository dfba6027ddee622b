import { beforeAll, expect } from 'vitest';
import { translate } from '#dist/server/sql/dialect/translate.js';
import { tokenize } from '#dist/server/sql/tokens.js';
import { CASES, sampleSession } from '../language/dialect/cases.js';
import type { Run } from '../query/support.js';
import type { Dice } from './dice.js';
import { fuzz } from './fuzz.js';
import { mutated } from './text.js';

/** The tokens of a text as it spells them. Those that touch stay together, unless one is a bracket or a comma. */
function piecesOf(sql: string): string[] {
  const pieces: string[] = [];
  let previous: { end: number; isApart: boolean } | undefined;
  for (const { kind, value, start, end } of tokenize(sql)) {
    const isApart = kind === 'symbol' && '()[]{},'.includes(value);
    const isJoined = previous?.end === start && !previous.isApart && !isApart;
    pieces.push((isJoined ? pieces.pop() : '') + sql.slice(start, end));
    previous = { end, isApart };
  }
  return pieces;
}

const isCalled = (piece: string, i: number, all: string[]) => /^[a-z_]+$/.test(piece) && all[i + 1] === '(';
const isOperand = (piece: string) => /^['\d]|^(name|qty|price|sold|seen)$/.test(piece);

const PIECES = CASES.flatMap(({ sql }) => piecesOf(sql));
const EXTREMES =
  `NULL 0 -1 2 1e308 9223372036854775807 '' '%' [] * ? name sold (SELECT\n1) 'nan'::double`.split(' ');

/** A query of the dialect's own tests, with another operand, another function, or its pieces out of order. */
function anyQuery(dice: Dice): string[] {
  const { file, sql } = dice.pick(CASES);
  const pieces = piecesOf(sql);
  const kin = dice.pick(CASES.filter((other) => other.file === file));
  const place = (test: typeof isCalled) =>
    dice.pick([...pieces.keys()].filter((i) => test(pieces[i]!, i, pieces)));
  const [at, fresh] = dice.pick([
    [place(isOperand), dice.pick(EXTREMES)],
    [place(isOperand), dice.pick(piecesOf(kin.sql).filter(isOperand))],
    [place(isOperand), `(${kin.text})`],
    [place(isCalled), dice.pick(piecesOf(kin.sql).filter(isCalled))],
    [],
  ] as const);
  return at && fresh ? pieces.with(at, fresh) : mutated(dice, pieces, PIECES);
}

fuzz(
  'any text is translated or left to the engine, whatever comments stand between its pieces',
  { runs: 800, reaches: { rewritten: 0.4, unreadable: 0.1 } },
  async ({ dice, given, attempt, reached }) => {
    const pieces = mutated(dice, anyQuery(dice), PIECES);
    const sql = given(pieces.join(' '));
    const translated = await attempt('translating', () => translate(sql));
    reached(translated === undefined ? 'unreadable' : translated === sql ? 'kept' : 'rewritten');
    const tokens = [...tokenize(sql)];
    const gap = (i: number) => (tokens[i - 1]?.end === tokens[i]!.start ? '' : " /* ' ( */ ");
    if (translated === undefined || sql.includes('\n')) return;
    const commented = tokens.map(({ start, end }, i) => gap(i) + sql.slice(start, end)).join('');
    expect(translate(given(commented))).toBe(translated);
    expect([...tokenize(translated)].filter(({ kind }) => kind === 'unclosed')).toEqual([]);
  },
);

let run: Run;
beforeAll(async () => {
  process.env.FLIGHTCASE_SYSTEM_MEMORY_LIMIT = '300MB';
  run = await sampleSession();
});

fuzz(
  'any query is answered or refused',
  { runs: 100, reaches: { 'query done': 0.2, 'Binder Error': 0.1, 'Parser Error': 0.05 } },
  async ({ dice, given, attempt }) => {
    const { database } = await run.session.bundle.queries();
    const handles = () => database.pool.handles - database.standingHandles;
    const before = handles();
    await attempt('query', () => run(given(anyQuery(dice).join(' '))));
    await expect.poll(handles, { timeout: 60_000 }).toBeLessThanOrEqual(before);
  },
);
