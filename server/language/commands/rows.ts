import type { Assignment } from '../../bundle/model.js';
import { isKeyword, isSymbol } from '../../sql/tokens.js';
import type { TokenReader } from '../token-reader.js';
import type { Syntax } from './syntax.js';

/** A DELETE, or with assignments an UPDATE. */
export interface RowEdit {
  assignments?: Assignment[];
  condition?: string;
}

export type RowCommand =
  | { type: 'filter'; condition: string }
  | { type: 'filterWith'; query: string }
  | { type: 'editRows'; edit: RowEdit }
  | { type: 'addRule'; edit: RowEdit }
  | { type: 'dropRules'; kind: 'delete' | 'update'; edit?: RowEdit };

function readDelete(reader: TokenReader): RowEdit {
  reader.accept('FROM BUNDLE');
  reader.expect('WHERE');
  return { condition: reader.sql('a condition') };
}

function readUpdate(reader: TokenReader): RowEdit {
  reader.accept('BUNDLE');
  reader.expect('SET');
  const assignments: Assignment[] = [];
  do {
    const column = reader.name('a column');
    reader.symbol('=');
    assignments.push({
      column,
      sql: reader.sql('an expression', (t) => isSymbol(t, ',') || isKeyword(t, 'WHERE')),
    });
  } while (reader.acceptSymbol(','));
  return { assignments, condition: reader.accept('WHERE') ? reader.sql('a condition') : undefined };
}

export const ROW_SYNTAX: Syntax<RowCommand>[] = [
  {
    opens: 'FILTER WHERE',
    form: 'FILTER WHERE condition',
    summary: 'Shows only the rows that meet a condition, of present and future files.',
    read: (reader) => ({ type: 'filter', condition: reader.sql('a condition') }),
  },
  {
    opens: 'FILTER WITH',
    form: 'FILTER WITH query',
    summary: 'Shows the result of a query over the bundle in place of the bundle.',
    read: (reader) => ({ type: 'filterWith', query: reader.sql('a query') }),
  },
  {
    opens: 'DELETE',
    form: 'DELETE [FROM bundle] WHERE condition',
    summary: 'Removes rows, once.',
    read: (reader) => ({ type: 'editRows', edit: readDelete(reader) }),
  },
  {
    opens: 'UPDATE',
    form: 'UPDATE [bundle] SET column = expression, … [WHERE condition]',
    summary: 'Changes values, once.',
    read: (reader) => ({ type: 'editRows', edit: readUpdate(reader) }),
  },
  {
    opens: 'ALWAYS DELETE',
    form: 'ALWAYS DELETE [FROM bundle] WHERE condition',
    summary: 'Removes rows now, and from every file that arrives.',
    read: (reader) => ({ type: 'addRule', edit: readDelete(reader) }),
  },
  {
    opens: 'ALWAYS UPDATE',
    form: 'ALWAYS UPDATE [bundle] SET column = expression, … [WHERE condition]',
    summary: 'Changes values now, and once in every file that arrives.',
    read: (reader) => ({ type: 'addRule', edit: readUpdate(reader) }),
  },
  {
    opens: 'DROP ALWAYS DELETE',
    form: 'DROP ALWAYS DELETE [WHERE condition]',
    summary: 'Drops that rule, or every ALWAYS DELETE. What it did stays done.',
    read: (reader) => ({
      type: 'dropRules',
      kind: 'delete',
      edit: reader.isAtEnd ? undefined : readDelete(reader),
    }),
  },
  {
    opens: 'DROP ALWAYS UPDATE',
    form: 'DROP ALWAYS UPDATE [SET column = expression, … [WHERE condition]]',
    summary: 'Drops that rule, or every ALWAYS UPDATE. What it did stays done.',
    read: (reader) => ({
      type: 'dropRules',
      kind: 'update',
      edit: reader.isAtEnd ? undefined : readUpdate(reader),
    }),
  },
];
