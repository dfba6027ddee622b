import type { Http2Stream } from 'node:http2';
import { Metadata, type ServerDuplexStream } from '@grpc/grpc-js';
import { abortError, FlightcaseError } from '../../connectors/error.js';
import type { Connection } from '../service/request.js';
import type { Call } from './call.js';
import { free } from './free.js';

export type Stream = ServerDuplexStream<Uint8Array, Uint8Array>;

/** A byte that says "not compressed", and the length. */
const PREFIX_BYTES = 5;

/** A call of grpc-js. */
export class StreamCall implements Call {
  readonly #controller = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;
  /**
   * grpc-js would copy each response behind its prefix, and give the socket one at a time. On the stream below it,
   * a frame is not copied again, and the messages of a small result leave together.
   */
  readonly #wire: Http2Stream;
  #responseHeaders: Metadata | undefined = new Metadata();
  #hasRequests = true;

  constructor(
    readonly method: string,
    readonly connection: Connection,
    private readonly stream: Stream,
    private readonly stallSeconds: number,
  ) {
    this.#wire = (stream as unknown as { call: { stream: Http2Stream } }).call.stream;
    stream.once('end', () => {
      this.#hasRequests = false;
    });
    stream.once('cancelled', () => {
      if (!stream.writableEnded) this.#abortAsEnded();
    });
  }

  get requests(): AsyncIterable<Uint8Array> {
    return { [Symbol.asyncIterator]: () => ({ next: () => this.#nextRequest() }) };
  }

  certificateName(): string | undefined {
    const name = this.stream.getAuthContext().sslPeerCertificate?.subject?.CN;
    return typeof name === 'string' ? name : undefined;
  }

  headers(name: string): string[] {
    return this.stream.metadata.get(name).map(String);
  }

  setHeader(name: string, value: string): void {
    this.#responseHeaders?.set(name, value);
  }

  async send(response: Uint8Array): Promise<void> {
    const wire = this.#wire;
    // At a client's deadline, grpc-js ends the stream before it tells us.
    if (wire.writableEnded || wire.closed || wire.destroyed) this.#abortAsEnded();
    if (this.signal.aborted) throw abortError(this.signal);
    this.#sendHeaders();
    if (!wire.writableCorked) {
      wire.cork();
      process.nextTick(() => wire.uncork());
    }
    const prefix = Buffer.allocUnsafe(PREFIX_BYTES).fill(0);
    prefix.writeUInt32BE(response.length, 1);
    wire.write(prefix);
    if (wire.writableLength + response.length < wire.writableHighWaterMark) return void wire.write(response);
    const failure = await this.#waitForClient(new Promise((resolve) => wire.write(response, resolve)));
    if (!failure) free(response);
  }

  /** Sends the status, after all responses. */
  end(code: number, details: string): void {
    if (code !== 0) return void this.stream.emit('error', { code, details });
    this.#sendHeaders();
    this.stream.end();
  }

  abort(reason: FlightcaseError): void {
    this.#controller.abort(reason);
  }

  #abortAsEnded(): void {
    this.abort(new FlightcaseError('cancelled', 'The client has ended the call.'));
  }

  #sendHeaders(): void {
    if (this.#responseHeaders) this.stream.sendMetadata(this.#responseHeaders);
    this.#responseHeaders = undefined;
  }

  async #nextRequest(): Promise<IteratorResult<Uint8Array>> {
    const { stream } = this;
    for (;;) {
      if (this.signal.aborted) throw abortError(this.signal);
      const value: Uint8Array | null = stream.read();
      if (value) return { value };
      if (!this.#hasRequests) return { done: true, value: undefined };
      await this.#waitForClient(
        new Promise<void>((resolve) => {
          const wake = (): void => {
            stream.off('readable', wake).off('end', wake);
            resolve();
          };
          stream.on('readable', wake).on('end', wake);
        }),
      );
    }
  }

  #waitForClient<T>(step: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        const cause = `The client neither read nor wrote for ${this.stallSeconds} seconds`;
        this.abort(new FlightcaseError('timeout', `${cause}, the limit set by server.stall_seconds.`));
      }, this.stallSeconds * 1000);
      const stopWaiting = (): void => {
        clearTimeout(timer);
        this.signal.removeEventListener('abort', giveUp);
      };
      const giveUp = (): void => {
        stopWaiting();
        reject(abortError(this.signal));
      };
      this.signal.addEventListener('abort', giveUp);
      if (this.signal.aborted) giveUp();
      step.then(resolve, reject).finally(stopWaiting);
    });
  }
}
