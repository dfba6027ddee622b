import type { Handlers } from '../change/statement.js';
import { BUNDLE_HANDLERS } from '../commands/bundles.js';
import { CHECK_HANDLERS } from '../commands/checks.js';
import { COLUMN_HANDLERS } from '../commands/columns.js';
import { FILE_HANDLERS } from '../commands/files.js';
import { HISTORY_HANDLERS } from '../commands/history.js';
import { INDEX_HANDLERS } from '../commands/indexes.js';
import { PLUGIN_HANDLERS } from '../commands/plugins.js';
import { QUERY_HANDLERS } from '../commands/query.js';
import { RELATION_HANDLERS } from '../commands/relations.js';
import { ROW_HANDLERS } from '../commands/rows.js';
import { SHOW_HANDLERS } from '../commands/show.js';
import { SOURCE_HANDLERS } from '../commands/sources.js';
import type { Command } from '../language/parser.js';

/** A command without a handler does not compile. */
export const HANDLERS: Handlers<Command> = {
  ...QUERY_HANDLERS,
  ...BUNDLE_HANDLERS,
  ...FILE_HANDLERS,
  ...COLUMN_HANDLERS,
  ...ROW_HANDLERS,
  ...RELATION_HANDLERS,
  ...SOURCE_HANDLERS,
  ...PLUGIN_HANDLERS,
  ...CHECK_HANDLERS,
  ...INDEX_HANDLERS,
  ...HISTORY_HANDLERS,
  ...SHOW_HANDLERS,
};
