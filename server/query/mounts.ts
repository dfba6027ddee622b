// Each way in which an edition is read gets a catalog of its own in the engine, with a view for each table that
// has been asked for. A query keeps the catalog that it began with, whatever is committed meanwhile.
import type { Block } from '../bundle/model.js';
import type { Edition } from '../edition/edition.js';
import { linkFunctions } from '../functions/link.js';
import type { Sandbox } from '../functions/sandbox.js';
import type { TableOptions } from '../snapshot-sql/table-sql.js';
import { identifier, qualified } from '../sql/quote.js';
import { type Access, WHOLE } from './access.js';
import type { QueryLeases } from './query-leases.js';

/** A table that a query can name. */
export interface Relation {
  edition: Edition;
  schema: string;
  name: string;
  sql(options: TableOptions): string;
  /** It is the table `bundle` or a view of it, and its SQL heeds `runs`. */
  isOfRuns?: boolean;
  /** It serves one query, and is dropped after that. */
  isTransient?: boolean;
}

/** A relation's full name in the engine, which holds until `release`. */
export interface Placed {
  name: string;
  release(): void;
}

interface Mount {
  catalog: string;
  users: number;
  /** The engine refuses two changes to one catalog at once, so they queue on this. */
  changing: Promise<unknown>;
  views: Map<string, { sql: string; blocks: Block[]; created?: Promise<unknown> }>;
}

export const CATALOG_PREFIX = '__fc_catalog';
const IDLE_MOUNTS = 64;

let catalogs = 0;

/** A name that no catalog has had. */
export function newCatalog(): string {
  return CATALOG_PREFIX + ++catalogs;
}

export function isMounted(catalog: string | undefined): boolean {
  return catalog?.startsWith(CATALOG_PREFIX) ?? false;
}

export class Mounts {
  /** The least recently used comes first. */
  readonly #mounts = new Map<string, Mount>();

  constructor(
    private readonly sandbox: Sandbox,
    private readonly guarded: boolean,
  ) {}

  /** Makes a relation and its blocks ready for a query. It takes over the release of `access`. */
  async use(
    relation: Relation,
    signal?: AbortSignal,
    access: Access = WHOLE,
    leases?: QueryLeases,
  ): Promise<Placed> {
    const { files } = relation.edition.bundle;
    const mount = this.#mount(`${relation.edition.serial} ${access.key}`);
    const name = qualified(mount.catalog, relation.schema, relation.name);
    let releaseBlocks = (): void => {};
    const release = (): void => {
      releaseBlocks();
      access.release();
      mount.users--;
      if (relation.isTransient) this.#drop(mount, name);
    };
    try {
      const view =
        mount.views.get(name) ??
        files.build((paths) => relation.sql({ ...access.options, paths, guarded: this.guarded }));
      mount.views.set(name, view);
      const holding = files.hold(view.blocks, signal);
      if (view.blocks.some(({ path, inPlace }) => !inPlace && !files.isStaged(path)))
        leases?.reads(relation.edition, holding);
      releaseBlocks = await holding;
      await this.#create(mount, name, relation);
      return { name, release };
    } catch (error) {
      release();
      throw error;
    }
  }

  #create(mount: Mount, name: string, { schema, edition }: Relation): Promise<unknown> | undefined {
    const view = mount.views.get(name);
    if (!view || view.created) return view?.created;
    const statements = async (): Promise<string[]> => [
      `ATTACH IF NOT EXISTS ':memory:' AS ${identifier(mount.catalog)}`,
      `CREATE SCHEMA IF NOT EXISTS ${qualified(mount.catalog, schema)}`,
      `CREATE VIEW ${name} AS ${await linkFunctions(view.sql, edition, this.sandbox)}`,
    ];
    view.created = mount.changing.then(async () => this.sandbox.database.script(await statements()));
    mount.changing = view.created.catch(() => {
      view.created = undefined;
    });
    return view.created;
  }

  #drop(mount: Mount, name: string): void {
    mount.views.delete(name);
    // This fails only when the view was never made.
    mount.changing = mount.changing
      .then(() => this.sandbox.database.tidy(`DROP VIEW ${name}`))
      .catch(() => {});
  }

  #mount(key: string): Mount {
    const mount = this.#mounts.get(key) ?? {
      catalog: newCatalog(),
      users: 0,
      changing: Promise.resolve(),
      views: new Map(),
    };
    mount.users++;
    this.#mounts.delete(key);
    this.#mounts.set(key, mount);
    for (const [old, { users, catalog, changing }] of this.#mounts) {
      if (this.#mounts.size <= IDLE_MOUNTS) break;
      if (users > 0) continue;
      this.#mounts.delete(old);
      const detach = `DETACH DATABASE IF EXISTS ${identifier(catalog)}`;
      // No query waits for this, so there is nobody to tell if the engine itself has failed.
      changing.then(() => this.sandbox.database.tidy(detach)).catch(() => {});
    }
    return mount;
  }
}
