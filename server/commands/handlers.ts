import type { Command } from '../language/parser.js';
import { BUNDLE_HANDLERS } from './bundles.js';
import { CHECK_HANDLERS } from './checks.js';
import { COLUMN_HANDLERS } from './columns.js';
import { FILE_HANDLERS } from './files.js';
import type { Handlers } from './handler.js';
import { HISTORY_HANDLERS } from './history.js';
import { INDEX_HANDLERS } from './indexes.js';
import { PLUGIN_HANDLERS } from './plugins.js';
import { QUERY_HANDLERS } from './query.js';
import { RELATION_HANDLERS } from './relations.js';
import { ROW_HANDLERS } from './rows.js';
import { SHOW_HANDLERS } from './show.js';
import { SOURCE_HANDLERS } from './sources.js';
import { TAG_HANDLERS } from './tags.js';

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
  ...TAG_HANDLERS,
  ...SHOW_HANDLERS,
};
