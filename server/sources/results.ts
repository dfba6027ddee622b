import { byId, type Snapshot } from '../bundle/snapshot.js';
import { type Outcome, type Statement, tableOutcome } from '../change/statement.js';
import { sourceUrl } from '../edition/source-url.js';
import type { Harvest } from './harvest.js';

export interface FetchedBlock {
  /** The path or URL that it came from, as SHOW BLOCKS and DETACH know it. */
  sourceLocation: string;
  /** Empty when a dry run did not have to find it out. */
  version: string;
}

/** What a fetch did for one source. */
export interface FetchResults {
  connector: string;
  sourceUrl: string;
  pack: string;
  added: FetchedBlock[];
  replaced: FetchedBlock[];
  removed: string[];
  /** How many locations were added, replaced or removed. */
  totalCount: number;
  isEmpty: boolean;
}

const COLUMNS = {
  pack: 'VARCHAR',
  connector: 'VARCHAR',
  source_url: 'VARCHAR',
  added: 'BIGINT',
  replaced: 'BIGINT',
  removed: 'BIGINT',
};

export async function resultsOutcome(statement: Statement, report: FetchResults[]): Promise<Outcome> {
  const rows = report.map(({ pack, connector, sourceUrl, added, replaced, removed }) => [
    pack,
    connector,
    sourceUrl,
    added.length,
    replaced.length,
    removed.length,
  ]);
  return { ...(await tableOutcome(statement, COLUMNS, rows)), report };
}

export function resultsOf(snapshot: Snapshot, { source, holdings, removed, taken }: Harvest): FetchResults {
  const blocks = (wereHeld: boolean): FetchedBlock[] =>
    taken
      .filter((item) => holdings.has(item.location.location) === wereHeld)
      .map((item) => ({ sourceLocation: item.source, version: item.version }));
  const totalCount = taken.length + removed.length;
  return {
    connector: source.connector,
    sourceUrl: sourceUrl(source),
    pack: byId(snapshot.packs, source.pack).name,
    added: blocks(false),
    replaced: blocks(true),
    removed: removed.map((holding) => holding.source),
    totalCount,
    isEmpty: totalCount === 0,
  };
}
