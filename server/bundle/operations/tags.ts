// A tag names a version. These operations leave the snapshot alone: tags lie beside it.
import { z } from 'zod';
import { Name } from '../model.js';
import { operationOn } from './operation.js';

/** `author` and `timestamp` are those of the commit that made the tag. */
export const Tag = z.strictObject({
  name: Name,
  version: z.int().positive(),
  author: z.string(),
  timestamp: z.string(),
});

export type Tag = z.infer<typeof Tag>;

const operation = operationOn<object>();

export const TAG_OPERATIONS = [
  // Without a version, it names that of its own commit.
  operation('createTag', { name: Name, version: z.int().positive().optional() }, () => ({})),
  operation('dropTag', { name: Name }, () => ({})),
];
