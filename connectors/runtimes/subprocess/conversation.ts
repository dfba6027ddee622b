import { FailedCall, Fault } from './fault.js';
import type { PluginProcess } from './plugin-process.js';
import { LateFailure } from './reader.js';

const PROTOCOL_VERSION = '1';
const CHUNKED_FRAMES = 'chunked_frames';
const METHOD_NOT_FOUND = -32601;

/** The JSON-RPC calls and frames that pass between us and one process. */
export class Conversation {
  #lastId = 0;
  #isChunked = false;

  constructor(readonly process: PluginProcess) {}

  async greet(): Promise<void> {
    const offer = { protocol_version: PROTOCOL_VERSION, features: [CHUNKED_FRAMES] };
    const answer: Record<string, unknown> = Object(await this.callIfKnown('handshake', offer));
    const version = JSON.stringify(answer.protocol_version ?? PROTOCOL_VERSION).replaceAll('"', '');
    if (version !== PROTOCOL_VERSION) {
      throw new Fault(
        'unsupported',
        `speaks protocol ${version}, not ${PROTOCOL_VERSION}. Upgrade Flightcase.`,
      );
    }
    this.#isChunked = Array.isArray(answer.features) && answer.features.includes(CHUNKED_FRAMES);
  }

  /** Sends a call and does not wait for its reply. */
  send(method: string, params: object = {}): number {
    const id = ++this.#lastId;
    this.process.write(`${JSON.stringify({ jsonrpc: '2.0', id, method, params })}\n`);
    return id;
  }

  call(method: string, params?: object): Promise<unknown> {
    return this.process.reader.reply(this.send(method, params));
  }

  /** As `call`, but null from a plug-in that lacks the method. */
  async callIfKnown(method: string, params?: object): Promise<unknown> {
    try {
      return await this.call(method, params);
    } catch (error) {
      if (error instanceof FailedCall && error.rpcCode === METHOD_NOT_FOUND) return null;
      throw error;
    }
  }

  /** A call after whose ack a frame passes. */
  async announce(method: string, params: object): Promise<void> {
    if (Object(await this.call(method, params)).ok === true) return;
    throw new Fault('invalid', `did not acknowledge ${method}. Its result must be {"ok": true}.`);
  }

  /** Waits until it has dealt with a frame that gets no answer, and fails if that brought an error. */
  async catchUp(): Promise<void> {
    try {
      await this.callIfKnown('ping');
    } catch (error) {
      if (!(error instanceof LateFailure)) throw error;
      await this.process.reader.reply(this.#lastId).catch((next) => {
        if (!(next instanceof FailedCall)) throw error;
      });
      throw new FailedCall(error.message);
    }
  }

  sendFrame(stream: Uint8Array): void {
    const length = Buffer.alloc(4);
    length.writeUInt32BE(stream.length);
    this.process.write(length, stream);
  }

  /** The frame that answers `data`, which alone may be chunked. See `ReplyReader.frame`. */
  receiveData(take: (piece: Buffer) => unknown): Promise<number | undefined> {
    return this.process.reader.frame(this.#isChunked, take);
  }
}
