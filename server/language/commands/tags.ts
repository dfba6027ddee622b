import type { Syntax } from './syntax.js';

export type TagCommand =
  { type: 'createTag'; name: string; version?: number } | { type: 'dropTag'; name: string };

export const TAG_SYNTAX: Syntax<TagCommand>[] = [
  {
    opens: 'CREATE TAG',
    form: 'CREATE TAG name [AT VERSION n]',
    summary: "Names a version, by default the bundle as it is now. Queries read it with AT (TAG => 'name').",
    read: (reader) => ({
      type: 'createTag',
      name: reader.name('a name for the tag'),
      version: reader.accept('AT VERSION') ? reader.integer('a version') : undefined,
    }),
  },
  {
    opens: 'DROP TAG',
    form: 'DROP TAG name',
    summary: 'Removes a tag. The version that it named stays.',
    read: (reader) => ({ type: 'dropTag', name: reader.name('a tag') }),
  },
];
