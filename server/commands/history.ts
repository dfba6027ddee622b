import { FlightcaseError } from '../../connectors/error.js';
import { counted } from '../bundle/describe.js';
import { restore } from '../bundle/replay.js';
import { filesOf } from '../bundle/snapshot.js';
import { change, changeOnce } from '../change/change.js';
import type { PendingChange } from '../edition/edition.js';
import type { HistoryCommand } from '../language/commands/history.js';
import type { Handlers } from './handler.js';
import { commit, hasContent, requireStored } from './history/commit.js';
import { compact } from './history/compact.js';
import { diff } from './history/diff.js';
import { vacuum } from './history/vacuum.js';
import { verifyData } from './history/verify.js';

export const HISTORY_HANDLERS: Handlers<HistoryCommand> = {
  commit: {
    run: ({ message }, statement) => commit(message, statement),
    hookedStep: ({ message }, { edition, statements }) =>
      hasContent({ parent: edition.version, statements }) ? { step: 'commit', message } : undefined,
  },

  async reset(_, { session: { bundle }, notice }) {
    notice(`Discarded ${counted(bundle.changes.length, 'change')}.`);
    bundle.update([]);
    await bundle.files.unstage();
  },

  async undo({ count }, { session: { bundle }, notice }) {
    const { changes } = bundle;
    if (!Number.isInteger(count) || count < 1 || count > changes.length) {
      const pending = `${counted(changes.length, 'change')} ${changes.length === 1 ? 'is' : 'are'} not committed`;
      throw new FlightcaseError(
        'invalid',
        `Cannot undo ${counted(count, 'change')}: ${pending}. RESTORE VERSION takes back a commit.`,
      );
    }
    const { statements } = bundle;
    bundle.update(statements.slice(0, statements.indexOf(changes.at(-count) as PendingChange)));
    for (const { description } of changes.slice(-count).reverse()) notice(`Undone: ${description}`);
  },

  restore: ({ version }, statement) =>
    changeOnce(statement, `Restore version ${version}`, async (transaction) => {
      const { snapshot } = await transaction.bundle.edition.at(version);
      await requireStored(
        transaction.bundle.store,
        filesOf(snapshot),
        `Version ${version} cannot be restored`,
      );
      transaction.apply({ type: 'restoreVersion', version });
      transaction.snapshot = restore(transaction.snapshot, snapshot);
    }),

  diff: { isQuery: true, run: ({ from, to }, statement) => diff(from, to, statement) },

  verifyData: (_, statement) => verifyData(statement),

  compact: (_, statement) => change(statement, 'Compact the blocks', compact),

  vacuum,
};
