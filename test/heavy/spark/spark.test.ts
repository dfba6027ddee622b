import { readdirSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { sales } from '../../commands/delta/sales.js';
import { commitPath } from '../../commands/delta/table.js';
import { ODD_NAMES, skipsRightly, TYPED_ROWS, TYPES, typedTable } from '../../interop/delta/cases.js';
import { type Engine, startEngine } from '../../interop/delta/engines.js';
import { folder } from '../../support/folder.js';
import { jars, python } from '../../support/tools.js';

const beside = (name: string) => join(import.meta.dirname, name);
const EXPORT = "EXPORT DELTA TO 't'";
let spark: Engine;

beforeAll(() => {
  const interpreter = python(['pyspark==4.0.1']);
  spark = startEngine(interpreter, [beside('spark.py'), jars(beside('pom.xml'))], {
    SPARK_LOCAL_HOSTNAME: 'localhost',
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_LOCAL_DIRS: folder(),
    PYSPARK_PYTHON: interpreter,
  });
});
afterAll(() => spark?.stop());

const sql = (statement: string) => spark.run`query(${resolve('t')}, ${statement})`;
const ids = async () => (await sql('SELECT id FROM {t} ORDER BY id')).map(({ id }: any) => id);

test('every type and odd name arrives exactly', async () => {
  const table = await typedTable();
  expect((await sql('SELECT * FROM {t}')).map(Object.values)).toEqual(TYPED_ROWS);
  expect(await spark.run`spark.read.format('delta').load(${table}).dtypes`).toEqual([
    ['id', 'bigint'],
    ...ODD_NAMES.map((name) => [name, 'int']),
    ...TYPES.map(([, type], i) => [`c${i}`, type]),
  ]);
});

skipsRightly(() => spark, '{t}');

test('Spark and exports take turns at one table, across checkpoints of both', async () => {
  const { run, notices } = await sales(EXPORT);
  const exported = (changes: string) => run(`${changes}; ${EXPORT}`).then(() => notices.at(-1));
  const cleanUp = (last: number) => {
    for (let version = 0; version < last; version++) rmSync(commitPath(version), { force: true });
  };
  await run("ADD COLUMN seen AS TIMESTAMP '2026-01-02'");
  for (let version = 1; version <= 10; version++)
    await exported(`UPDATE SET id = ${version + 4} WHERE id > 3`);
  cleanUp(10);

  await sql('OPTIMIZE {t}');
  await sql(`ALTER TABLE {t} SET TBLPROPERTIES ('delta.enableDeletionVectors' = 'true',
    'delta.checkpointPolicy' = 'v2', 'delta.checkpointInterval' = '1')`);
  expect(readdirSync('t/_delta_log/_sidecars')).not.toEqual([]);
  cleanUp(12);
  expect(await exported("ATTACH 'c.csv'")).toContain('1 file added, 0 removed, 1 kept');

  await sql('DELETE FROM {t} WHERE id = 2');
  expect(readdirSync('t').join()).toContain('deletion_vector');
  await expect(run(EXPORT)).rejects.toThrow('changed the rows');
  await run(`${EXPORT} WITH (overwrite = true)`);
  expect(await ids()).toEqual([1, 2, 3, 5, 14]);
});
