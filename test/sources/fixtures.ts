import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach } from 'vitest';
import type { Bundle } from '../../server/index.js';
import { folder } from '../support/folder.js';

// The built package, since the engine's workers are files of it.
const built = new URL('../../dist/server/index.js', import.meta.url).href;
const library: typeof import('../../server/index.js') = await import(built);

const opened: Bundle[] = [];
afterEach(() => Promise.all(opened.splice(0).map((bundle) => bundle.close())));

const config = { http: { retry_delay: 0.001, retries: 1 } };

function closedLater(bundle: Bundle): Bundle {
  opened.push(bundle);
  return bundle;
}

export async function newBundle(onNotice?: (line: string) => void): Promise<Bundle> {
  return closedLater(await library.create(join(folder(), 'bundle'), { config, onNotice }));
}

export async function reopen({ location }: Pick<Bundle, 'location'>): Promise<Bundle> {
  return closedLater(await library.open(location, { config }));
}

export async function ids(bundle: Bundle): Promise<number[]> {
  return (await bundle.query('SELECT id FROM bundle ORDER BY id').toArray()).map(({ id }) => Number(id));
}

/** What FETCH returns for each source, as [added, replaced, removed]. */
export async function counts(bundle: Bundle, statement: string): Promise<number[][]> {
  return (await bundle.sql(statement)).map(({ added, replaced, removed }) =>
    [added, replaced, removed].map(Number),
  );
}

/** Every byte below a folder. */
export function contentOf(root: string): string {
  const files = readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return files.map((file) => readFileSync(join(file.parentPath, file.name), 'latin1')).join('\n');
}
