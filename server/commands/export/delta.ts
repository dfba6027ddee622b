import { sep } from 'node:path';
import { FlightcaseError } from '../../../connectors/error.js';
import { openTableStore } from '../../../connectors/stores/open-store.js';
import type { Store } from '../../../connectors/stores/store.js';
import { counted } from '../../bundle/describe.js';
import { DATA_FOLDERS, visibleColumns } from '../../bundle/snapshot.js';
import { LOG_FOLDER } from '../../bundle/version.js';
import { columnsIn } from '../../change/new-block.js';
import type { Statement } from '../../change/statement.js';
import { Transaction } from '../../change/transaction.js';
import type { FileCommand } from '../../language/commands/files.js';
import { type Mirrored, mirror } from '../../output/delta/mirror.js';
import { schemaNotices, schemaOf } from '../../output/delta/schema.js';
import type { Site } from '../../output/delta/site.js';
import { partsOf } from './delta-parts.js';
import { soleSwitch } from './options.js';

/** Makes a Delta table hold what readers see, with one new version or with none. */
export async function exportDelta(
  { path, options }: Extract<FileCommand, { type: 'exportDelta' }>,
  statement: Statement,
): Promise<void> {
  const overwrite = soleSwitch('EXPORT DELTA', 'overwrite', options);
  let [done, share] = [0, 1];
  const transaction = await Transaction.start({
    ...statement,
    progress: (label, fraction) => statement.progress(label, Math.min(1, done + fraction * share)),
  });
  const { snapshot, bundle, database, signal } = transaction;
  const columns = visibleColumns(snapshot);
  if (columns.length === 0)
    throw new FlightcaseError(
      'invalid',
      'The bundle has no columns yet, and a Delta table needs one. ATTACH a file first.',
    );
  const store = await openTableStore(path, bundle.configuration);
  requireApart(store, bundle.store);

  const site: Site = {
    store,
    signal,
    newPath: (extension) => bundle.scratch.newPath(extension),
    rows: (sql) => database.rows(sql, { signal }),
    columnsIn: (file) => columnsIn(transaction, file),
  };
  const definition = { name: snapshot.name, description: snapshot.description, schema: schemaOf(columns) };
  const parts = partsOf(transaction);
  share = 1 / parts.length;
  const { version, changes } = bundle.edition;
  const mirrored = await mirror(site, {
    definition,
    parts,
    overwrite,
    bundleVersion: version.number,
    source: `${bundle.schema}, version ${version.number}${changes.length > 0 ? ' with uncommitted changes' : ''}`,
    onProgress(fraction) {
      done = fraction;
      statement.progress('Exporting', done);
    },
  });
  if (mirrored.isReshaped) for (const notice of schemaNotices(columns)) statement.notice(notice);
  statement.notice(noticeOf(mirrored, store));
}

/**
 * Refuses a table's folder that is, or holds, one of the bundle's. Those may be empty now, but Delta's VACUUM would
 * delete what is stored there later.
 */
function requireApart({ location }: Store, bundle: Store): void {
  const holds = (...names: string[]): boolean =>
    [sep, '/'].some((slash) => [bundle.location, ...names, ''].join(slash).startsWith(location + slash));
  if (![...DATA_FOLDERS, LOG_FOLDER].some((name) => holds(name))) return;
  const what = holds()
    ? 'is the folder of this bundle, or holds it'
    : 'is where this bundle keeps files of its own';
  throw new FlightcaseError(
    'exists',
    `${location} ${what}. A Delta table needs a folder of its own: choose a new or empty one.`,
  );
}

function noticeOf({ version, rows, files }: Mirrored, { location }: Store): string {
  const table = `version ${version} of the Delta table ${location}`;
  if (!files) return `Nothing has changed since ${table}.`;
  const { added, removed, kept } = files;
  const stay = removed > 0 ? ' Removed files stay in its folder until another engine vacuums it.' : '';
  return `Exported ${counted(rows, 'row')} as ${table}: ${counted(added, 'file')} added, ${removed} removed, ${kept} kept.${stay}`;
}
