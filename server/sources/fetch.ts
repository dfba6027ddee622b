// FETCH first lists and downloads, for all its sources at once, and changes the snapshot only when all of
// that has succeeded.
import type { SourceArguments } from '../../connectors/contract.js';
import { recall } from '../../connectors/credentials.js';
import { FlightcaseError } from '../../connectors/error.js';
import { inParallel } from '../../connectors/stores/in-parallel.js';
import type { Source } from '../bundle/operations/sources.js';
import { changeOnce } from '../change/change.js';
import { findPack } from '../change/find.js';
import type { Outcome, Statement } from '../change/statement.js';
import { Transaction } from '../change/transaction.js';
import type { FetchMode, SourceCommand } from '../language/commands/sources.js';
import { FileBatch } from './batch.js';
import { findConnector, isPlugin, type OpenConnection, withConnection } from './connector.js';
import { bringIn, type Harvest } from './harvest.js';
import { holdingsOf, planFetch } from './plan.js';
import { type FetchResults, resultsOf, resultsOutcome } from './results.js';
import { take } from './take.js';

/**
 * A source with the secrets of its arguments filled in. `isOwn` tells that this user defined it, and that it did not
 * just come with the bundle.
 */
export interface UnlockedSource {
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
  const run = async (transaction: Transaction): Promise<void> => {
    const { snapshot, bundle } = transaction;
    const packId = pack === undefined ? undefined : findPack(snapshot, pack).id;
    const sources = snapshot.sources.filter((source) => packId === undefined || source.pack === packId);
    if (sources.length === 0) {
      const owner = pack === undefined ? 'The bundle' : `The pack ${pack}`;
      throw new FlightcaseError('not_found', `${owner} has no source. Define one with CREATE SOURCE.`);
    }
    const unlockedSources = await Promise.all(
      sources.map(async (source) => ({
        source,
        ...(await recall(bundle.configuration, source.connector, source.arguments)),
      })),
    );
    results = await fetchSources(transaction, unlockedSources, mode, dryRun);
  };
  const description = `Fetch ${pack ?? 'all packs'} (${mode})`;
  await (dryRun ? run(await Transaction.start(statement)) : changeOnce(statement, description, run));
  if (dryRun) statement.notice('This was a dry run, so nothing has changed.');
  return resultsOutcome(statement, results);
}

export function fetchSources(
  transaction: Transaction,
  unlockedSources: readonly UnlockedSource[],
  mode: FetchMode,
  isDry = false,
): Promise<FetchResults[]> {
  return FileBatch.of(transaction, async (batch) => {
    const bySource = new Map<UnlockedSource, Harvest>();
    await inParallel(unlockedSources, SOURCES_AT_ONCE, transaction.signal, async (unlocked, signal) => {
      const connector = await findConnector(unlocked.source.connector, transaction);
      const harvest = withConnection(
        transaction,
        { isOwn: unlocked.isOwn, signal, scratch: batch.scratch },
        (context) => connector.connect(unlocked.args, context),
        (opened) => gather(batch, opened, unlocked.source, mode, isDry),
      );
      bySource.set(unlocked, await harvest.catch((error) => Promise.reject(withoutSecrets(error, unlocked))));
    });
    const harvests = unlockedSources.flatMap((unlocked) => bySource.get(unlocked) ?? []);
    if (!isDry) await bringIn(batch, harvests);
    return harvests.map((harvest) => resultsOf(transaction.snapshot, harvest));
  });
}

async function gather(
  batch: FileBatch,
  opened: OpenConnection,
  source: Source,
  mode: FetchMode,
  isDry: boolean,
): Promise<Harvest> {
  const { root = '' } = opened.connection;
  const holdings = holdingsOf(batch.transaction.snapshot, source, root);
  // A connector may list only what is new since the locations that it is told of. REPLACE needs them all, so it
  // tells of none. So does SYNC of a plug-in: some leave out known locations, and SYNC would then remove their rows.
  const startsAfresh = mode === 'replace' || (mode === 'sync' && isPlugin(source.connector));
  const all = await opened.connection.discover(startsAfresh ? [] : [...holdings.values()]);
  const { wanted, removed } = planFetch(mode, root, holdings, all);

  // A dry run downloads only what it cannot judge otherwise.
  const unknown = wanted.filter(
    ({ location, heldVersion }) => !isDry || (heldVersion !== undefined && location.version === undefined),
  );
  const { id: fetchedBy, pack, options, connector } = source;
  const taken = await take(batch, opened, unknown, {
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

/** The error with its secrets concealed, since a plug-in or a server may quote the arguments that it was given. */
function withoutSecrets(error: unknown, { source, args }: UnlockedSource): unknown {
  if (!(error instanceof FlightcaseError)) return error;
  let { message } = error;
  for (const [name, stored] of Object.entries(source.arguments)) {
    const given = args[name] ?? stored;
    if (given !== stored && given.length > 3) message = message.replaceAll(given, () => stored);
  }
  return message === error.message ? error : new FlightcaseError(error.code, message);
}
