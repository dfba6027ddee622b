// The engine's types for those that a plug-in declares.
import { DataType } from 'apache-arrow';
import { FlightcaseError, messageOf } from '../../connectors/error.js';
import type { Entry } from '../../connectors/runtimes/entry.js';
import type { Signature } from '../../connectors/runtimes/subprocess/replies.js';
import { parseType, typeName } from '../../sdk/typescript/type-name.js';
import type { Overload } from '../engine/functions/definition.js';
import { typeOfArrowName } from '../sql/dialect/arrow-types.js';
import { formatType, parseType as parseSqlType, type SqlType } from '../sql/type.js';

/** A manifest's types that `arrow_cast` does not know by these names. */
const NEAREST: Readonly<Record<string, string>> = {
  Float16: 'FLOAT',
  Date64: 'DATE',
  Timestamp: 'TIMESTAMP',
};

/**
 * The engine hands over these types in another memory layout, which a shared library would misread as the one that
 * it declared.
 */
const OTHER_LAYOUT = /\b(Float16|Date64|LargeUtf8|LargeBinary)\b(?!\s*:)/i;

function sqlType(type: DataType): SqlType {
  if (DataType.isList(type)) return { id: 'LIST', element: sqlType(type.valueType) };
  if (DataType.isMap(type)) return { id: 'MAP', key: sqlType(type.keyType), value: sqlType(type.valueType) };
  if (DataType.isStruct(type))
    return {
      id: 'STRUCT',
      members: type.children.map((child) => ({ name: child.name, type: sqlType(child.type) })),
    };
  const known = NEAREST[typeName(type)] ?? typeOfArrowName(typeName(type));
  if (known) return parseSqlType(known);
  throw new TypeError(`${typeName(type)} has no SQL type.`);
}

/** The overloads of the function `name`. A bundle can come from anyone, so its signatures may be anything. */
export function overloadsOf(name: string, signatures: readonly Signature[]): Overload<Signature>[] {
  const refusal = (why: string): FlightcaseError =>
    new FlightcaseError('invalid', `The function ${name} cannot be used: ${why}`);
  if (new Set(signatures.map(({ kind }) => kind)).size !== 1)
    throw refusal('it must be either scalar or aggregate.');
  if (signatures.some(({ kind, inputTypes }) => kind === 'aggregate' && inputTypes.length === 0))
    throw refusal('an aggregate must take an argument.');
  let overloads: Overload<Signature>[];
  try {
    overloads = signatures.map((signature) => ({
      parameters: signature.inputTypes.map((type) => sqlType(parseType(type))),
      returns: sqlType(parseType(signature.returnType)),
      detail: signature,
    }));
  } catch (error) {
    throw refusal(messageOf(error));
  }
  const distinct = new Set(overloads.map(({ parameters }) => String(parameters.map(formatType))));
  if (distinct.size < overloads.length) throw refusal('it is declared twice for the same types.');
  return overloads;
}

export function requireUsable(name: string, signatures: readonly Signature[], { runtime }: Entry): void {
  overloadsOf(name, signatures);
  const [type] = OTHER_LAYOUT.exec(String(signatures.map(({ inputTypes }) => inputTypes))) ?? [];
  if (type === undefined || runtime !== 'ffi') return;
  throw new FlightcaseError(
    'unsupported',
    `The function ${name} takes ${type}, which a library cannot be given. Declare Float32, Date32, Utf8 or Binary.`,
  );
}
