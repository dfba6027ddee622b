import { rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { FlightcaseError } from '../../connectors/error.js';
import { hashFile } from '../../connectors/file-hash.js';
import type { HashedFile, Store } from '../../connectors/stores/store.js';
import type { Block } from '../bundle/model.js';
import { blockFile } from '../bundle/snapshot.js';
import { faultOf } from '../engine/errors.js';
import type { BlockPaths } from '../snapshot-sql/scan-sql.js';
import type { FileReader, InPlaceBlocks } from './in-place.js';
import type { Scratch } from './scratch.js';

/** SQL that reads blocks, and the blocks that must be held while it runs. */
export interface BlockSql {
  sql: string;
  blocks: Block[];
}

/** Where a bundle's files are on this machine: in its store, or staged in a scratch folder until a commit. */
export class BlockFiles {
  /** The local path of each staged file, by its path in the bundle. */
  readonly #staged = new Map<string, string>();
  /** Staged files that are no longer wanted, but that a running query may still read. */
  #spent: string[] = [];
  #holders = 0;
  #inPlace: Promise<InPlaceBlocks> | undefined;

  constructor(
    readonly store: Store,
    readonly scratch: Scratch,
    private readonly fileReader: FileReader,
  ) {}

  localPath(path: string): string {
    return this.#staged.get(path) ?? join(this.store.localFolder, path);
  }

  isStaged(path: string): boolean {
    return this.#staged.has(path);
  }

  /** Takes over a file of the scratch folder, to be stored under the path that `name` makes of its hash. */
  async stage(file: string, name: (hash: string) => string, signal?: AbortSignal): Promise<string> {
    const path = name(await hashFile(file, signal));
    const staged = this.scratch.newPath(`-${basename(path)}`);
    await rename(file, staged);
    if (this.#staged.has(path)) await rm(staged);
    else this.#staged.set(path, staged);
    return path;
  }

  /** Forgets the staged files, once they are stored or their changes are discarded. */
  async unstage(): Promise<void> {
    this.#spent.push(...this.#staged.values());
    this.#staged.clear();
    await this.#removeSpent();
  }

  /** Builds SQL, and notes which blocks it reads. */
  build(make: (paths: BlockPaths) => string): BlockSql {
    const blocks = new Set<Block>();
    const sql = make((block) => {
      blocks.add(block);
      return block.inPlace ? this.#inPlacePath(block) : this.localPath(block.path);
    });
    return { sql, blocks: [...blocks] };
  }

  /** Makes blocks readable until the returned function is called. */
  async hold(blocks: readonly Block[], signal?: AbortSignal): Promise<() => void> {
    const inPlace = blocks.filter((block) => block.inPlace);
    if (inPlace.length > 0) await (await this.inPlaceBlocks()).make(inPlace, signal);
    return this.holdFiles(blocks.filter((block) => !block.inPlace).map(blockFile), signal);
  }

  inPlaceBlocks(): Promise<InPlaceBlocks> {
    this.#inPlace ??= import('./in-place.js').then(
      ({ InPlaceBlocks }) =>
        new InPlaceBlocks(
          this.fileReader,
          this.scratch,
          (block) => this.#inPlacePath(block),
          ({ path }) => this.#staged.get(path),
        ),
    );
    return this.#inPlace;
  }

  #inPlacePath(block: Block): string {
    return join(this.scratch.path, `in-place-${basename(block.path)}`);
  }

  async holdFiles(files: readonly HashedFile[], signal?: AbortSignal): Promise<() => void> {
    const stored = files.filter(({ path }) => !this.isStaged(path));
    this.#holders++;
    const leave = (): void => {
      this.#holders--;
      void this.#removeSpent();
    };
    try {
      const release = await this.store.hold(stored, signal);
      return () => {
        release();
        leave();
      };
    } catch (error) {
      leave();
      throw error;
    }
  }

  /** Runs `use` with SQL whose blocks are held. */
  async using<T>(
    make: (paths: BlockPaths) => string,
    use: (sql: string) => Promise<T>,
    signal?: AbortSignal,
  ): Promise<T> {
    const { sql, blocks } = this.build(make);
    const release = await this.hold(blocks, signal);
    try {
      return await use(sql);
    } catch (error) {
      throw blockError(error);
    } finally {
      release();
    }
  }

  async #removeSpent(): Promise<void> {
    if (this.#holders > 0) return;
    const spent = this.#spent;
    this.#spent = [];
    await Promise.allSettled(spent.map((file) => rm(file)));
  }
}

/** An error of the engine about a block's file, in the bundle's terms and without this machine's paths. */
export function blockError(error: unknown): unknown {
  const file = faultOf(error)?.hashedFile;
  if (!file) return error;
  const { hash, isMissing } = file;
  const message = isMissing
    ? `The block blocks/${hash}.parquet is missing. VACUUM may have removed this version; VERIFY DATA checks the others.`
    : `The block blocks/${hash}.parquet cannot be read. Run VERIFY DATA, and put back a good copy of it.`;
  return new FlightcaseError('damaged', message, { cause: error });
}
