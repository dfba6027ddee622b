import { FlightcaseError } from '../../connectors/error.js';
import { counted } from '../bundle/describe.js';
import type { Column } from '../bundle/model.js';
import type { Index } from '../bundle/operations/indexes.js';
import { BASE_PACK, type Snapshot } from '../bundle/snapshot.js';
import { find, findColumn, requireFree } from '../change/find.js';
import type { Handlers } from '../change/statement.js';
import { change } from '../change/transaction.js';
import type { IndexCommand } from '../language/commands/indexes.js';
import { isOrdered, isText } from '../query/indexes/coverage.js';
import { tokenizerOf } from '../search/tokenizers.js';
import { named } from '../sql/name.js';

// Segments are built where every change ends, for the blocks that lack one. So these only record what is wanted.
export const INDEX_HANDLERS: Handlers<IndexCommand> = {
  async createIndex({ kind, name: given, columns: names, options }, statement) {
    const name = given ?? `idx_${names.join('_')}`;
    await change(
      statement,
      `CREATE ${kind.toUpperCase()} INDEX ${name} ON (${names.join(', ')})`,
      (transaction) => {
        const own = kind === 'text' ? { kind, tokenizer: tokenizerOf(options) } : { kind };
        if (kind === 'btree' && (names.length !== 1 || Object.keys(options).length > 0))
          throw new FlightcaseError(
            'invalid',
            'A btree index takes one column, and no options. For words, use CREATE TEXT INDEX.',
          );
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
  if ((kind === 'text' ? isText : isOrdered)(column)) return column;
  if (kind === 'btree')
    throw new FlightcaseError(
      'invalid',
      `${name} is ${column.type}, which a btree index cannot hold. CAST it to VARCHAR.`,
    );
  const cure = `A query can compare it without an index, as in ${name}:[1 TO 5]. For its words, CAST it to VARCHAR`;
  throw new FlightcaseError('invalid', `${name} is ${column.type}, and not text. ${cure}.`);
}
