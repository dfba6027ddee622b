// The commands of Flight SQL that ask about the server and its tables.
import type { Context } from '../context.js';
import type { Flight, Wanted } from '../flight.js';
import type { MessageName, Messages } from '../messages.js';
import { catalogs, schemas, tables, tableTypes } from './catalog.js';
import { fixedFlight } from './fixed-flight.js';
import { FOREIGN_KEYS, PRIMARY_KEYS } from './schemas.js';
import { sqlInfo } from './sql-info.js';
import { typeInfo } from './type-info.js';

export type Question = Extract<MessageName, `CommandGet${string}`>;

type Answer<Message> = (message: Message, context: Context, wanted: Wanted) => Flight | Promise<Flight>;

/** A bundle has no keys. */
const noForeignKeys = (): Flight => fixedFlight(FOREIGN_KEYS, []);

export const ANSWERS: { [Name in Question]: Answer<Messages[Name]> } = {
  CommandGetSqlInfo: ({ info }, context) => sqlInfo(info, context),
  CommandGetXdbcTypeInfo: ({ dataType }) => typeInfo(dataType),
  CommandGetCatalogs: catalogs,
  CommandGetDbSchemas: schemas,
  CommandGetTables: tables,
  CommandGetTableTypes: tableTypes,
  CommandGetPrimaryKeys: () => fixedFlight(PRIMARY_KEYS, []),
  CommandGetImportedKeys: noForeignKeys,
  CommandGetExportedKeys: noForeignKeys,
  CommandGetCrossReference: noForeignKeys,
};
