import type { SourceCommand } from '../language/commands/sources.js';
import type { Handlers } from './handler.js';

export const SOURCE_HANDLERS: Handlers<SourceCommand> = {
  createSource: {
    run: async (command, statement) =>
      (await import('../sources/define.js')).createSource(command, statement),
    hookedStep: ({ fetch }) => (fetch ? { step: 'fetch' } : undefined),
  },

  dropSource: async ({ id }, statement) => (await import('../sources/define.js')).dropSource(id, statement),

  fetch: {
    run: async (command, statement) => (await import('../sources/fetch.js')).fetchCommand(command, statement),
    hookedStep: ({ dryRun }) => (dryRun ? undefined : { step: 'fetch' }),
  },
};
