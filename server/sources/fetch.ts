// FETCH first lists and downloads, for all its sources at once, and changes the snapshot only when all of
// that has succeeded.
import type { SourceArguments } from '../../connectors/contract.js';
import { recall } from '../../connectors/credentials.js';
import { FlightcaseError } from '../../connectors/error.js';
import { inParallel } from '../../connectors/stores/in-parallel.js';
import type { Source } from '../bundle/operations/sources.js';
import { findPack } from '../change/find.js';
import type { Outcome, Statement } from '../change/statement.js';
import { change, Work } from '../change/transaction.js';
import type { FetchMode, SourceCommand } from '../language/commands/sources.js';
import { Batch } from './batch.js';
import { findConnector, isPlugin, type Link, withConnection } from './connector.js';
import { bringIn, type Harvest } from './harvest.js';
import { holdingsOf, plan } from './plan.js';
import { type FetchResults, resultsOf, resultsOutcome } from './results.js';
import { take } from './take.js';

/** A source with its secrets, and whether the user wrote it. */
export interface Access {
  source: Source;
  args: SourceArguments;
  isOwn: boolean;
}

const SOURCES_AT_ONCE = 16;

export async function fetchCommand(
  { pack, mode, dryRun }: Extract<SourceCommand, { type: 'fetch' }>,
  statement: Statement,
): Promise<Outcome> {
  let results: FetchResults[] = [];
  const run = async (work: Work): Promise<void> => {
    const { snapshot, bundle } = work;
    const packId = pack === undefined ? undefined : findPack(snapshot, pack).id;
    const sources = snapshot.sources.filter((source) => packId === undefined || source.pack === packId);
    if (sources.length === 0) {
      const owner = pack === undefined ? 'The bundle' : `The pack ${pack}`;
      throw new FlightcaseError('not_found', `${owner} has no source. Define one with CREATE SOURCE.`);
    }
    const accesses = await Promise.all(
      sources.map(async (source) => ({
        source,
        ...(await recall(bundle.configuration, source.connector, source.arguments)),
      })),
    );
    results = await fetchSources(work, accesses, mode, dryRun);
  };
  const description = `Fetch ${pack ?? 'all packs'} (${mode})`;
  await (dryRun ? run(await Work.start(statement)) : change(statement, description, run));
  if (dryRun) statement.notice('This was a dry run, so nothing has changed.');
  return resultsOutcome(statement, results);
}

export function fetchSources(
  work: Work,
  accesses: readonly Access[],
  mode: FetchMode,
  isDry = false,
): Promise<FetchResults[]> {
  return Batch.of(work, async (batch) => {
    const bySource = new Map<Access, Harvest>();
    await inParallel(accesses, SOURCES_AT_ONCE, work.signal, async (access, signal) => {
      const connector = await findConnector(access.source.connector, work);
      const harvest = withConnection(
        work,
        { isOwn: access.isOwn, signal, scratch: batch.scratch },
        (context) => connector.connect(access.args, context),
        (link) => gather(batch, link, access.source, mode, isDry),
      );
      bySource.set(access, await harvest.catch((error) => Promise.reject(withoutSecrets(error, access))));
    });
    const harvests = accesses.flatMap((access) => bySource.get(access) ?? []);
    if (!isDry) await bringIn(batch, harvests);
    return harvests.map((harvest) => resultsOf(work.snapshot, harvest));
  });
}

async function gather(
  batch: Batch,
  link: Link,
  source: Source,
  mode: FetchMode,
  isDry: boolean,
): Promise<Harvest> {
  const { root = '' } = link.connection;
  const holdings = holdingsOf(batch.work.snapshot, source, root);
  // A connector may go on from what is attached, so to REPLACE it is told of nothing. So is a plug-in to SYNC:
  // some leave out what they are told of, and that would then be removed.
  const startsAfresh = mode === 'replace' || (mode === 'sync' && isPlugin(source.connector));
  const all = await link.connection.discover(startsAfresh ? [] : [...holdings.values()]);
  const { wanted, removed } = plan(mode, root, holdings, all);

  // A dry run downloads only what it cannot judge otherwise.
  const unknown = wanted.filter(
    ({ location, heldVersion }) => !isDry || (heldVersion !== undefined && location.version === undefined),
  );
  const { id: fetchedBy, pack, options, connector } = source;
  const taken = await take(batch, link, unknown, {
    pack,
    options,
    fetchedBy,
    all,
    isDry,
    mayStayInPlace: connector === 'remote_dir',
  });
  const asked = new Set(unknown);
  const known = wanted
    .filter((item) => !asked.has(item))
    .map((item) => ({ ...item, version: item.location.version ?? '', files: [] }));
  return { source, root, holdings, removed, taken: [...known, ...taken] };
}

/** A plug-in or a server may quote the arguments that it was given. */
function withoutSecrets(error: unknown, { source, args }: Access): unknown {
  if (!(error instanceof FlightcaseError)) return error;
  let { message } = error;
  for (const [name, stored] of Object.entries(source.arguments)) {
    const given = args[name] ?? stored;
    if (given !== stored && given.length > 3) message = message.replaceAll(given, () => stored);
  }
  return message === error.message ? error : new FlightcaseError(error.code, message);
}
