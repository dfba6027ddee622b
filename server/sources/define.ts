import { isDeepStrictEqual } from 'node:util';
import { builtinName, checkArguments } from '../../connectors/builtin/connectors.js';
import type { SourceArguments } from '../../connectors/contract.js';
import { recall, remember } from '../../connectors/credentials.js';
import { FlightcaseError } from '../../connectors/error.js';
import { conceal } from '../../connectors/secrets.js';
import type { Source } from '../bundle/operations/sources.js';
import { BASE_PACK, byId, joinOf } from '../bundle/snapshot.js';
import { change, changeOnce } from '../change/change.js';
import { requireFree } from '../change/find.js';
import type { Outcome, Statement } from '../change/statement.js';
import type { Transaction } from '../change/transaction.js';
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
  await changeOnce(
    statement,
    `Create the ${connector} source ${url} for ${packName}`,
    async (transaction) => {
      const { configuration } = transaction.bundle;
      await findConnector(connector, transaction);
      const source = define(transaction, {
        pack: packFor(transaction, packName),
        connector,
        arguments: stored,
        options,
      });
      // A secret in this statement overrides the saved one, and is itself saved only if the statement succeeds.
      const kept = (await recall(configuration, connector, stored)).args;
      const given = Object.entries(args).filter(([name, value]) => value !== stored[name]);
      const unlocked = { source, args: { ...kept, ...Object.fromEntries(given) }, isOwn: true };
      if (command.fetch) results = await fetchSources(transaction, [unlocked], 'add');
      const notice = await remember(configuration, connector, args);
      if (notice) transaction.notices.push(notice);
    },
  );
  return results ? resultsOutcome(statement, results) : {};
}

/**
 * Splits the options of WITH into arguments for the connector and options for reading its files. A plug-in gets all
 * of them.
 */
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

function packFor(transaction: Transaction, name: string): number {
  const { nextId: id, snapshot } = transaction;
  const existing = named(snapshot.packs, name);
  if (existing) return existing.id;
  requireFree([{ name: 'bundle' }], name, 'pack');
  transaction.apply({ type: 'addPack', id, name });
  return id;
}

function define(transaction: Transaction, definition: Omit<Source, 'id'>): Source {
  const same = transaction.snapshot.sources.find(({ id: _, empty: __, ...other }) =>
    isDeepStrictEqual(other, definition),
  );
  if (same) {
    transaction.notices.push(
      `The bundle already has this source, with the id ${same.id}. It now counts as your own.`,
    );
    return same;
  }
  const source = { id: transaction.nextId, ...definition };
  transaction.apply({ type: 'createSource', ...source });
  return source;
}

export function dropSource(id: number, statement: Statement): Promise<Outcome> {
  return change(statement, `Drop the source ${id}`, (transaction) => {
    const source = transaction.snapshot.sources.find((candidate) => candidate.id === id);
    if (!source) throw new FlightcaseError('not_found', `There is no source ${id}. SHOW SOURCES lists them.`);
    transaction.apply({ type: 'dropSource', source: id });
    const { snapshot } = transaction;
    const { id: pack, blocks } = byId(snapshot.packs, source.pack);
    const isUsed =
      pack === BASE_PACK ||
      blocks.length > 0 ||
      joinOf(snapshot, pack) ||
      snapshot.sources.some((other) => other.pack === pack);
    if (!isUsed) transaction.apply({ type: 'dropPack', pack });
    if (blocks.some(({ origins }) => origins.some(({ fetchedBy }) => fetchedBy === id)))
      transaction.notices.push('The rows that it fetched stay. DETACH removes them.');
  });
}
