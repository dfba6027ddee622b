import type { Handlers } from '../change/statement.js';
import type { SourceCommand } from '../language/commands/sources.js';

export const SOURCE_HANDLERS: Handlers<SourceCommand> = {
  createSource: async (command, statement) =>
    (await import('../sources/define.js')).createSource(command, statement),
  dropSource: async ({ id }, statement) => (await import('../sources/define.js')).dropSource(id, statement),
  fetch: async (command, statement) => (await import('../sources/fetch.js')).fetchCommand(command, statement),
};
