import { afterEach, beforeAll, expect } from 'vitest';
import { PROTOCOL } from '../../server/flight/messages.js';
import type { FlightServer } from '../../server/index.js';
import { Seal } from '../../server/service/seal.js';
import { bundleOf, expectNoHandles, SALES, served } from '../flight/bundles.js';
import { WriterClient } from '../flight/writers.js';
import {
  command,
  decode,
  encode,
  FlightClient,
  pack,
  prepared,
  rowsOf,
  statement,
  tableOf,
  unpack,
} from '../support/flight-client.js';
import { sample } from './arrow/sample.js';
import { anyType, parameterType } from './arrow/types.js';
import type { Dice } from './dice.js';
import { type Case, fuzz } from './fuzz.js';

const secret = 'a secret that only this test knows';
const QUERY = 'SELECT count(*) AS n FROM bundle';
const ANSWER = [{ n: 4 }];

let server: FlightServer;
let client: FlightClient;

beforeAll(async () => {
  const bundles = [await bundleOf('sales', SALES), await bundleOf('spare', SALES)];
  server = await served(bundles, {
    allowWrites: true,
    logLevel: 'error',
    metricsPort: 0,
    workers: 1,
    server: { secret },
  });
  client = new FlightClient(server);
});

afterEach(() => expectNoHandles(server));

const TYPES = new Map<string, any>(
  Object.values<any>(PROTOCOL)
    .flatMap(({ type }) => (type ? [type, ...(type.nestedType ?? []), ...(type.enumType ?? [])] : []))
    .map((type) => [type.name, type]),
);
const COMMANDS = [...TYPES.keys()].filter((name) => /^(Command|Ticket.)/.test(name));
const PUTS = COMMANDS.filter((name) => /Prepared|Update|Ingest/.test(name));
const TEXTS = [
  '',
  '%',
  '_\\',
  'sales',
  'spare',
  'bundle',
  'flightcase',
  'TABLE',
  'schema',
  'a.b.c.d',
  '"',
  '\0',
  'é😀',
  '__proto__',
  'x'.repeat(5000),
];
const STATEMENTS = [
  QUERY,
  'SELECT ?',
  'SHOW HISTORY',
  "SET NAME 'n'",
  'RESET',
  'SELECT 1; SELECT 2',
  ';',
  'FROM nope',
];

/** Makes a message of any type from its definition. Bytes are mostly what such a member holds: `known`, by name. */
function anyMessage(dice: Dice, type: string, known: Record<string, () => Uint8Array>): any {
  const anyValue = ({ name, type, typeName }: any): unknown => {
    const inner = TYPES.get(typeName?.split('.').at(-1));
    if (type === 'TYPE_MESSAGE') return inner ? anyMessage(dice, inner.name, known) : {};
    if (type === 'TYPE_STRING') return dice.pick(name === 'query' ? STATEMENTS : TEXTS);
    if (type === 'TYPE_BYTES')
      return known[name] && !dice.oneIn(6) ? known[name]() : Buffer.from(dice.pick(TEXTS));
    if (type === 'TYPE_BOOL') return dice.oneIn(5);
    return dice.oneIn(4) ? Number(dice.wrong(0)) : dice.below(4);
  };
  const member = (field: any) => {
    if (field.label !== 'LABEL_REPEATED') return anyValue(field);
    if (!/options$/i.test(field.name)) return dice.some(0, 3, () => anyValue(field));
    const entry = () => [
      dice.pick(TEXTS),
      field.name === 'options' ? '' : anyMessage(dice, 'SessionOptionValue', known),
    ];
    return Object.fromEntries(dice.some(0, 2, entry));
  };
  const camelCase = (field: any) => ({
    ...field,
    name: field.name.replace(/_(.)/g, (_: string, letter: string) => letter.toUpperCase()),
  });
  const fields = TYPES.get(type)
    .field.map(camelCase)
    .filter(() => !dice.oneIn(5));
  return Object.fromEntries(fields.map((field: any) => [field.name, member(field)]));
}

const ACTIONS: Record<string, string> = {
  CreatePreparedStatement: 'ActionCreatePreparedStatementRequest',
  ClosePreparedStatement: 'ActionClosePreparedStatementRequest',
  CancelQuery: 'ActionCancelQueryRequest',
  BeginTransaction: 'ActionBeginTransactionRequest',
  EndTransaction: 'ActionEndTransactionRequest',
  CancelFlightInfo: 'CancelFlightInfoRequest',
  SetSessionOptions: 'SetSessionOptionsRequest',
  GetSessionOptions: 'GetSessionOptionsRequest',
  CloseSession: 'CloseSessionRequest',
  constructor: 'Empty',
};

/** A method and its request, around a live ticket, statement and transaction. */
async function anyCall(
  { dice, given }: Case,
  user: WriterClient,
): Promise<[method: string, request: Buffer]> {
  const info = await user.info(statement(QUERY));
  const { ticket } = info.endpoint[0].ticket;
  const { handle } = await user.prepare(dice.pick(STATEMENTS.slice(0, 5)));
  const transaction = dice.oneIn(3) ? await user.begin() : Buffer.alloc(16);
  const anyCommand = (name = dice.pick(COMMANDS)) =>
    pack(name, given([name, anyMessage(dice, name, known)])[1]);
  const known: Record<string, () => Uint8Array> = {
    cmd: anyCommand,
    ticket: () => (dice.oneIn(3) ? ticket : anyCommand()),
    info: () => encode('FlightInfo', info),
    statementHandle: () => unpack('TicketStatementQuery', ticket).statementHandle,
    preparedStatementHandle: () => handle,
    transactionId: () => transaction,
  };
  const message = (name: string) => given(anyMessage(dice, name, known));
  const descriptor = () => (dice.oneIn(4) ? message('FlightDescriptor') : { type: 'CMD', cmd: anyCommand() });
  const action = ([type, name] = dice.pick(Object.entries(ACTIONS))) =>
    encode('Action', { type, body: (name.startsWith('Action') ? pack : encode)(name, message(name)) });
  const describing = ['GetFlightInfo', 'GetFlightInfo', 'GetSchema', 'PollFlightInfo'];
  return dice.pick<() => [string, Buffer]>([
    () => [dice.pick(describing), encode('FlightDescriptor', descriptor())],
    () => ['DoGet', encode('Ticket', message('Ticket'))],
    () => [
      'DoPut',
      encode('FlightData', {
        flightDescriptor: dice.oneIn(3) ? descriptor() : { type: 'CMD', cmd: anyCommand(dice.pick(PUTS)) },
      }),
    ],
    () => ['DoAction', action()],
    () =>
      dice.oneIn(2)
        ? ['ListFlights', encode('Criteria', message('Criteria'))]
        : ['Handshake', encode('HandshakeRequest', message('HandshakeRequest'))],
  ])();
}

/** Gives `use` a client with a session of its own, whose draft then goes. */
async function asWriter(use: (user: WriterClient) => Promise<void>): Promise<void> {
  const user = new WriterClient(server);
  await user.setOptions({ schema: 'spare' });
  await use(user).finally(() => user.action('CloseSession').finally(() => user.close()));
}

const METHODS = ['GetFlightInfo', 'GetSchema', 'DoGet', 'DoPut', 'DoAction'];

fuzz(
  'any request is answered or refused',
  {
    runs: 80,
    reaches: Object.fromEntries(
      METHODS.flatMap((method) => [
        [`${method} done`, 0],
        [`${method} refused`, 0],
      ]),
    ),
  },
  (fuzzed) =>
    asWriter(async (user) => {
      const { dice, given, attempt } = fuzzed;
      const [method, request] = await anyCall(fuzzed, user);
      const bytes = dice.oneIn(4) ? given(dice.damaged(request)) : request;
      const [info] = (await attempt(given(method), () => user.call(method, [bytes]))) ?? [];
      if (info?.endpoint) await attempt('reading', () => user.read(info));
    }),
);

/** A sealed message with one member changed, sealed again as only a server with the secret could. */
function resealed({ dice, given }: Case, name: 'SealedTicket' | 'SealedStatement', sealed: Buffer): Buffer {
  const seal = new Seal(secret);
  const changed = (old: any): any => {
    if (typeof old === 'number') return Number(dice.wrong(old));
    if (old instanceof Uint8Array) return dice.damaged(old);
    if (typeof old !== 'object') return dice.pick([...TEXTS, ...STATEMENTS]);
    if (Array.isArray(old)) return dice.pick([[], [...old, ...old], old.map(changed), old.map(changed)]);
    const key = dice.pick(Object.keys(old));
    return { ...old, [key]: changed(old[key]) };
  };
  return seal.close(name, given(changed(seal.open(name, sealed))));
}

fuzz(
  'a ticket or a handle that a client has changed gives the same rows or none, and one under a valid seal does no harm',
  { runs: 40, reaches: { 'damaged refused': 0.8, 'resealed done': 0.15, 'resealed refused': 0.15 } },
  async (fuzzed) => {
    const { dice, given, attempt } = fuzzed;
    const isTicket = dice.oneIn(2);
    const ticket = async () => (await client.info(statement(QUERY))).endpoint[0].ticket.ticket;
    const sealed = isTicket
      ? unpack('TicketStatementQuery', await ticket()).statementHandle
      : (await client.prepare(QUERY)).handle;
    const read = async (statementHandle: Buffer) =>
      isTicket
        ? tableOf(await client.call('DoGet', [{ ticket: pack('TicketStatementQuery', { statementHandle }) }]))
        : client.get(prepared(statementHandle));
    const table = await attempt('damaged', () => read(given(dice.damaged(sealed))));
    if (table) expect(rowsOf(table)).toEqual(ANSWER);
    await attempt('resealed', () =>
      read(resealed(fuzzed, isTicket ? 'SealedTicket' : 'SealedStatement', sealed)),
    );
  },
);

fuzz(
  'any Arrow data is bound or refused',
  { runs: 30, reaches: { 'binding done': 0.25, 'is damaged': 0.1 } },
  async (fuzzed) => {
    const { dice, attempt } = fuzzed;
    const { messages, check } = sample(
      fuzzed,
      [(dice.oneIn(2) ? anyType : parameterType)(dice)],
      [dice.below(3)],
    );
    const { handle } = await client.prepare('SELECT CAST(? AS VARCHAR)');
    if (await attempt('binding', async () => client.get(prepared(await client.bind(handle, messages)))))
      check();
    await client.closeStatement(handle);
  },
);

fuzz(
  'any Arrow data is uploaded whole or refused',
  { runs: 10, reaches: { 'uploading done': 0.3, 'is damaged': 0.1 } },
  (fuzzed) =>
    asWriter(async (user) => {
      const { dice, attempt } = fuzzed;
      const { messages, check } = sample(
        fuzzed,
        dice.some(1, 2, () => anyType(dice)),
        dice.some(1, 2, () => dice.below(9)),
      );
      const tableDefinitionOptions = { ifExists: 'TABLE_EXISTS_OPTION_APPEND' };
      const descriptor = command('CommandStatementIngest', {
        table: 'bundle',
        tableDefinitionOptions,
        transactionId: await user.begin(),
      });
      const before = await user.query(QUERY);
      const result = await attempt('uploading', () => user.put(descriptor, messages));
      if (result) check();
      const added = result ? decode('DoPutUpdateResult', result).recordCount : 0;
      const rows = await user.call('DoGet', [(await user.info(statement('FROM bundle'))).endpoint[0].ticket]);
      expect(tableOf(rows).numRows).toBe(before[0].n + added);
    }),
);
