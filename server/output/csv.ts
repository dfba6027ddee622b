import { readRows } from '../arrow/values.js';
import { textOf } from './json.js';
import type { Table, WriteOptions, Writer } from './writer.js';

const FORMULA = /^(\s*[=+\-@]|[\t\r])/;

export const csv: Writer = (table, options) => delimited(table, ',', options);
export const tsv: Writer = (table, options) => delimited(table, '\t', options);

/** RFC 4180 with LF line ends. NULL is an empty cell, and empty text is `""`. */
async function* delimited(
  table: Table,
  delimiter: string,
  { escapeFormulas = false }: WriteOptions = {},
): AsyncGenerator<string> {
  const { fields } = table;
  const cell = (given: string, isText: boolean): string => {
    const text = escapeFormulas && isText && FORMULA.test(given) ? `'${given}` : given;
    const needsQuotes = text.includes(delimiter) || /^$|["\r\n]|^\s|\s$/.test(text);
    return needsQuotes ? `"${text.replaceAll('"', '""')}"` : text;
  };
  yield `${fields.map(({ name }) => cell(name, true)).join(delimiter)}\n`;
  for await (const frame of table) {
    const lines = readRows(fields, frame).map((row) =>
      fields
        .map((field, i) =>
          row[i] === null ? '' : cell(textOf(row[i] ?? null, field), /^[uz]$/.test(field.format)),
        )
        .join(delimiter),
    );
    yield `${lines.join('\n')}\n`;
  }
}
