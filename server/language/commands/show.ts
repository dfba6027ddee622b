import type { Syntax } from './syntax.js';

/** What SHOW shows. Each is also a table of `bundle_info`. */
export const TOPICS = [
  'details',
  'history',
  'tags',
  'status',
  'columns',
  'count',
  'packs',
  'blocks',
  'sources',
  'views',
  'rules',
  'indexes',
  'connectors',
  'functions',
  'checks',
  'config',
  'storage',
] as const;

export type Topic = (typeof TOPICS)[number];

export type ShowCommand = { type: 'show'; topic: Topic } | { type: 'syntax'; command?: string };

export const SHOW_SYNTAX: Syntax<ShowCommand>[] = [
  {
    opens: 'SHOW',
    form: `SHOW ${TOPICS.join('|').toUpperCase()}`,
    summary: 'Describes the bundle. Queries read the same as bundle_info.details and so on.',
    read: (reader) => ({ type: 'show', topic: reader.oneOf(TOPICS) }),
  },
  {
    opens: 'SYNTAX',
    form: 'SYNTAX [command]',
    summary: 'Lists every command, or those with these keywords.',
    read: (reader) => ({ type: 'syntax', command: reader.isAtEnd ? undefined : reader.sql('a command') }),
  },
];
