// Stores a plug-in's file in the bundle under its hash, and makes a verified copy of it to run.
import { existsSync } from 'node:fs';
import { chmod, copyFile, mkdir, readFile, rm, stat, symlink } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { FlightcaseError, systemCode } from '../../connectors/error.js';
import { hashFile } from '../../connectors/file-hash.js';
import { codeFileOf, type Entry, entryText } from '../../connectors/runtimes/entry.js';
import { type Plugin, pluginFile } from '../bundle/operations/plugins.js';
import type { BlockFiles } from '../edition/block-files.js';
import { Scratch } from '../edition/scratch.js';

type StoredFile = NonNullable<Plugin['file']>;

/**
 * The runnable copy of each file. There is one for the whole process, because a library stays loaded, and must not
 * be loaded again from a second path.
 */
const copies = new Map<string, Promise<string>>();
const scratch = new Scratch();

/** Refuses an entry whose file is not there. */
export async function requireCodeFile(entry: Entry): Promise<void> {
  const path = codeFileOf(entry)?.path;
  if (path === undefined || (await stat(path).catch(() => undefined))?.isFile()) return;
  throw new FlightcaseError(
    'not_found',
    `There is no file ${path}. Build the plug-in, or correct the entry.`,
  );
}

/** Stages an entry's file, and gives the entry as it is stored, without this machine's path. */
export async function stageCode(
  entry: Entry,
  files: BlockFiles,
  signal?: AbortSignal,
): Promise<Pick<Plugin, 'entry' | 'file'>> {
  const code = codeFileOf(entry);
  if (!code) return { entry: entryText(entry) };
  const copy = files.scratch.newPath();
  await copyFile(code.path, copy);
  await chmod(copy, 0o644);
  const hash = basename(await files.stage(copy, (found) => pluginFile(found).path, signal));
  const plain = basename(code.path).replace(/[^\w.-]|^\W/g, '_');
  const name =
    plain.endsWith('.js') && (await isInModulePackage(code.path)) ? `${plain.slice(0, -3)}.mjs` : plain;
  return { entry: entryText(code.at(`./${name}`)), file: { hash, name } };
}

/** The package.json that makes a `.js` file an ES module does not travel with it, so its name must. */
async function isInModulePackage(path: string): Promise<boolean> {
  const folder = dirname(resolve(path));
  const manifest = await readFile(join(folder, 'package.json'), 'utf8').catch(() => undefined);
  if (manifest !== undefined) return /"type"\s*:\s*"module"/.test(manifest);
  return dirname(folder) !== folder && isInModulePackage(folder);
}

/** The path of a private copy that has the hash. The bundle's own file could change after it was checked. */
export async function runnableCopy(
  plugin: string,
  file: StoredFile,
  files: BlockFiles,
  signal?: AbortSignal,
): Promise<string> {
  const key = join(file.hash, file.name);
  const known = await copies.get(key)?.catch(() => undefined);
  // The system may have cleaned the temporary folder while a server was running.
  if (known && existsSync(known)) return known;
  const making = makeCopy(plugin, file, files, signal);
  copies.set(key, making);
  return making;
}

async function makeCopy(
  plugin: string,
  file: StoredFile,
  files: BlockFiles,
  signal?: AbortSignal,
): Promise<string> {
  const stored = pluginFile(file.hash);
  const damaged = (what: string): FlightcaseError =>
    new FlightcaseError(
      'damaged',
      `The plug-in ${plugin} was not run, because its file ${stored.path} ${what}. Put back a good copy, or import it again.`,
    );
  const folder = scratch.newPath();
  const path = join(folder, 'code', file.name);
  const release = await files.holdFiles([stored], signal);
  try {
    const source = files.localPath(stored.path);
    if (!(await stat(source)).isFile()) throw damaged('is not a plain file');
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await copyFile(source, path);
    if ((await hashFile(path, signal)) !== file.hash) throw damaged('has changed');
    await chmod(path, 0o700);
    await offerSdk(folder);
    return path;
  } catch (error) {
    await rm(folder, { recursive: true, force: true });
    throw systemCode(error) === 'ENOENT' ? damaged('is missing') : error;
  } finally {
    release();
  }
}

/** Lets a module below `folder` import `flightcase/sdk`. */
async function offerSdk(folder: string): Promise<void> {
  const installed = dirname(createRequire(import.meta.url).resolve('flightcase/package.json'));
  await mkdir(join(folder, 'node_modules'));
  await symlink(installed, join(folder, 'node_modules', 'flightcase'), 'junction');
}
