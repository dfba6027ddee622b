import { FlightcaseError } from '../../connectors/error.js';
import { CATALOG } from '../sql/catalog.js';
import { sameName } from '../sql/name.js';
import { type Context, transactionIdOf } from './context.js';
import { decode, encode, type Messages, pack, unpack } from './messages.js';
import { createStatement } from './prepared-flight.js';

interface Action {
  description: string;
  /** Gives the body of the result, if the action has one. */
  run(body: Uint8Array, context: Context): Uint8Array | undefined | Promise<Uint8Array | undefined>;
}

export const ACTIONS: Readonly<Record<string, Action>> = {
  CreatePreparedStatement: {
    description: 'Checks a query, and gives a handle for it and the types of its result and parameters.',
    async run(body, context) {
      const result = await createStatement(unpack('ActionCreatePreparedStatementRequest', body), context);
      return pack('ActionCreatePreparedStatementResult', result);
    },
  },
  ClosePreparedStatement: {
    description: 'Ends a prepared statement.',
    run(body, context) {
      const { preparedStatementHandle } = unpack('ActionClosePreparedStatementRequest', body);
      context.handles.close(preparedStatementHandle, context);
      return undefined;
    },
  },

  CancelFlightInfo: {
    description: 'Stops the query of a FlightInfo, whether or not it has begun.',
    run(body, { tickets, client: { user } }) {
      tickets.cancel(decode('CancelFlightInfoRequest', body).info, user);
      return encode('CancelFlightInfoResult', { status: 'CANCEL_STATUS_CANCELLED' });
    },
  },
  CancelQuery: {
    description: 'The older form of CancelFlightInfo.',
    run(body, { tickets, client: { user } }) {
      tickets.cancel(decode('FlightInfo', unpack('ActionCancelQueryRequest', body).info), user);
      return pack('ActionCancelQueryResult', { result: 'CANCEL_RESULT_CANCELLED' });
    },
  },

  BeginTransaction: {
    description: 'Begins a transaction, in which each query sees what has been committed by then.',
    run(_body, context) {
      context.sessionHeaders.offerToWriter(context);
      return pack('ActionBeginTransactionResult', { transactionId: Buffer.from(context.client.begin()) });
    },
  },
  EndTransaction: {
    description: "Ends a transaction, and commits or discards a writer's changes.",
    async run(body, { client, request }) {
      const { transactionId, action } = unpack('ActionEndTransactionRequest', body);
      const id = transactionIdOf(transactionId);
      if (action === 'END_TRANSACTION_COMMIT') await client.commit(id, request);
      else if (action === 'END_TRANSACTION_ROLLBACK') await client.rollBack(id);
      else throw new FlightcaseError('invalid', 'EndTransaction must say whether to commit or to roll back.');
      return undefined;
    },
  },

  SetSessionOptions: {
    description: 'Sets `catalog`, or `schema` to choose the default bundle.',
    run: setOptions,
  },
  GetSessionOptions: {
    description: 'Gives the options `catalog` and `schema`.',
    run(_body, { client }) {
      const schema = client.defaultSchema ?? '';
      const sessionOptions = { catalog: { stringValue: CATALOG }, schema: { stringValue: schema } };
      return encode('GetSessionOptionsResult', { sessionOptions });
    },
  },
  CloseSession: {
    description: 'Ends the session, its prepared statements and its draft.',
    async run(_body, context) {
      await context.client.close();
      context.sessionHeaders.withdraw(context);
      return encode('CloseSessionResult', { status: 'CLOSED' });
    },
  },
};

function setOptions(body: Uint8Array, context: Context): Uint8Array {
  const { client, sessionHeaders } = context;
  const choices = new Map([
    ['catalog', [CATALOG]],
    ['schema', client.schemas],
  ]);
  const errors: Messages['SetSessionOptionsResult']['errors'] = {};
  let schema = client.session?.schema;
  for (const [name, value] of Object.entries(decode('SetSessionOptionsRequest', body).sessionOptions)) {
    const isErased = value?.optionValue === undefined || value.stringValue === '';
    const chosen = choices.get(name)?.find((choice) => sameName(choice, value?.stringValue ?? ''));
    if (!choices.has(name)) errors[name] = { value: 'INVALID_NAME' };
    else if (!chosen && !isErased) errors[name] = { value: 'INVALID_VALUE' };
    else if (name === 'schema') schema = chosen;
  }
  sessionHeaders.set(context, schema);
  return encode('SetSessionOptionsResult', { errors });
}
