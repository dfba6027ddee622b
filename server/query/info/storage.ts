import { bytesIn, type StoredFile, storedFiles } from '../../bundle/stored-files.js';
import { filesOfChosenVersions, filesOfVersions } from '../../bundle/version-files.js';
import type { Edition } from '../../edition/edition.js';
import { currentPaths, newestBeside, taggedVersions } from '../../edition/needed-files.js';
import type { InfoCell, InfoTable } from './table.js';

/** A file counts for the first of these that needs it. VACUUM frees the last, and with KEEP also the one before. */
const NEEDS = ['current', 'tags', 'older versions', 'nothing'] as const;

export const STORAGE_TABLE: InfoTable = {
  isLive: true,
  columns: { kind: 'VARCHAR', needed_by: 'VARCHAR', files: 'BIGINT', bytes: 'BIGINT' },
  rows: storageRows,
};

async function storageRows(edition: Edition): Promise<InfoCell[][]> {
  const { log } = edition.bundle;
  // The listing comes first, so that the files of a commit that lands meanwhile do not pass for needless.
  const files = await storedFiles(log.store);
  const newest = await newestBeside(edition);
  const current = currentPaths(newest, edition);
  // Only files that the newest version does not explain are worth a replay of the log.
  const hasOthers = files.some(({ role, path }) => role === 'data' && !current.has(path));
  const tagged = await filesOfChosenVersions(log, hasOthers ? taggedVersions(newest, edition) : []);
  const older = await filesOfVersions(log, 1, hasOthers ? newest.number - 1 : 0);

  function needOf({ role, path }: StoredFile): (typeof NEEDS)[number] {
    if (role === 'unfinished') return 'nothing';
    if (role !== 'data' || current.has(path)) return 'current';
    if (tagged.has(path)) return 'tags';
    return older.has(path) ? 'older versions' : 'nothing';
  }

  return [...new Set(files.map(({ kind }) => kind))].flatMap((kind) =>
    NEEDS.flatMap((need) => {
      const group = files.filter((file) => file.kind === kind && needOf(file) === need);
      return group.length > 0 ? [[kind, need, group.length, bytesIn(group)]] : [];
    }),
  );
}
