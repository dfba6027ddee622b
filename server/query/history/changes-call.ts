// Reads a call of `changes('t', from, to)`. The table's name must be written out, since a server checks rights and pins
// versions before anything of a query is evaluated.
import { FlightcaseError } from '../../../connectors/error.js';
import type { QueryText } from '../../language/rewrite.js';
import type { Node } from '../../language/syntax-tree.js';
import { sameName } from '../../sql/name.js';
import { isSymbol, tokenize } from '../../sql/tokens.js';
import { type Argument, callOf, type TableCall, writtenValue } from '../arguments.js';
import { type TableName, tableNameOf } from '../resolve.js';

export interface ChangesCall {
  call: TableCall;
  /** As the tree would have it, had the query named it after FROM. */
  table: Node;
  from: Argument;
  to: Argument;
}

export function changesCall(node: Node, text: QueryText): ChangesCall {
  const call = callOf(node, text);
  const [table, from, to, extra] = call.args;
  const written = table && writtenValue(table, text);
  const isPlain =
    !node.function?.schema &&
    call.args.every(({ name }) => name === undefined) &&
    (node.with_ordinality ?? 'WITHOUT_ORDINALITY') === 'WITHOUT_ORDINALITY';
  if (written === undefined || !from || !to || extra || !isPlain) throw changesUsage();
  return { call, table: tableOf(written), from, to };
}

export function changesUsage(): FlightcaseError {
  return new FlightcaseError(
    'invalid',
    "Write changes('table', from, to), with the table's name as a plain string, and for from and to a version's number or a tag's name.",
  );
}

export function comparedTable(table: Node): TableName {
  const name = tableNameOf(table);
  if (name.isInfo)
    throw new FlightcaseError('invalid', `changes() compares a bundle or a view, and not ${name.written}.`);
  return { ...name, mayBeSchema: !table.schema_name && !sameName(name.written, 'bundle') };
}

function tableOf(written: string): Node {
  const tokens = [...tokenize(written)];
  const isName =
    [1, 3, 5].includes(tokens.length) &&
    tokens.every((token, i) =>
      i % 2 === 1 ? isSymbol(token, '.') : ['word', 'name'].includes(token.kind) && token.value !== '',
    );
  if (!isName)
    throw new FlightcaseError(
      'invalid',
      `'${written}' is not the name of a table. Write it as a query would: 'bundle', 'sales.bundle' or '"my view"'.`,
    );
  const [table_name, schema_name, catalog_name] = tokens
    .filter((_, i) => i % 2 === 0)
    .map(({ value }) => value)
    .reverse();
  return { catalog_name, schema_name, table_name };
}
