// What differs between file systems: which calls they lack, and how their failures are told to the user.
import { createReadStream } from 'node:fs';
import * as fs from 'node:fs/promises';
import { dirname } from 'node:path';
import { FlightcaseError, messageOf, systemCode } from '../error.js';

/** How systems say that a file system lacks a call. Linux says EPERM for a link on exFAT, and Windows EISDIR. */
const UNSUPPORTED = ['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'ENOSYS', 'EINVAL', 'EISDIR'];

export function isUnsupported(error: unknown): boolean {
  return UNSUPPORTED.includes(systemCode(error) ?? '');
}

/** Creates a folder and makes its name, and those of its new parents, durable. */
export async function makeFolder(path: string): Promise<void> {
  const first = await fs.mkdir(path, { recursive: true });
  if (first === undefined) return;
  for (let made = path; made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}

/** Makes the names in a folder durable, where the file system can be asked to. Elsewhere it does so in its own time. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  try {
    await sync(path, 'r');
  } catch (error) {
    // Some systems sync only what is open for writing, and a folder that can be written may not be readable.
    if (!isUnsupported(error) && !['EBADF', 'EACCES'].includes(systemCode(error) ?? '')) throw error;
  }
}

export async function sync(path: string, flags: string): Promise<void> {
  const handle = await fs.open(path, flags);
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** Copies a file. The system's own way also sets the copy's mode, which a file system without modes may refuse. */
export async function copyContent(from: string, to: string): Promise<void> {
  try {
    await fs.copyFile(from, to, fs.constants.COPYFILE_FICLONE);
  } catch (error) {
    if (!isUnsupported(error)) throw error;
    const content = createReadStream(from);
    await fs.writeFile(to, content).finally(() => content.destroy());
  }
}

const CAUSES: Readonly<Record<string, string>> = {
  ENOSPC: 'the disk is full. Free some space and try again',
  EDQUOT: 'the disk quota is used up. Free some space and try again',
  EACCES: 'permission is denied',
  EROFS: 'the file system is read-only',
  ENOTDIR: 'a part of that path is a file, not a folder',
};

/** The calls without which a file cannot be stored whole. */
const NEEDED_CALLS: Readonly<Record<string, string>> = { rename: 'rename a file', fsync: 'sync a file' };

export function diskFailure(verb: string, path: string, cause: unknown): FlightcaseError {
  const reason = CAUSES[systemCode(cause) ?? ''] ?? lackedCall(cause) ?? messageOf(cause);
  return new FlightcaseError('unavailable', `Cannot ${verb} ${path}: ${reason}.`, { cause });
}

function lackedCall(error: unknown): string | undefined {
  const call = error instanceof Error && 'syscall' in error ? NEEDED_CALLS[String(error.syscall)] : undefined;
  if (!call || !isUnsupported(error) || systemCode(error) === 'EISDIR') return undefined;
  const cure = 'Use another disk, or for a mounted bucket its s3://, gs:// or az:// URL';
  return `the file system refuses to ${call} (${systemCode(error)}), which a safe write needs. ${cure}`;
}
