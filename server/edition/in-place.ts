// A block that stays in place is not stored: it is made again from its file when a query needs it. The log may come
// from anyone and name any file, so a file is used only if it has the hash that the log gives. That reveals nothing,
// since whoever wrote the hash had the content already.
import { copyFile, mkdir, rename, rm } from 'node:fs/promises';
import { locationOf } from '../../connectors/builtin/directory/directory.js';
import { openDirectory } from '../../connectors/builtin/remote-dir/connector.js';
import { FlightcaseError } from '../../connectors/error.js';
import { hashFile } from '../../connectors/file-hash.js';
import { inParallel } from '../../connectors/stores/in-parallel.js';
import { isBucketUrl } from '../../connectors/stores/open-bucket.js';
import type { Block, Origin } from '../bundle/model.js';
import type { Configuration } from '../config/configuration.js';
import type { Database } from '../executor/database.js';
import { ingest } from '../ingest/ingest.js';
import { parquetFiles } from '../snapshot-sql/scan-sql.js';
import { formatType } from '../sql/type.js';
import { addPartition } from './partition.js';
import type { Scratch } from './scratch.js';

/** What reading a user's file takes. */
export interface FileReader {
  configuration: Configuration;
  reader(): Promise<Database>;
}

const FILES_AT_ONCE = 8;

export class InPlaceBlocks {
  /** The making of each block, by its path. Queries share it, so it does not stop when one of them is cancelled. */
  readonly #made = new Map<string, Promise<void>>();
  /** The version at which each file last had the right hash, by its hash and its address. */
  readonly #seen = new Map<string, string>();

  constructor(
    private readonly host: FileReader,
    private readonly scratch: Scratch,
    private readonly pathOf: (block: Block) => string,
    /** Where a block that has just been fetched still lies. */
    private readonly stagedPathOf: (block: Block) => string | undefined,
  ) {}

  /**
   * Makes blocks readable. A local file is checked for changes each time, and an object in a store only the first
   * time.
   */
  make(blocks: readonly Block[], signal?: AbortSignal): Promise<void> {
    return inParallel(blocks, FILES_AT_ONCE, signal, (block) => this.#make(block));
  }

  async #make(block: Block): Promise<void> {
    const made = this.#made.get(block.path);
    if (made) {
      await made;
      if (!isBucketUrl(originOf(block).source)) await this.#withFile(block);
      return;
    }
    const staged = this.stagedPathOf(block);
    const making = staged
      ? copyFile(staged, this.pathOf(block))
      : this.#withFile(block, (path) => this.#read(block, path));
    this.#made.set(block.path, making);
    making.catch(() => this.#made.delete(block.path));
    await making;
  }

  /** Reads the blocks' files whole, and fails unless each is as it was. */
  verify(blocks: readonly Block[], signal?: AbortSignal): Promise<void> {
    return inParallel(blocks, FILES_AT_ONCE, signal, (block) => this.#withFile(block, async () => {}));
  }

  async #withFile(block: Block, use?: (path: string) => Promise<void>): Promise<void> {
    const { source, sourceHash, version } = originOf(block);
    const [, url = '', name = ''] = /^(.*[/\\])(.*)$/s.exec(source) ?? [];
    const scratch = this.scratch.newPath();
    const directory = await openDirectory(
      { url },
      { settings: this.host.configuration, scratch, isOwn: true },
    );
    const found = await directory.stat(name);
    if (!found) throw changed(block, 'has gone missing');
    const key = `${sourceHash} ${source}`;
    if (!use && (this.#seen.get(key) ?? version) === found.version) return;
    // Devices such as /dev/zero never end, and report the size 0, which no data file has.
    if (found.bytes === 0) throw changed(block, 'has changed');
    await mkdir(scratch);
    try {
      const { path, isTemporary } = await directory.fetch(locationOf(found));
      if ((await hashFile(path)) !== sourceHash) throw changed(block, 'has changed');
      await use?.(path);
      if (!isTemporary && (await directory.stat(name))?.version !== found.version)
        throw changed(block, 'has changed');
      this.#seen.set(key, found.version);
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  }

  async #read(block: Block, path: string): Promise<void> {
    const { source, entry } = originOf(block);
    const { options = {}, text = [], partition = [] } = block.inPlace ?? {};
    const database = await this.host.reader();
    const context = {
      database,
      scratch: this.scratch.make(),
      limits: this.host.configuration.limits,
      isText: (name: string) => text.includes(name),
    };
    const tables = await ingest({ path, name: source, options }, context);
    const table = tables.find((candidate) => candidate.entry === entry);
    await Promise.all(tables.filter((other) => other !== table).map((other) => rm(other.path)));
    const made = table && (await addPartition(table.path, partition, context));
    if (made && (await isLike(block, made, database))) return rename(made, this.pathOf(block));
    throw changed(block, 'reads differently');
  }
}

function originOf({ origins: [origin], path }: Block): Origin {
  if (origin) return origin;
  throw new FlightcaseError(
    'damaged',
    `The block ${path} is not in the bundle, and the log does not say where it is.`,
  );
}

async function isLike(block: Block, file: string, database: Database): Promise<boolean> {
  const { columns } = await database.describe(`SELECT * FROM ${parquetFiles([file])}`);
  const [counted] = await database.rows<{ count: bigint }>(
    `SELECT count(*) AS count FROM ${parquetFiles([file])}`,
  );
  const found = columns.map(({ name, type }) => [name, formatType(type)]);
  const logged = block.columns.map(({ field, type }) => [field, type]);
  return Number(counted?.count) === block.rows && JSON.stringify(found) === JSON.stringify(logged);
}

function changed(block: Block, how: string): FlightcaseError {
  const cure = 'Put it back, or take the files as they are now with FETCH ALL REPLACE';
  const problem = `${originOf(block).source} ${how} since it was fetched, and the bundle holds no copy of it`;
  return new FlightcaseError('damaged', `${problem} (copy = 'false'). ${cure}.`);
}
