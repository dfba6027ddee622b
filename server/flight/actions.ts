import { randomBytes } from 'node:crypto';
import { schemaIpc } from '../arrow/frame.js';
import { CATALOG, defaultSchemaOf } from '../query/resolve.js';
import { queryOf } from '../service/read-only.js';
import { sameName } from '../sql/name.js';
import { type Context, currentScope } from './context.js';
import { decode, encode, type Messages, pack, unpack } from './messages.js';
import { parameterFields } from './metadata/columns.js';
import { columnsMark } from './prepared-flight.js';
import { resultSchema } from './query-flight.js';
import { commandIn, endTransaction, preparedCommand, writersFor } from './writing/commands.js';

interface Action {
  description: string;
  /** Gives the body of the result, if the action has one. */
  run(body: Uint8Array, context: Context): Uint8Array | undefined | Promise<Uint8Array | undefined>;
}

export const ACTIONS: Readonly<Record<string, Action>> = {
  CreatePreparedStatement: {
    description: 'Checks a query, and gives a handle for it and the types of its result and parameters.',
    run: prepare,
  },
  ClosePreparedStatement: {
    description: 'Ends a prepared statement.',
    run(body, context) {
      const { preparedStatementHandle } = unpack('ActionClosePreparedStatementRequest', body);
      context.statements.close(context.statements.read(preparedStatementHandle, context).id);
      return undefined;
    },
  },

  CancelFlightInfo: {
    description: 'Stops the query of a FlightInfo, whether or not it has begun.',
    run(body, { tickets, user }) {
      tickets.cancel(decode('CancelFlightInfoRequest', body).info, user);
      return encode('CancelFlightInfoResult', { status: 'CANCEL_STATUS_CANCELLED' });
    },
  },
  CancelQuery: {
    description: 'The older form of CancelFlightInfo.',
    run(body, { tickets, user }) {
      tickets.cancel(decode('FlightInfo', unpack('ActionCancelQueryRequest', body).info), user);
      return pack('ActionCancelQueryResult', { result: 'CANCEL_RESULT_CANCELLED' });
    },
  },

  // A reader's transaction is READ COMMITTED, so there is nothing to hold. Python's ADBC begins one as it connects.
  BeginTransaction: {
    description: 'Begins a transaction, in which each query sees what has been committed by then.',
    run(_body, context) {
      const transactionId = writersFor(context)?.begin(context) ?? randomBytes(16);
      return pack('ActionBeginTransactionResult', { transactionId });
    },
  },
  EndTransaction: {
    description: "Ends a transaction, and commits or discards a writer's changes.",
    async run(body, context) {
      if (writersFor(context)) await endTransaction(unpack('ActionEndTransactionRequest', body), context);
      return undefined;
    },
  },

  SetSessionOptions: {
    description: 'Sets `catalog`, or `schema` to choose the default bundle.',
    run: setOptions,
  },
  GetSessionOptions: {
    description: 'Gives the options `catalog` and `schema`.',
    async run(_body, context) {
      const schema = defaultSchemaOf(await currentScope(context)) ?? '';
      const sessionOptions = { catalog: { stringValue: CATALOG }, schema: { stringValue: schema } };
      return encode('GetSessionOptionsResult', { sessionOptions });
    },
  },
  CloseSession: {
    description: 'Ends the session, its prepared statements and its draft.',
    async run(_body, context) {
      await context.writers?.discard(context);
      context.statements.closeSession(context);
      return encode('CloseSessionResult', { status: 'CLOSED' });
    },
  },
};

async function prepare(body: Uint8Array, context: Context): Promise<Uint8Array> {
  const { query } = unpack('ActionCreatePreparedStatementRequest', body);
  const { bundles, statements, limits, call } = context;
  context.facts.sql = query;
  const scope = await currentScope(context);
  const command = commandIn(query, context);
  const content = { sql: query, defaultSchema: defaultSchemaOf(scope), pins: bundles.pinsOf(scope) };
  if (command) {
    const preparedStatementHandle = statements.prepare(context, { ...content, columnsMark: '' });
    return pack('ActionCreatePreparedStatementResult', {
      preparedStatementHandle,
      ...(await preparedCommand(command)),
    });
  }
  const sql = queryOf(query, limits, context.writers !== undefined);
  const description = await bundles.describePrepared(sql, scope, call.signal);
  return pack('ActionCreatePreparedStatementResult', {
    preparedStatementHandle: statements.prepare(context, {
      ...content,
      columnsMark: columnsMark(description.fields),
    }),
    datasetSchema: resultSchema(description),
    parameterSchema: schemaIpc(parameterFields(description)),
    isUpdate: false,
  });
}

async function setOptions(body: Uint8Array, context: Context): Promise<Uint8Array> {
  const { editions } = await currentScope(context);
  const choices = new Map([
    ['catalog', [CATALOG]],
    ['schema', editions.map(({ bundle }) => bundle.schema)],
  ]);
  const errors: Messages['SetSessionOptionsResult']['errors'] = {};
  let schema = context.session?.schema;
  for (const [name, value] of Object.entries(decode('SetSessionOptionsRequest', body).sessionOptions)) {
    const isErased = value?.optionValue === undefined || value.stringValue === '';
    const chosen = choices.get(name)?.find((choice) => sameName(choice, value?.stringValue ?? ''));
    if (!choices.has(name)) errors[name] = { value: 'INVALID_NAME' };
    else if (!chosen && !isErased) errors[name] = { value: 'INVALID_VALUE' };
    else if (name === 'schema') schema = chosen;
  }
  context.statements.sessions.set(context, schema, context.writers?.offeredSession(context));
  return encode('SetSessionOptionsResult', { errors });
}
