import { isDeepStrictEqual } from 'node:util';
import { builtinName, checkArguments } from '../../connectors/builtin/connectors.js';
import type { SourceArguments } from '../../connectors/contract.js';
import { recall, remember } from '../../connectors/credentials.js';
import { FlightcaseError } from '../../connectors/error.js';
import { conceal } from '../../connectors/secrets.js';
import type { Source } from '../bundle/operations/sources.js';
import { BASE_PACK, byId, joinOf } from '../bundle/snapshot.js';
import { requireFree } from '../change/find.js';
import type { Outcome, Statement } from '../change/statement.js';
import { change, type Work } from '../change/transaction.js';
import { sourceUrl } from '../edition/source-url.js';
import { checkOptions, OPTION_NAMES } from '../ingest/options.js';
import type { SourceCommand } from '../language/commands/sources.js';
import { named } from '../sql/name.js';
import type { Options } from '../sql/options.js';
import { asArguments, findConnector, isPlugin, splitOptions } from './connector.js';
import { fetchSources } from './fetch.js';
import type { FetchResults } from './results.js';
import { resultsOutcome } from './results.js';

export async function createSource(
  command: Extract<SourceCommand, { type: 'createSource' }>,
  statement: Statement,
): Promise<Outcome> {
  const connector = builtinName(command.connector) ?? command.connector;
  const { args, options } = await checked(connector, command.options);
  const stored = conceal(args);
  const packName = command.pack ?? 'base';
  const url = sourceUrl({ connector, arguments: stored });

  let results: FetchResults[] | undefined;
  await change(statement, `Create the ${connector} source ${url} for ${packName}`, async (work) => {
    const { configuration } = work.bundle;
    await findConnector(connector, work);
    const source = define(work, { pack: packFor(work, packName), connector, arguments: stored, options });
    // A secret that is written now wins over one that was kept, and is kept only if all goes well.
    const kept = (await recall(configuration, connector, stored)).args;
    const given = Object.entries(args).filter(([name, value]) => value !== stored[name]);
    const access = { source, args: { ...kept, ...Object.fromEntries(given) }, isOwn: true };
    if (command.fetch) results = await fetchSources(work, [access], 'add');
    const notice = await remember(configuration, connector, args);
    if (notice) work.notices.push(notice);
  });
  return results ? resultsOutcome(statement, results) : {};
}

/** A WITH as arguments for the connector and options for its files. A plug-in gets all of it. */
async function checked(
  connector: string,
  given: Options,
): Promise<{ args: SourceArguments; options: Options }> {
  if (isPlugin(connector)) return { args: asArguments(given), options: {} };
  const [options, others] = splitOptions(given, OPTION_NAMES);
  const args = await checkArguments(connector, asArguments(others), OPTION_NAMES);
  if (checkOptions(options).sample && args.copy?.trim().toLowerCase() === 'false')
    throw new FlightcaseError('invalid', "A sample must be kept in the bundle. Leave out copy = 'false'.");
  return { args, options };
}

function packFor(work: Work, name: string): number {
  const { nextId: id, snapshot } = work;
  const existing = named(snapshot.packs, name);
  if (existing) return existing.id;
  requireFree([{ name: 'bundle' }], name, 'pack');
  work.apply({ type: 'addPack', id, name });
  return id;
}

function define(work: Work, definition: Omit<Source, 'id'>): Source {
  const same = work.snapshot.sources.find(({ id: _, empty: __, ...other }) =>
    isDeepStrictEqual(other, definition),
  );
  if (same) {
    work.notices.push(
      `The bundle already has this source, with the id ${same.id}. It now counts as your own.`,
    );
    return same;
  }
  const source = { id: work.nextId, ...definition };
  work.apply({ type: 'createSource', ...source });
  return source;
}

export function dropSource(id: number, statement: Statement): Promise<Outcome> {
  return change(statement, `Drop the source ${id}`, (work) => {
    const source = work.snapshot.sources.find((candidate) => candidate.id === id);
    if (!source) throw new FlightcaseError('not_found', `There is no source ${id}. SHOW SOURCES lists them.`);
    work.apply({ type: 'dropSource', source: id });
    const { snapshot } = work;
    const { id: pack, blocks } = byId(snapshot.packs, source.pack);
    const isUsed =
      pack === BASE_PACK ||
      blocks.length > 0 ||
      joinOf(snapshot, pack) ||
      snapshot.sources.some((other) => other.pack === pack);
    if (!isUsed) work.apply({ type: 'dropPack', pack });
    if (blocks.some(({ origins }) => origins.some(({ fetchedBy }) => fetchedBy === id)))
      work.notices.push('The rows that it fetched stay. DETACH removes them.');
  });
}
