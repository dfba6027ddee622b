// The fields of results, tables and parameters, with the column metadata of Flight SQL.

import type { Field } from '../../arrow/field.js';
import type { Description } from '../../engine/statement.js';
import type { CatalogTable } from '../../query/catalog.js';
import { CATALOG } from '../../sql/catalog.js';
import { formatType, mapType, type SqlType } from '../../sql/type.js';
import { TYPES } from './types.js';

type Facts = Readonly<Record<string, string | number | undefined>>;

const TEXT: SqlType = { id: 'VARCHAR' };

export function resultFields({ fields, columns }: Description): Field[] {
  return fields.map((field, i) => withFacts(field, typeFacts(columns[i]?.type ?? TEXT)));
}

/** Only a table's columns have their descriptions, because JDBC would show one as a result's label. */
export function tableFields(table: CatalogTable, isWriter: boolean): Field[] {
  return table.columns.map(({ field, type, description }) =>
    withFacts(field, {
      ...typeFacts(type),
      CATALOG_NAME: CATALOG,
      SCHEMA_NAME: table.schema,
      TABLE_NAME: table.name,
      IS_AUTO_INCREMENT: 0,
      IS_CASE_SENSITIVE: Number(field.format === 'u'),
      IS_READ_ONLY: Number(!isWriter || table.kind !== 'table'),
      IS_SEARCHABLE: 1,
      REMARKS: description,
    }),
  );
}

/** Where the query leaves a parameter's type open it is asked for as text, and any type is taken. */
export function parameterFields(parameters: Description['parameters']): Field[] {
  return parameters.map((type = TEXT, i) => withFacts(parameterField(`$${i + 1}`, type), typeFacts(type)));
}

function parameterField(name: string, type: SqlType): Field {
  const field = { name, nullable: true, children: [] };
  if (type.id === 'DECIMAL') return { ...field, format: `d:${type.precision},${type.scale}` };
  if (type.id === 'LIST' || type.id === 'ARRAY')
    return { ...field, format: '+l', children: [parameterField('item', type.element)] };
  return { ...field, format: TYPES[type.id]?.parameter ?? 'u' };
}

function typeFacts(type: SqlType): Facts {
  if (type.id === 'DECIMAL') return { TYPE_NAME: type.id, PRECISION: type.precision, SCALE: type.scale };
  const { size, scale } = TYPES[type.id] ?? {};
  // An enum's values may include some that only hidden rows have.
  const shown = mapType(type, (part) => (part.id === 'ENUM' ? TEXT : part));
  return { TYPE_NAME: formatType(shown), PRECISION: size, SCALE: scale };
}

function withFacts(field: Field, facts: Facts): Field {
  const known = Object.entries(facts).filter(([, value]) => value !== undefined);
  const added = Object.fromEntries(known.map(([key, value]) => [`ARROW:FLIGHT:SQL:${key}`, String(value)]));
  return { ...field, metadata: { ...field.metadata, ...added } };
}
