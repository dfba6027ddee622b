// Decides what a remote writer may run. A command that is not listed here is refused.

import { isDeepStrictEqual } from 'node:util';
import { readsOnlyBelowUrl } from '../../../connectors/builtin/connectors.js';
import { FlightcaseError } from '../../../connectors/error.js';
import { findPack } from '../../change/find.js';
import type { Edition } from '../../edition/edition.js';
import { checkOptions } from '../../ingest/options.js';
import type { SuiteSource } from '../../language/commands/checks.js';
import type { Topic } from '../../language/commands/show.js';
import type { Command } from '../../language/parser.js';
import { requireHistory } from '../../query/policy.js';
import type { Options } from '../../sql/options.js';
import type { Places } from './places.js';

type Of<Type> = Extract<Command, { type: Type }>;

interface PermissionContext {
  edition: Edition;
  places: Places;
  allowHistory: boolean;
}

interface Permission<Given> {
  /** It gives rows of its own, where other commands give a receipt. */
  reports?: true;
  /** It is about the pending changes, whichever bundle they are to. */
  followsDraft?: true;
  /** Throws unless this use of the command is allowed. */
  require?(command: Given, context: PermissionContext): void | Promise<void>;
}

const ALWAYS = {};
const ON_DRAFT = { followsDraft: true } as const;
/** What a writer may SHOW besides what any reader may. Other topics hold sources' arguments, code paths or settings. */
const SHOWN: readonly Topic[] = ['status', 'packs', 'blocks', 'rules', 'indexes', 'checks'];

const PERMISSIONS: { [Type in Command['type']]?: Permission<Of<Type>> } = {
  extend: { require: ({ path }) => refuseIf(path !== undefined, 'open another bundle') },
  setName: ALWAYS,
  setDescription: ALWAYS,

  attach: { require: ({ location, options }, { places }) => requireFile(location, options, places) },
  detach: ALWAYS,
  replace: { require: ({ by, options }, { places }) => requireFile(by, options, places) },
  fetch: { reports: true, require: requireSources },
  dropSource: ALWAYS,

  normalizeColumnNames: ALWAYS,
  addColumn: ALWAYS,
  dropColumn: ALWAYS,
  renameColumn: ALWAYS,
  castColumn: ALWAYS,
  describeColumn: ALWAYS,

  filter: ALWAYS,
  filterWith: ALWAYS,
  editRows: ALWAYS,
  addRule: ALWAYS,
  dropRules: ALWAYS,

  join: {
    require({ from, options }, { places }) {
      if (from !== undefined) requireFile(from, options, places);
    },
  },
  dropJoin: ALWAYS,
  renameJoin: ALWAYS,
  createView: ALWAYS,
  dropView: ALWAYS,
  renameView: ALWAYS,

  createIndex: ALWAYS,
  dropIndex: ALWAYS,
  reindex: ALWAYS,

  importChecks: { require: requireSuite },
  dropCheck: ALWAYS,
  check: { ...ON_DRAFT, reports: true, require: requireSuite },

  commit: ON_DRAFT,
  reset: ON_DRAFT,
  undo: ON_DRAFT,
  restore: { require: requireNothingRevived },
  diff: { reports: true },
  createTag: { require: (_, context) => requireHistory(context) },
  dropTag: { require: (_, context) => requireHistory(context) },
  verifyData: ALWAYS,
  compact: ALWAYS,

  show: {
    ...ON_DRAFT,
    reports: true,
    require: ({ topic }) => refuseIf(!SHOWN.includes(topic), `see a bundle's ${topic}`),
  },
  syntax: { ...ON_DRAFT, reports: true },
};

export function permissionOf(command: Command): Permission<Command> {
  const permission = PERMISSIONS[command.type] as Permission<Command> | undefined;
  if (permission) return permission;
  throw refusal('run this statement');
}

function refusal(what: string): FlightcaseError {
  return new FlightcaseError(
    'denied',
    `A remote writer may not ${what}. The server's operator can, with \`flightcase sql\`.`,
  );
}

function refuseIf(isRefused: boolean, what: string): void {
  if (isRefused) throw refusal(what);
}

function requireFile(location: string, options: Options, places: Places): void {
  places.require(location);
  // Only file options are allowed. A connector's arguments could name a key on the server, or turn a GET into a PUT.
  checkOptions(options);
}

function requireSuite({ suite }: { suite?: SuiteSource }, { places }: PermissionContext): void {
  if (!suite || !('path' in suite)) return;
  // A suite is always read from the disk, so a URL would be looked for as a path below the working directory.
  refuseIf(suite.path.includes('://'), 'read a suite from a URL');
  places.require(suite.path);
}

function requireSources({ pack }: Of<'fetch'>, { edition: { snapshot }, places }: PermissionContext): void {
  const packId = pack === undefined ? undefined : findPack(snapshot, pack).id;
  for (const { id, connector, arguments: args, pack: filled } of snapshot.sources) {
    if (packId !== undefined && filled !== packId) continue;
    const isOpen = readsOnlyBelowUrl(connector) && places.holds(args.url ?? '');
    refuseIf(!isOpen, `fetch the source ${id}, which is not in server.writer_places`);
  }
}

/** An earlier version may hold code or settings that the operator has taken away since. */
async function requireNothingRevived(
  { version }: Of<'restore'>,
  { edition }: PermissionContext,
): Promise<void> {
  const [now, then] = [edition.snapshot, (await edition.at(version)).snapshot];
  const isRevived = (old: object, present: readonly object[]): boolean =>
    !present.some((item) => isDeepStrictEqual(item, old));
  refuseIf(
    then.plugins.some((plugin) => isRevived(plugin, now.plugins)) ||
      then.sources.some((source) => !now.sources.some(({ id }) => id === source.id)) ||
      !isDeepStrictEqual(then.settings, now.settings),
    'restore a version with other plug-ins, sources or settings',
  );
}
