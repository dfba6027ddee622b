// The methods of the Flight service. Each gives its encoded responses.

import { randomUUID } from 'node:crypto';
import { FlightcaseError } from '../../connectors/error.js';
import type { Scope } from '../query/resolve.js';
import { defaultSchemaOf } from '../query/resolve.js';
import { type Draft, DraftEdition } from '../service/writing/draft.js';
import { ACTIONS } from './actions.js';
import { flightOf, put } from './commands.js';
import { type Context, currentDraft, currentScope, firstRequest, onlyRequest, rowOf } from './context.js';
import type { Flight } from './flight.js';
import { asBuffer, decode, encode, type FlightDescriptor, type FlightInfo } from './messages.js';
import { likePattern } from './metadata/like-pattern.js';
import { tableFlight } from './query-flight.js';
import { requireWriters } from './writing/commands.js';

export const METHODS: Readonly<Record<string, (context: Context) => Promise<void>>> = {
  async Handshake({ call, token }) {
    const bearer = token();
    call.setHeader('authorization', `Bearer ${bearer}`);
    // Some clients send no message and would not read one. Others send one, and wait for its answer.
    for await (const _ of call.requests)
      await call.send(encode('HandshakeResponse', { payload: Buffer.from(bearer) }));
  },

  async ListFlights(context) {
    const { expression } = decode('Criteria', await onlyRequest(context));
    const isWanted = likePattern(asBuffer(expression).toString() || undefined);
    const scope = await currentScope(context);
    for (const table of await context.bundles.tables(scope, context.call.signal)) {
      // One part, because R takes the first for the whole name.
      const name = `${table.schema}.${table.name}`;
      if (!isWanted(name)) continue;
      const info = await infoOf(
        tableFlight(table, scope, context),
        { type: 'PATH', path: [name] },
        scope,
        context,
      );
      await context.call.send(encode('FlightInfo', info));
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
    const { schema } = await flightOf(descriptor, {
      context,
      scope: await currentScope(context),
      purpose: 'schema',
    });
    await context.call.send(encode('SchemaResult', { schema }));
  },

  async DoGet(context) {
    const { bundles, tickets, headStarts, user, call } = context;
    const bytes = decode('Ticket', await onlyRequest(context)).ticket;
    const ticket = tickets.read(bytes, user);
    if (!ticket) {
      const scope = await currentScope(context);
      const flight = await flightOf({ type: 'CMD', cmd: bytes, path: [] }, { context, scope });
      return sendData(flight, context, currentDraft(context));
    }
    await tickets.redeem(ticket, call, async () => {
      const { messages = ticket.result, facts } = (await headStarts.take(ticket.id, user)) ?? {};
      Object.assign(context.facts, facts);
      for (const message of messages) await call.send(message);
      if (messages.length > 0) return;
      const draft = ticket.draft ? requireWriters(context).draftOf(ticket.draft) : undefined;
      const drafted = draft ? [draft.edition] : [];
      const pinned = await bundles.pinnedScope(
        { bundles: user.bundles, defaultSchema: ticket.defaultSchema },
        ticket.pins,
      );
      const scope = { ...pinned, editions: [...pinned.editions, ...drafted] };
      const descriptor = decode('FlightDescriptor', ticket.descriptor);
      await sendData(await flightOf(descriptor, { context, scope, purpose: 'ticket' }), context, draft);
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
  const scope = await currentScope(context);
  const flight = await flightOf(descriptor, { context, scope });
  return infoOf(flight, descriptor, flight.scope ?? scope, context);
}

async function infoOf(
  flight: Flight,
  descriptor: Partial<FlightDescriptor>,
  scope: Scope,
  { bundles, tickets, headStarts, user }: Context,
): Promise<FlightInfo> {
  const result: Uint8Array[] = [];
  for await (const message of flight.isFinished ? flight.data() : []) result.push(message);
  const id = randomUUID();
  if (flight.headStart) headStarts.begin(id, user, flight.headStart);
  const endpoint = tickets.issue({
    id,
    user: user.id,
    defaultSchema: defaultSchemaOf(scope),
    pins: bundles.pinsOf(scope),
    draft: scope.editions.find((edition) => edition instanceof DraftEdition)?.id,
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

async function sendData(flight: Flight, { call }: Context, draft: Draft | undefined): Promise<void> {
  async function send(): Promise<void> {
    for await (const message of flight.data()) await call.send(message);
  }
  await (draft ? draft.reading(send) : send());
}
