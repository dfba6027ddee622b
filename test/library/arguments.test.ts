import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { create } from '#dist/server/index.js';
import { folder } from '../support/folder.js';

function notes() {
  const root = folder({ 'notes.csv': 'id,body\n1,red fox\n' });
  const path = join(root, 'notes');
  return { path, chain: create(path).attach(join(root, 'notes.csv')) };
}

test('query() takes each command that only gives rows, and runs no other', async () => {
  const bundle = await notes().chain.commit('First');
  for (const sql of ['SELECT 1', 'SHOW COLUMNS', 'SYNTAX ATTACH', 'DIFF VERSION 1 TO 1'])
    expect(await bundle.query(sql).toArray(), sql).not.toEqual([]);
  for (const sql of ["COMMIT 'More'", 'FETCH ALL ADD', 'EXTEND', 'VACUUM'])
    await expect(bundle.query(sql).toArray(), sql).rejects.toThrow('query() only reads');
});

test('an unknown kind of index is refused with the known ones', async () => {
  const bundle = await notes().chain;
  for (const kind of ['hash', 'constructor'])
    expect(() => bundle.createIndex('id', kind as any)).toThrow(
      `There is no kind of index ${kind}. Give 'text' or 'btree'.`,
    );
});

test('verifyData advises REINDEX only while no block is damaged too', async () => {
  const { path, chain } = notes();
  const bundle = await chain.createIndex('id').commit('First');
  const empty = (name: string) => {
    for (const file of readdirSync(join(path, name))) rmSync(join(path, name, file));
  };
  empty('indexes');
  await expect(bundle.verifyData()).rejects.toThrow('Run REINDEX.');
  empty('blocks');
  await expect(bundle.verifyData()).rejects.toThrow('Put back a good copy');
});
