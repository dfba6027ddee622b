import type { Syntax } from './syntax.js';

export type HistoryCommand =
  | { type: 'commit'; message: string }
  | { type: 'reset' }
  | { type: 'undo'; count: number }
  | { type: 'restore'; version: number }
  | { type: 'diff'; from: number; to: number }
  | { type: 'verifyData' }
  | { type: 'compact' }
  | { type: 'vacuum'; keep?: number; days?: number; dryRun?: boolean };

export const HISTORY_SYNTAX: Syntax<HistoryCommand>[] = [
  {
    opens: 'COMMIT',
    form: "COMMIT 'message'",
    summary: 'Stores the changes as the next version.',
    read: (reader) => ({ type: 'commit', message: reader.string('a message') }),
  },
  {
    opens: 'RESET',
    form: 'RESET',
    summary: 'Discards all changes since the last commit.',
    read: () => ({ type: 'reset' }),
  },
  {
    opens: 'UNDO',
    form: 'UNDO [LAST n]',
    summary: 'Discards the last change, or the last n, that is not committed.',
    read: (reader) => ({
      type: 'undo',
      count: reader.accept('LAST') ? reader.integer('a number of changes') : 1,
    }),
  },
  {
    opens: 'RESTORE VERSION',
    form: 'RESTORE VERSION n',
    summary: 'Makes the bundle as it was at a version. COMMIT stores that as a new one.',
    read: (reader) => ({ type: 'restore', version: reader.integer('a version') }),
  },
  {
    opens: 'DIFF VERSION',
    form: 'DIFF VERSION a TO b',
    summary: 'Lists the columns, blocks and numbers of rows that differ between two versions.',
    read(reader) {
      const from = reader.integer('a version');
      reader.expect('TO');
      reader.accept('VERSION');
      return { type: 'diff', from, to: reader.integer('a version') };
    },
  },
  {
    opens: 'VERIFY DATA',
    form: 'VERIFY DATA',
    summary: 'Checks the whole log, and every block of this version against its hash.',
    read: () => ({ type: 'verifyData' }),
  },
  {
    opens: 'COMPACT',
    form: 'COMPACT',
    summary: 'Merges small blocks into larger ones.',
    read: () => ({ type: 'compact' }),
  },
  {
    opens: 'VACUUM',
    form: 'VACUUM [KEEP n VERSIONS|DAYS] [DRY RUN]',
    summary:
      'Removes for good the files that no version needs, or none that is recent or tagged. DRY RUN only lists them.',
    read(reader) {
      const command: Extract<HistoryCommand, { type: 'vacuum' }> = { type: 'vacuum' };
      if (reader.accept('KEEP')) {
        const count = reader.integer('a number of versions or days');
        const unit = reader.oneOf(['versions', 'version', 'days', 'day']);
        command[unit.startsWith('day') ? 'days' : 'keep'] = count;
      }
      if (reader.accept('DRY RUN')) command.dryRun = true;
      return command;
    },
  },
];
