// Gives a finished file its name unless that is taken, so that of any racers exactly one succeeds.
//
// A hard link does that in one step. Without links there is only `rename`, which is atomic but replaces what is there.
// So each writer:
//
//   1. puts its content in `.claims`, under the wanted name and a random suffix;
//   2. deletes every other claim to that name;
//   3. gives up if the name is taken;
//   4. renames its claim to the name, and starts again if the claim is gone.
//
// Of two writers, the later to finish step 1 either deletes the other's claim or, if that was renamed already, finds the
// name taken. Nobody holds a lock or trusts a clock, so a writer that is killed or paused blocks nobody and harms nothing.
import { randomUUID } from 'node:crypto';
import * as fs from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '../error.js';
import { isUnsupported, sync } from './disk.js';

/** A folder of their own, so that finding the claims does not list a long log. */
const CLAIMS = '.claims';
const CLAIM_NAME = /^(.+)\.[0-9a-f-]{36}$/;
const MOST_ATTEMPTS = 50;
const LONGEST_PAUSE_MS = 500;

/** `temporary` is a synced file beside `target` that holds `content`. The caller removes it, and syncs the folder. */
export async function nameIfAbsent(temporary: string, target: string, content: Uint8Array): Promise<boolean> {
  try {
    await fs.link(temporary, target);
    return true;
  } catch (error) {
    if (isUnsupported(error)) return claim(target, content);
    if (systemCode(error) !== 'EEXIST') throw error;
    // When a reply is lost, NFS sends the request again, and that one fails on the link which the first has made.
    return (await isLinked(temporary, target)) && holds(target, content);
  }
}

/** Either sign may be missing: a client may cache the count of links, and a mount may make up its inode numbers. */
async function isLinked(temporary: string, target: string): Promise<boolean> {
  const ours = await fs.stat(temporary, { bigint: true });
  return ours.nlink > 1n || ours.ino === (await ifPresent(fs.lstat(target, { bigint: true })))?.ino;
}

async function claim(target: string, content: Uint8Array): Promise<boolean> {
  const folder = join(dirname(target), CLAIMS);
  for (let attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
    if (await exists(target)) return false;
    const own = join(folder, `${basename(target)}.${randomUUID()}`);
    try {
      await fs.mkdir(folder, { recursive: true });
      await fs.writeFile(own, content);
      await sync(own, 'r+');
      await removeRivals(own, target);
      if (await exists(target)) return false;
      await fs.rename(own, target);
      return true;
    } catch (error) {
      if (systemCode(error) !== 'ENOENT' && systemCode(error) !== 'ESTALE') throw error;
      // A rename that was sent twice fails in the same way as one whose claim a rival has deleted.
      if (await holds(target, content)) return true;
    } finally {
      await fs.unlink(own).catch(() => {});
    }
    // Two writers can delete each other's claims, and must not come back in step.
    await sleep(Math.random() * Math.min(2 ** attempt, LONGEST_PAUSE_MS));
  }
  throw new Error(`other writers got in the way ${MOST_ATTEMPTS} times. Try again`);
}

/** Also removes what killed writers have left: claims to names that have been given since. */
async function removeRivals(own: string, target: string): Promise<void> {
  for (const name of await fs.readdir(dirname(own))) {
    const wanted = CLAIM_NAME.exec(name)?.[1];
    if (wanted === undefined || name === basename(own)) continue;
    if (wanted === basename(target) || (await exists(join(dirname(target), wanted))))
      await ifPresent(fs.unlink(join(dirname(own), name)));
  }
}

async function exists(path: string): Promise<boolean> {
  return (await ifPresent(fs.lstat(path))) !== undefined;
}

async function holds(path: string, content: Uint8Array): Promise<boolean> {
  return (await ifPresent(fs.readFile(path)))?.equals(content) ?? false;
}

function ifPresent<T>(call: Promise<T>): Promise<T | undefined> {
  return call.catch((error: unknown) => {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  });
}
