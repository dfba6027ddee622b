import { z } from 'zod';
import type { Tag } from './operations/tags.js';
import { EMPTY_SNAPSHOT, type Snapshot } from './snapshot.js';

export const HistoryEntry = z.strictObject({
  version: z.int(),
  timestamp: z.string(),
  author: z.string(),
  message: z.string(),
});

export type HistoryEntry = z.infer<typeof HistoryEntry>;

/** A commit, and as many of those before it as this process has seen. history.ts reads the rest when they are wanted. */
export interface Past {
  entry: HistoryEntry;
  earlier?: Past;
  /** Where there is no `earlier`: the entries up to this one, once they have been read. */
  entries?: readonly HistoryEntry[];
}

/** A bundle as one commit left it. Version 0 is a bundle before its first commit. */
export interface Version {
  number: number;
  /** The SHA-256 of the commit's file. It is the version's identity: another bundle at the same path has other hashes. */
  hash: string | null;
  snapshot: Snapshot;
  /** They lie beside the snapshot, since RESTORE replaces that. */
  tags: readonly Tag[];
  /** Those of format 2 that this commit or an earlier one needs. */
  features: readonly string[];
  past?: Past;
}

export const NO_VERSION: Version = {
  number: 0,
  hash: null,
  snapshot: EMPTY_SNAPSHOT,
  tags: [],
  features: [],
};

export const LOG_FOLDER = '_flightcase';

export function numbered(version: number): string {
  return String(version).padStart(8, '0');
}

export function logPath(version: number): string {
  return `${LOG_FOLDER}/${numbered(version)}.yaml`;
}

/** The versions in names such as `00000016.json`. */
export function numbersIn(names: readonly string[], extension: string): number[] {
  return names.flatMap((name) =>
    /^\d{8}\./.test(name) && name.slice(9) === extension ? Number.parseInt(name, 10) : [],
  );
}
