// Arrow Flight SQL as a door onto the service.
import { FlightcaseError } from '../../connectors/error.js';
import type { Credentials } from '../service/login/logins.js';
import type { Door } from '../service/request.js';
import type { Service } from '../service/service.js';
import type { Call, Status } from './call.js';
import { readCarried } from './carried-session.js';
import { type Context, rowOf, type Shared } from './context.js';
import { Handles } from './handles.js';
import { HeadStarts } from './head-starts.js';
import { METHODS } from './methods.js';
import { SessionHeaders } from './session-headers.js';
import { OK, statusName, statusOf } from './status.js';
import { Tickets } from './tickets.js';
import { Transport, type TransportOptions } from './transport.js';

const FLIGHT: Door = { statusName, commitMessage: 'Publish over Flight' };

export class FlightDoor {
  readonly #shared: Shared;
  readonly #transport: Transport;

  constructor(service: Service, address: Pick<TransportOptions, 'host' | 'port' | 'tls'>) {
    const { seal, settings, limits, sessions } = service;
    this.#shared = {
      service,
      handles: new Handles(seal, sessions, settings.idle_seconds),
      sessionHeaders: new SessionHeaders(sessions),
      tickets: new Tickets(seal, settings.ticket_seconds),
      headStarts: new HeadStarts(),
    };
    this.#transport = new Transport({
      ...address,
      maxMessageBytes: limits.max_message_bytes,
      stallSeconds: settings.stall_seconds,
      answer: (call) => this.#answer(call),
      onDisconnect: (connection) => service.disconnect(connection),
    });
  }

  /** Resolves to the port. */
  listen(): Promise<number> {
    return this.#transport.listen();
  }

  /** Takes no more calls, and gives those under way until `deadline` to end. */
  close(deadline: AbortSignal): Promise<void> {
    return this.#transport.close(deadline);
  }

  async #answer(call: Call): Promise<Status> {
    const shared = this.#shared;
    const { authorization, session } = readCarried(call);
    const error = await shared.service.answer(
      FLIGHT,
      call,
      credentialsOf(authorization),
      (client, request) => {
        client.session = session;
        // In Node.js 20, to spread these into a literal is many times slower.
        const context: Context = Object.assign({ call, client, request }, shared);
        shared.sessionHeaders.receive(context);
        const method = rowOf(METHODS, call.method);
        if (!method) throw new FlightcaseError('unsupported', `This server does not support ${call.method}.`);
        return method(context);
      },
    );
    return error ? statusOf(error) : OK;
  }
}

function credentialsOf(authorization: string): Credentials {
  const [, scheme = '', value = ''] = /^(\S*)\s*(.*)$/s.exec(authorization.trim()) ?? [];
  if (scheme === '') return { kind: 'none' };
  if (/^bearer$/i.test(scheme)) return { kind: 'token', token: value };
  if (!/^basic$/i.test(scheme))
    return { kind: 'unreadable', reason: 'The authorization header must begin with Basic or Bearer.' };
  const [name = '', ...password] = Buffer.from(value, 'base64').toString().split(':');
  return { kind: 'password', name, password: password.join(':') };
}
