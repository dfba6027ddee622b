import { expect } from 'vitest';
import { newBundle, type Tried } from '../../support/bundle.js';
import { asText, tableRows } from './table.js';

const FILES = {
  'a.csv': 'id,ssn,city\n1,SECRET1,Oslo\n2,SECRET2,HIDDEN\n',
  'b.csv': 'id,ssn,city\n3,SECRET3,Rome\n4,SECRET4,Oslo\n',
  'c.csv': 'id,ssn,city\n5,SECRET5,Lima\n',
  'wider.csv': 'id,ssn,city,note\n6,SECRET6,Oslo,new\n',
  'fraction.csv': 'id,ssn,city\n7.5,SECRET7,Oslo\n',
  'lands.csv': 'city,land\nOslo,Norway\nParis,France\n',
  'italy.csv': 'city,land\nRome,Italy\n',
};

/** Exports to `t`, checks that the table then holds the bundle's rows, and tells what happened to its files. */
export async function exported({ run, notices }: Tried, options = ''): Promise<string> {
  await run(`EXPORT DELTA TO 't' ${options}`);
  const counts = /(\d+) files? added, (\d+) removed, (\d+) kept/.exec(notices.at(-1)!);
  expect(await tableRows()).toEqual(asText(await run('SELECT * FROM bundle')));
  return counts ? `+${counts[1]} -${counts[2]} =${counts[3]}` : notices.at(-1)!.replace(/ since.*/, '');
}

export const UNCHANGED = 'Nothing has changed';

/** A bundle of two blocks, at version 1 and then after `statements`. */
export function sales(statements = '') {
  return newBundle(FILES, `ATTACH 'a.csv'; ATTACH 'b.csv'; COMMIT 'Two files'; ${statements}`);
}
