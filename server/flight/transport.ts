// Listens, and turns each Flight call into a `Call`. Only this file and stream-call.ts know grpc-js.
import { once } from 'node:events';
import type { Http2Server } from 'node:http2';
import type { Socket } from 'node:net';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { Server, ServerCredentials, type ServiceDefinition } from '@grpc/grpc-js';
import { ReflectionService } from '@grpc/reflection';
import { HealthImplementation, protoPath } from 'grpc-health-check';
import { FlightcaseError } from '../../connectors/error.js';
import { listen, type TlsFiles } from '../service/listen.js';
import type { Connection } from '../service/request.js';
import type { Call, Status } from './call.js';
import { loadProto, PROTOCOL } from './messages.js';
import { type Stream, StreamCall } from './stream-call.js';

export interface TransportOptions {
  host: string;
  port: number;
  tls?: TlsFiles;
  maxMessageBytes: number;
  /** How long a call may wait for its client to read or to write. */
  stallSeconds: number;
  /** It never rejects. */
  answer(call: Call): Promise<Status>;
  onDisconnect(connection: Connection): void;
}

const SERVICE = 'arrow.flight.protocol.FlightService';
const WINDOW_BYTES = 4 * 1024 * 1024;
const KEEP_ALIVE_MS = 60_000;
/** Once all calls have ended, how long clients get to hang up. An idle one may not notice that it should. */
const LINGER_MS = 1000;

const unchanged = (message: Buffer): Buffer => message;

export class Transport {
  readonly #server: Server;
  readonly #listener = createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
  readonly #health = new HealthImplementation({ '': 'SERVING', [SERVICE]: 'SERVING' });
  readonly #connections = new Map<string, Connection & { socket: Socket }>();
  /** Each call under way, and the promise that its status has been sent or its client has gone. */
  readonly #calls = new Map<Call, Promise<unknown>>();
  #connectionCount = 0;

  constructor(private readonly options: TransportOptions) {
    this.#server = new Server({
      'grpc.max_receive_message_length': options.maxMessageBytes,
      'grpc.enable_channelz': 0,
    });
    // On the wire every kind of method looks alike. Taken as a stream, a call can be refused before its
    // request is read, and requests pass as they are.
    for (const [method, { path }] of Object.entries(PROTOCOL[SERVICE] as ServiceDefinition)) {
      this.#server.register(
        path,
        (stream: Stream) => void this.#serve(method, stream),
        unchanged,
        unchanged,
        'bidi',
      );
    }
    this.#health.addToServer(this.#server);
    new ReflectionService({ ...PROTOCOL, ...loadProto(protoPath) }).addToServer(this.#server);
  }

  /** Resolves to the port. */
  listen(): Promise<number> {
    const { host, port, tls } = this.options;
    const credentials = tls
      ? ServerCredentials.createSsl(
          tls.clientCa ?? null,
          [{ cert_chain: tls.cert, private_key: tls.key }],
          !!tls.clientCa,
        )
      : ServerCredentials.createInsecure();
    const injector = this.#server.createConnectionInjector(credentials);
    widenWindows(this.#server);
    this.#listener.on('connection', (socket) => {
      this.#track(socket);
      injector.injectConnection(socket);
    });
    return listen(this.#listener, host, port, '--port');
  }

  /** Takes no more calls, and gives those under way until `deadline` to end. */
  async close(deadline: AbortSignal): Promise<void> {
    for (const service of ['', SERVICE]) this.#health.setStatus(service, 'NOT_SERVING');
    this.#listener.close();
    const hungUp = new Promise((resolve) => this.#server.tryShutdown(resolve));
    const overdue = deadline.aborted ? Promise.resolve() : once(deadline, 'abort');
    while (this.#calls.size > 0 && !deadline.aborted)
      await Promise.race([Promise.all(this.#calls.values()), overdue]);
    for (const call of this.#calls.keys())
      call.abort(new FlightcaseError('unavailable', 'The server is stopping. Run the query again.'));
    const linger = new AbortController();
    await Promise.race([hungUp, sleep(LINGER_MS, undefined, linger).catch(() => {})]);
    linger.abort();
    this.#server.forceShutdown();
    for (const { socket } of this.#connections.values()) socket.destroy();
  }

  #track(socket: Socket): void {
    const address = socket.remoteAddress ?? '';
    const peer = `${address}:${socket.remotePort}`;
    const connection = { address, id: String(++this.#connectionCount), isOpen: true, socket };
    this.#connections.set(peer, connection);
    socket.once('close', () => {
      connection.isOpen = false;
      this.options.onDisconnect(connection);
      if (this.#connections.get(peer) === connection) this.#connections.delete(peer);
    });
  }

  async #serve(method: string, stream: Stream): Promise<void> {
    const connection = this.#connections.get(stream.getPeer()) ?? { address: '', id: '', isOpen: false };
    const call = new StreamCall(method, connection, stream, this.options.stallSeconds);
    // grpc-js reports the end of every call as a cancellation, also that of one which went well.
    const ended = new Promise<void>((resolve) => stream.once('cancelled', resolve)).then(() => {
      this.#calls.delete(call);
    });
    this.#calls.set(call, ended);
    const { code, message } = await this.options.answer(call);
    if (stream.cancelled) return;
    call.end(code, message);
  }
}

/**
 * With HTTP/2's default window, a client sends 64 KB for each round trip. grpc-js has no option for a server's
 * window, so this reaches the HTTP/2 servers that it keeps. Without them, uploads are slower and no less right.
 */
function widenWindows(server: Server): void {
  const { http2Servers } = server as unknown as { http2Servers?: Map<Http2Server, unknown> };
  for (const http2 of http2Servers?.keys() ?? []) {
    http2.updateSettings({ initialWindowSize: WINDOW_BYTES });
    http2.on('session', (session) => session.setLocalWindowSize(WINDOW_BYTES));
  }
}
