// Decides whether an export may write to a place, and what it can keep of the table there.
import { posix } from 'node:path';
import { FlightcaseError } from '../../../connectors/error.js';
import { sha256 } from '../../bundle/commit.js';
import { logPath as bundleLogPath } from '../../bundle/version.js';
import { type DataFile, LOG_FOLDER, logPath, readActions } from './actions.js';
import { DATA_FILE } from './pieces.js';
import { requireHonoured } from './protocol.js';
import { APP_ID, RECEIPT_FOLDER, type Receipt, readReceipt } from './receipt.js';
import { shapeOf } from './schema.js';
import { type Site, withCopy } from './site.js';
import { haveSameRows, type Survey, survey } from './survey.js';
import { Table } from './table.js';

export interface Target {
  table: Table;
  /** The id of the last export's receipt, and that receipt as it was stored. */
  id?: number;
  stored?: Receipt;
  /** The same brought up to date. Absent when nothing of the table can be kept. */
  receipt?: Receipt;
}

export async function readTarget(site: Site, overwrite: boolean): Promise<Target> {
  const { location } = site.store;
  const table = await Table.read(site);
  if (!table.protocol || !table.metaData) {
    await requireVacant(site);
    return { table };
  }
  const id = table.transaction(APP_ID);
  // A table can be set to let its `txn` actions expire.
  if (id === undefined && !(await site.store.names(RECEIPT_FOLDER))?.length) {
    throw new FlightcaseError(
      'exists',
      `${location} is a Delta table that EXPORT DELTA did not make. Choose another path.`,
    );
  }
  requireHonoured(site, table.protocol, table.metaData);

  const stored = id === undefined ? undefined : await readReceipt(site, id);
  // An export removes the receipt before its own.
  if (!stored && (await table.isBehind(site))) return readTarget(site, overwrite);
  const isAlike =
    stored?.shape === sha256(shapeOf(table.metaData.schemaString)) &&
    table.metaData.partitionColumns.length === 0;
  const receipt = isAlike ? await followed(site, table, stored) : undefined;
  if (receipt || overwrite) return { table, id, stored, receipt };
  const fault = stored
    ? `Another engine has changed the ${isAlike ? 'rows' : 'columns'} of the Delta table ${location} since the last export`
    : `The Delta table ${location} has lost the last export's record in ${RECEIPT_FOLDER}, so its rows are unknown`;
  throw new FlightcaseError(
    'conflict',
    `${fault}. Add WITH (overwrite = true) to replace them with the bundle's, or export to a new path.`,
  );
}

/** Delta's VACUUM deletes every file that its log does not name, so a table must have its folder to itself. */
async function requireVacant({ store }: Site): Promise<void> {
  const ofAnExport = new RegExp(`^(${RECEIPT_FOLDER}/\\d+|${LOG_FOLDER}/\\d{20})\\.json$`);
  for await (const path of store.walk()) {
    if (DATA_FILE.test(path) || ofAnExport.test(path) || posix.basename(path).startsWith('.')) continue;
    const what = (await store.read(bundleLogPath(1))) ? 'is a bundle' : `holds other files, such as ${path}`;
    throw new FlightcaseError(
      'exists',
      `${store.location} ${what}. A Delta table needs a folder of its own: choose a new or empty one.`,
    );
  }
}

/** The receipt for the table as it is now, if other engines have at most moved its rows between files. */
async function followed(site: Site, table: Table, receipt: Receipt): Promise<Receipt | undefined> {
  const { files } = table;
  const whole = new Set(files.filter((file) => !file.deletionVector).map(({ path }) => path));
  if (whole.size < files.length) return undefined;
  const pieces = receipt.pieces.map(({ path, ...piece }) =>
    path && whole.has(path) ? { ...piece, path } : piece,
  );
  const own = new Set(receipt.pieces.map(({ path }) => path));
  const merged = files.filter(({ path }) => !own.has(path));

  const left = [...receipt.pieces.flatMap(({ path }) => path ?? []), ...receipt.merged];
  if (left.length === whole.size && left.every((path) => whole.has(path))) return receipt;
  const isSame =
    (await onlyRearranged(site, receipt.version, table.version)) ??
    (await holds(
      site,
      merged,
      pieces.filter((piece) => !('path' in piece)),
    ));
  return isSame
    ? { ...receipt, version: table.version, pieces, merged: merged.map(({ path }) => path) }
    : undefined;
}

/** Whether the commits after a version say that they changed no row. Undefined when one has been cleaned up. */
async function onlyRearranged(site: Site, after: number, last: number): Promise<boolean | undefined> {
  for (let version = after + 1; version <= last; version++) {
    const actions = await readActions(site, logPath(version));
    if (!actions) return undefined;
    if (actions.some(({ add, remove }) => (add ?? remove)?.dataChange)) return false;
  }
  return true;
}

/** Reads the files to tell whether they hold just the rows of the pieces. */
async function holds(
  site: Site,
  files: readonly DataFile[],
  pieces: readonly Pick<Survey, 'checksum'>[],
): Promise<boolean> {
  const found: Survey[] = [];
  for (const { path } of files) {
    // An engine that only rearranges our rows has no reason to put them elsewhere, or under an odd name.
    const isPlain = /^(\w+\/)?\w[\w.-]*$/.test(path);
    const surveyed = isPlain && (await withCopy(site, path, (file) => survey(site, file)));
    if (!surveyed) return false;
    found.push(surveyed);
  }
  return haveSameRows(found, pieces);
}
