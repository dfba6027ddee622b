// The files that Flightcase has written to a store. Whatever else lies in a bundle's folders is neither counted nor removed.
import { FlightcaseError } from '../../connectors/error.js';
import type { Store } from '../../connectors/stores/store.js';
import { CHECKPOINT_FOLDER } from './checkpoint.js';
import { HISTORY_FOLDER } from './history.js';
import { LEASE_FOLDER } from './lease.js';
import { DATA_FOLDERS } from './snapshot.js';
import { LOG_FOLDER } from './version.js';

export interface StoredFile {
  path: string;
  /** `blocks`, `indexes`, `plugins`, `log`, `checkpoints` or `history`. */
  kind: string;
  bytes: number;
  /** `data` is needed for as long as a version names it, a `cache` can be made again, and `unfinished` is of a write that died. */
  role: 'data' | 'commit' | 'cache' | 'unfinished';
}

interface Folder extends Pick<StoredFile, 'kind' | 'role'> {
  folder: string;
  names: RegExp;
}

const UNFINISHED = /^\.[0-9a-f-]{36}\.tmp$/;

const FOLDERS: readonly Folder[] = [
  ...DATA_FOLDERS.toSorted().map(
    (folder): Folder => ({ folder, kind: folder, role: 'data', names: /^[0-9a-f]{64}\b/ }),
  ),
  { folder: LOG_FOLDER, kind: 'log', role: 'commit', names: /^\d{8}\.yaml$/ },
  { folder: CHECKPOINT_FOLDER, kind: 'checkpoints', role: 'cache', names: /^(\d{8}\.json|newest)$/ },
  { folder: HISTORY_FOLDER, kind: 'history', role: 'cache', names: /^\d{8}\.json\.gz$/ },
];

/** In the order of their kinds, and then of their names. */
export async function storedFiles(store: Store): Promise<StoredFile[]> {
  if (!(await store.names(LEASE_FOLDER)))
    throw new FlightcaseError(
      'unsupported',
      `The files of ${store.location} cannot be listed over HTTP. Open the bundle by its path or its bucket's URL.`,
    );
  const files: StoredFile[] = [];
  for (const { folder, kind, role, names } of FOLDERS) {
    const entries = (await store.list(folder)).sort((a, b) => (a.name < b.name ? -1 : 1));
    for (const { name, size: bytes } of entries) {
      const path = `${folder}/${name}`;
      if (UNFINISHED.test(name)) files.push({ path, kind, bytes, role: 'unfinished' });
      else if (names.test(name)) files.push({ path, kind, bytes, role });
    }
  }
  return files;
}

export function bytesIn(files: readonly StoredFile[]): number {
  return files.reduce((sum, { bytes }) => sum + bytes, 0);
}
