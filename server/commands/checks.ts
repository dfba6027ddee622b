import { change, changeOnce } from '../change/change.js';
import { find } from '../change/find.js';
import type { CheckCommand } from '../language/commands/checks.js';
import { named, sameName } from '../sql/name.js';
import type { Handlers } from './handler.js';

/** The code that reads and runs suites is loaded by the first statement that needs it. */
export const CHECK_HANDLERS: Handlers<CheckCommand> = {
  importChecks: ({ suite }, statement) =>
    changeOnce(statement, 'Import checks', async (transaction) =>
      (await import('./checks/statements.js')).importChecks(transaction, suite),
    ),

  dropCheck: ({ name }, statement) =>
    change(statement, `Drop the check ${name}`, (transaction) => {
      const { checks } = transaction.snapshot;
      const ofSuite = named(checks, name) ? [] : checks.filter(({ suite }) => suite && sameName(suite, name));
      for (const check of ofSuite.length > 0 ? ofSuite : [find(checks, name, 'check', 'CHECKS')])
        transaction.apply({ type: 'dropCheck', name: check.name });
    }),

  check: async ({ suite }, statement) => (await import('./checks/statements.js')).check(suite, statement),
};
