import { counted } from '../../bundle/describe.js';
import { withLease } from '../../bundle/lease.js';
import { pluginFiles } from '../../bundle/operations/plugins.js';
import type { Operation } from '../../bundle/replay.js';
import { BASE_PACK, blockFile, visibleColumns } from '../../bundle/snapshot.js';
import { NO_VERSION } from '../../bundle/version.js';
import { writeBlock } from '../../change/new-block.js';
import type { Statement } from '../../change/statement.js';
import { Transaction } from '../../change/transaction.js';
import { functionsOfViews } from '../../functions/stored-calls.js';
import { storedType } from '../../snapshot-sql/conversion.js';
import type { BlockPaths } from '../../snapshot-sql/scan-sql.js';
import { tableSql } from '../../snapshot-sql/table-sql.js';
import { identifier } from '../../sql/quote.js';
import { authorOf } from '../history/commit.js';
import { existsError, newLog } from '../history/copy.js';

/**
 * Writes what readers see as version 1 of a new bundle. The history, filters, rules and sources stay behind
 * with the hidden data, since their text can tell what that was.
 */
export async function exportBundle(path: string, statement: Statement): Promise<void> {
  const transaction = await Transaction.start(statement);
  const { snapshot, bundle } = transaction;
  const log = await newLog(path, bundle.configuration);
  const columns = visibleColumns(snapshot);
  const source = `${bundle.schema}, version ${bundle.edition.version.number}`;

  const operations: Operation[] = [];
  if (snapshot.name !== undefined) operations.push({ type: 'setName', name: snapshot.name });
  if (snapshot.description !== undefined)
    operations.push({ type: 'setDescription', description: snapshot.description });
  if (snapshot.normalized) operations.push({ type: 'normalizeColumnNames' });
  for (const { id, name, type, description } of columns) {
    operations.push({ type: 'addColumn', id, pack: BASE_PACK, name, dataType: type, spelling: name });
    if (description !== undefined) operations.push({ type: 'describeColumn', column: id, description });
  }
  const plugins = functionsOfViews(snapshot);
  for (const plugin of plugins) operations.push({ type: 'importPlugin', ...plugin });
  for (const view of snapshot.views) {
    const bindings = view.bindings.filter(({ column }) => columns.some(({ id }) => id === column));
    operations.push({ type: 'createView', view: { ...view, bindings } });
  }

  const items = columns.map(
    ({ name, type }) => `CAST(${identifier(name)} AS ${storedType(type)}) AS ${identifier(name)}`,
  );
  const query = (paths: BlockPaths): string =>
    `SELECT ${items.join(', ')} FROM (${tableSql(snapshot, { paths })})`;
  const block =
    columns.length > 0
      ? await writeBlock(
          transaction,
          query,
          columns.map(({ id }) => id),
          [],
        )
      : undefined;
  if (block) {
    const { origins: _, ...fields } = block;
    operations.push({
      type: 'attachBlock',
      pack: BASE_PACK,
      source,
      version: blockFile(block).hash,
      ...fields,
    });
  }

  async function write(): Promise<void> {
    const files = [...(block ? [blockFile(block)] : []), ...pluginFiles({ plugins })];
    const release = await bundle.files.holdFiles(files, statement.signal);
    try {
      for (const file of files)
        await log.store.publish(file, bundle.files.localPath(file.path), statement.signal);
    } finally {
      release();
    }
    const message = `Export of ${source}`;
    const content = {
      author: authorOf(bundle.configuration),
      message,
      changes: [{ description: message, operations }],
    };
    if (!(await log.append(NO_VERSION, content))) throw existsError(log.store);
  }
  await withLease(log.store, 'commit', write, statement.signal);
  statement.notice(`Exported ${counted(block?.rows ?? 0, 'row')} to the bundle ${log.store.location}.`);
}
