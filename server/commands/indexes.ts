import { FlightcaseError } from '../../connectors/error.js';
import { counted } from '../bundle/describe.js';
import type { Column } from '../bundle/model.js';
import type { Index } from '../bundle/operations/indexes.js';
import { BASE_PACK, type Snapshot } from '../bundle/snapshot.js';
import { change } from '../change/change.js';
import { find, findColumn, requireFree } from '../change/find.js';
import type { IndexCommand } from '../language/commands/indexes.js';
import { INDEX_KINDS } from '../query/indexes/kinds.js';
import { named } from '../sql/name.js';
import type { Handlers } from './handler.js';

// These only record which indexes are wanted. `change` then builds a segment for each block that lacks one.
export const INDEX_HANDLERS: Handlers<IndexCommand> = {
  async createIndex({ kind, name: given, columns: names, options }, statement) {
    const name = given ?? `idx_${names.join('_')}`;
    await change(
      statement,
      `CREATE ${kind.toUpperCase()} INDEX ${name} ON (${names.join(', ')})`,
      (transaction) => {
        const own = INDEX_KINDS[kind].define(names.length, options);
        const columns = names.map((column) => indexable(transaction.snapshot, column, kind).id);
        if (columns.length === 0 || new Set(columns).size < columns.length)
          throw new FlightcaseError('invalid', 'An index needs one or more columns, each named once.');
        requireFree(
          transaction.snapshot.indexes,
          name,
          `${named(transaction.snapshot.indexes, name)?.kind} index`,
        );
        transaction.apply({ type: 'createIndex', index: { id: transaction.nextId, name, columns, ...own } });
        transaction.notices.push(`Created the ${kind} index ${name}.`);
      },
    );
  },

  dropIndex: ({ name }, statement) =>
    change(statement, `DROP INDEX ${name}`, (transaction) => {
      transaction.apply({ type: 'dropIndex', index: findIndex(transaction.snapshot, name).id });
    }),

  reindex: ({ name }, statement) =>
    change(statement, name === undefined ? 'REINDEX' : `REINDEX ${name}`, (transaction) => {
      const indexes =
        name === undefined ? transaction.snapshot.indexes : [findIndex(transaction.snapshot, name)];
      for (const { id, name, segments } of indexes) {
        transaction.apply({ type: 'dropSegments', index: id, blocks: segments.map(({ block }) => block) });
        transaction.notices.push(
          `Built the index ${name} again, in place of ${counted(segments.length, 'segment')}.`,
        );
      }
      if (indexes.length === 0) transaction.notices.push('The bundle has no index.');
    }),
};

function findIndex(snapshot: Snapshot, name: string): Index {
  return find(snapshot.indexes, name, 'index', 'INDEXES');
}

function indexable(snapshot: Snapshot, name: string, kind: Index['kind']): Column {
  const column = findColumn(snapshot, name);
  if (column.pack !== BASE_PACK) {
    const cure = 'Index the columns that it comes from, or EXPORT DATA and attach that to a new bundle';
    throw new FlightcaseError(
      'invalid',
      `${name} is computed or joined, and only stored columns can be indexed. ${cure}.`,
    );
  }
  if (INDEX_KINDS[kind].canHold(column)) return column;
  throw new FlightcaseError('invalid', INDEX_KINDS[kind].refusal(name, column));
}
