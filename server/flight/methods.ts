// The methods of the Flight service. Each gives its encoded responses.

import { randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import { ACTIONS } from './actions.js';
import { flightOf, put } from './commands.js';
import { type Context, firstRequest, onlyRequest, rowOf } from './context.js';
import type { Flight, Wanted } from './flight.js';
import { asBuffer, decode, encode, type FlightDescriptor, type FlightInfo } from './messages.js';
import { likePattern } from './metadata/like-pattern.js';
import { tableFlight } from './query-flight.js';

export const METHODS: Readonly<Record<string, (context: Context) => Promise<void>>> = {
  async Handshake({ call, client, request }) {
    const bearer = client.login.token();
    request.facts.isLogin = true;
    call.setHeader('authorization', `Bearer ${bearer}`);
    // Some clients send no message and would not read one. Others send one, and wait for its answer.
    for await (const _ of call.requests)
      await call.send(encode('HandshakeResponse', { payload: Buffer.from(bearer) }));
  },

  async ListFlights(context) {
    const { expression } = decode('Criteria', await onlyRequest(context));
    const isWanted = likePattern(asBuffer(expression).toString() || undefined);
    const { call, client, request } = context;
    for (const pin of await client.pins()) {
      for (const table of await client.tables([pin], request)) {
        // One part, because R takes the first for the whole name.
        const name = `${table.schema}.${table.name}`;
        if (!isWanted(name)) continue;
        const flight = await tableFlight(table, pin, context);
        await call.send(encode('FlightInfo', await infoOf(flight, { type: 'PATH', path: [name] }, context)));
      }
    }
  },

  async GetFlightInfo(context) {
    await context.call.send(encode('FlightInfo', await requestedInfo(context)));
  },

  /** A ticket need not wait for its query, so the first answer is the whole one. */
  async PollFlightInfo(context) {
    await context.call.send(encode('PollInfo', { info: await requestedInfo(context), progress: 1 }));
  },

  async GetSchema(context) {
    const descriptor = decode('FlightDescriptor', await onlyRequest(context));
    const { schema } = await flightOf(descriptor, { purpose: 'schema' }, context);
    await context.call.send(encode('SchemaResult', { schema }));
  },

  async DoGet(context) {
    const { tickets, headStarts, client, request, call } = context;
    const bytes = decode('Ticket', await onlyRequest(context)).ticket;
    const ticket = tickets.read(bytes, client.user);
    if (!ticket) return sendData({ type: 'CMD', cmd: bytes, path: [] }, { purpose: 'rows' }, context);
    await tickets.redeem(ticket, call, async () => {
      const { id, pins, defaultSchema, descriptor, result } = ticket;
      const { messages = result, facts } = (await headStarts.take(id, client.user)) ?? {};
      Object.assign(request.facts, facts);
      for (const message of messages) await call.send(message);
      if (messages.length > 0) return;
      await sendData(
        decode('FlightDescriptor', descriptor),
        { purpose: 'ticket', pins, defaultSchema },
        context,
      );
    });
  },

  async DoPut(context) {
    const first = await firstRequest(context);
    const { flightDescriptor } = decode('FlightData', first);
    if (!flightDescriptor)
      throw new FlightcaseError('invalid', 'The first message of a DoPut needs a descriptor.');
    async function* data(): AsyncGenerator<Uint8Array> {
      yield first;
      yield* context.call.requests;
    }
    await context.call.send(
      encode('PutResult', { appMetadata: await put(flightDescriptor, data(), context) }),
    );
  },

  async ListActions({ call }) {
    for (const [type, { description }] of Object.entries(ACTIONS))
      await call.send(encode('ActionType', { type, description }));
  },

  async DoAction(context) {
    const { type, body } = decode('Action', await onlyRequest(context));
    const action = rowOf(ACTIONS, type);
    if (!action)
      throw new FlightcaseError('unsupported', `There is no action ${type}. ListActions gives them.`);
    const result = await action.run(body, context);
    if (result) await context.call.send(encode('Result', { body: result }));
  },
};

async function requestedInfo(context: Context): Promise<FlightInfo> {
  const descriptor = decode('FlightDescriptor', await onlyRequest(context));
  return infoOf(await flightOf(descriptor, { purpose: 'rows' }, context), descriptor, context);
}

async function infoOf(
  flight: Flight,
  descriptor: Partial<FlightDescriptor>,
  { tickets, headStarts, client }: Context,
): Promise<FlightInfo> {
  const result: Uint8Array[] = [];
  for await (const message of flight.isFinished ? flight.data() : []) result.push(message);
  const id = randomUUID();
  if (flight.headStart) headStarts.begin(id, client.user, flight.headStart);
  const endpoint = tickets.issue({
    id,
    user: client.user.id,
    defaultSchema: flight.defaultSchema ?? client.defaultSchema,
    pins: flight.pins ?? [],
    result,
    descriptor: encode('FlightDescriptor', flight.descriptor ?? descriptor),
  });
  return {
    schema: flight.schema,
    flightDescriptor: descriptor,
    endpoint: [endpoint],
    totalRecords: flight.rowCount ?? -1,
    totalBytes: -1,
    ordered: true,
  };
}

async function sendData(descriptor: FlightDescriptor, wanted: Wanted, context: Context): Promise<void> {
  for await (const message of (await flightOf(descriptor, wanted, context)).data())
    await context.call.send(message);
}
