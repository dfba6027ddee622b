import { z } from 'zod';
import { FileOptions, Id, Name } from '../model.js';
import { changed, operationOn, without } from './operation.js';

/** Fetched locations that gave no table. Blocks' origins tell of all the others. */
const EmptyLocations = z.array(z.strictObject({ source: z.string(), version: z.string() }));

const definition = {
  id: Id,
  pack: Id,
  connector: Name,
  /** For the connector. They hold no secret. */
  arguments: z.record(z.string(), z.string()),
  options: FileOptions,
};

export const Source = z.strictObject({ ...definition, empty: EmptyLocations.optional() });

export type Source = z.infer<typeof Source>;

const operation = operationOn<{ sources: Source[] }>();

export const SOURCE_OPERATIONS = [
  operation('createSource', definition, ({ sources }, source) => ({ sources: [...sources, source] })),

  operation('dropSource', { source: Id }, ({ sources }, { source }) => ({
    sources: without(sources, source),
  })),

  operation('renameSourceConnector', { connector: Name, name: Name }, ({ sources }, { connector, name }) => ({
    sources: sources.map((source) =>
      source.connector === connector ? { ...source, connector: name } : source,
    ),
  })),

  operation('setEmptyLocations', { source: Id, empty: EmptyLocations }, ({ sources }, { source, empty }) => ({
    sources: changed(sources, source, () => ({ empty })),
  })),
];
